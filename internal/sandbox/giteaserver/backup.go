package giteaserver

import (
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// Backup is a copy of a server's database and repositories. It is removed with the server.
type Backup struct{ folder string }

// Backup stops the server, copies its data, and starts it again. That ends every Browser's session.
// Use it and Restore only on a server of the test's own.
func (s *Server) Backup(ctx context.Context) (Backup, error) {
	backup := Backup{folder: filepath.Join(s.process.Folder, "backups", rand.Text())}
	return backup, s.whileStopped(ctx, func() error { return os.CopyFS(backup.folder, os.DirFS(s.dataFolder())) })
}

// Restore takes the server back to the backup. Its URL and its credentials stay,
// and the IDs of whatever was made since the backup are handed out again.
func (s *Server) Restore(ctx context.Context, backup Backup) error {
	return s.whileStopped(ctx, func() error {
		if err := os.RemoveAll(s.dataFolder()); err != nil {
			return err
		}
		return os.CopyFS(s.dataFolder(), os.DirFS(backup.folder))
	})
}

func (s *Server) dataFolder() string { return filepath.Join(s.process.Folder, "data") }

func (s *Server) whileStopped(ctx context.Context, work func() error) error {
	if err := s.process.Suspend(); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	return s.serve(ctx)
}

func (s *Server) serve(ctx context.Context) error {
	return s.process.Start(ctx, exec.Command(s.binary, "-w", s.process.Folder, "web"), 2*time.Minute, s.answers)
}
