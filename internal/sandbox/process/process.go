// Package process runs a real server as a child process, on loopback.
package process

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// Process is a server with a folder and a port of its own.
type Process struct {
	Folder string
	// Address is the loopback host with Port.
	Address, Port string

	name        string
	releasePort func()
	command     *exec.Cmd
	exited      chan struct{}
}

// Prepare makes the folder and reserves the port. Call Stop whether or not Start succeeds.
func Prepare(name string) (_ *Process, err error) {
	p := &Process{name: name}
	if p.Address, p.releasePort, err = reservePort(); err != nil {
		return nil, err
	}
	_, p.Port, _ = net.SplitHostPort(p.Address)
	if p.Folder, err = os.MkdirTemp("", "devops-"+name+"-"); err != nil {
		p.releasePort()
		return nil, err
	}
	return p, nil
}

// Write puts a file below the folder.
func (p *Process) Write(name, content string) error {
	path := filepath.Join(p.Folder, name)
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o600))
}

// Start runs the command, and returns once the server is up. On Linux, it ends with this process.
func (p *Process) Start(ctx context.Context, command *exec.Cmd, patience time.Duration, up func() bool) error {
	defer p.releasePort()
	log, err := os.Create(filepath.Join(p.Folder, p.name+".log"))
	if err != nil {
		return err
	}
	defer log.Close()
	command.Stdout, command.Stderr, command.SysProcAttr = log, log, endsWithParent()
	if err := command.Start(); err != nil {
		return err
	}
	p.command, p.exited = command, make(chan struct{})
	go func() {
		_ = command.Wait()
		close(p.exited)
	}()
	if err := p.await(ctx, patience, up); err != nil {
		output, _ := os.ReadFile(log.Name())
		return fmt.Errorf("%s did not come up: %w\n%s", p.name, err, output)
	}
	return nil
}

func (p *Process) await(ctx context.Context, patience time.Duration, up func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for !up() {
		select {
		case <-time.After(50 * time.Millisecond):
		case <-p.exited:
			return errors.New(p.command.ProcessState.String())
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Suspend kills the server, and keeps its folder and its port for the next Start.
func (p *Process) Suspend() error {
	p.kill()
	_, release, err := reserveAddress(p.Address)
	if err != nil {
		return err
	}
	p.releasePort = release
	return nil
}

func (p *Process) kill() {
	if p.command != nil {
		_ = p.command.Process.Kill() // It fails only if the server has already ended.
		<-p.exited
	}
}

// Stop kills the server and removes its folder.
func (p *Process) Stop() {
	p.kill()
	p.releasePort()
	_ = os.RemoveAll(p.Folder)
}

// StopOnError is for a deferred call in the function that starts the server.
func (p *Process) StopOnError(err *error) {
	if *err != nil {
		p.Stop()
	}
}
