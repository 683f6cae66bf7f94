// Package keycloakserver runs the real Keycloak on loopback, as the tests' identity provider.
package keycloakserver

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/sandbox/process"
)

const adminLogin = "admin"

// Server is a running Keycloak. Its users and clients are in a Realm.
type Server struct {
	URL string

	adminPassword string
	process       *process.Process
}

// Start starts Keycloak with empty data. Without Java or Maven, the error is programs.ErrMissing.
func Start(ctx context.Context) (_ *Server, err error) {
	keycloak, err := programs.FindKeycloak(ctx)
	if err != nil {
		return nil, err
	}
	own, err := process.Prepare("keycloak")
	if err != nil {
		return nil, err
	}
	defer own.StopOnError(&err)
	s := &Server{URL: "http://" + own.Address, adminPassword: rand.Text(), process: own}
	// The context bounds the start. The server runs until Stop.
	command, err := keycloak.Command(context.WithoutCancel(ctx), own.Folder, "start", "--optimized", "--cache=local",
		"--http-enabled=true", "--http-host=127.0.0.1", "--http-port="+own.Port, "--hostname-strict=false")
	if err != nil {
		return nil, err
	}
	command.Env = append(command.Env,
		"KC_BOOTSTRAP_ADMIN_USERNAME="+adminLogin, "KC_BOOTSTRAP_ADMIN_PASSWORD="+s.adminPassword)
	if err := own.Start(ctx, command, 10*time.Minute, s.answers); err != nil {
		return nil, err
	}
	return s, nil
}

// Stop ends the server and removes its data.
func (s *Server) Stop() { s.process.Stop() }

func (s *Server) answers() bool {
	_, err := s.send(http.MethodGet, "/master", nil)
	return err == nil
}
