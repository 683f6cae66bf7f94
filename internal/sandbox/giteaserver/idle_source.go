package giteaserver

import (
	"context"
	"crypto/rand"
)

// AddIdleOAuth2Source adds an OAuth2 source that accounts can be linked to, and that nobody logs in through.
// Its URLs lead to this server itself. It returns the source's ID.
func (s *Server) AddIdleOAuth2Source(ctx context.Context) (int64, error) {
	name := "idle-" + rand.Text()
	_, err := s.run(ctx, "admin", "auth", "add-oauth", "--name", name, "--provider", "gitea", "--key", "idle", "--secret", "idle",
		"--use-custom-urls", "true", "--custom-auth-url", s.URL, "--custom-token-url", s.URL, "--custom-profile-url", s.URL)
	if err != nil {
		return 0, err
	}
	return s.sourceID(ctx, name)
}
