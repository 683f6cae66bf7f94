// Package giteaserver runs the real Gitea on loopback, and reaches it without the provider's client.
package giteaserver

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"text/template"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/sandbox/process"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// Admin is the provisioning account.
const Admin = "provisioner"

//go:embed app.ini.tmpl
var settingsTemplate string

// Options depart from Gitea's defaults.
type Options struct {
	// QuickPasswords hashes with few rounds. It is for tests, never for measurements.
	QuickPasswords bool
	// SMTPPort switches mail on, through a server on loopback.
	SMTPPort int
	// NoUsersPage hides the list of users, and with it the API's search for them.
	NoUsersPage bool
	// Hardened enforces two-factor log-in, and switches off webhooks, mirrors and Basic authentication with a password.
	Hardened bool
}

// Server is a running Gitea with data of its own.
type Server struct {
	URL           string
	AdminPassword string

	token   string
	binary  string
	process *process.Process
	// secondFactors holds a secondFactor for each login that has enrolled.
	secondFactors sync.Map
}

// Start starts Gitea with empty data.
func Start(ctx context.Context, options Options) (_ *Server, err error) {
	binary, err := programs.Gitea.Path(ctx)
	if err != nil {
		return nil, err
	}
	s := &Server{AdminPassword: rand.Text(), binary: binary}
	if s.process, err = process.Prepare("gitea"); err != nil {
		return nil, err
	}
	defer s.process.StopOnError(&err)
	s.URL = "http://" + s.process.Address
	if err := s.writeSettings(ctx, options); err != nil {
		return nil, err
	}
	for _, arguments := range [][]string{
		{"migrate"},
		{"admin", "user", "create", "--admin", "--must-change-password=false", "--username", Admin, "--password", s.AdminPassword, "--email", Admin + "@example.com"},
	} {
		if _, err := s.run(ctx, arguments...); err != nil {
			return nil, err
		}
	}
	if err := s.serve(ctx); err != nil {
		return nil, err
	}
	if options.Hardened {
		s.EnrolSecondFactor(Admin, s.AdminPassword)
		s.token, err = s.IssueToken(ctx, Admin)
		return s, err
	}
	s.token, err = s.NewToken(Admin, s.AdminPassword, "all")
	return s, err
}

// IssueToken makes a token with every scope on the command line, which needs no password.
func (s *Server) IssueToken(ctx context.Context, login string) (string, error) {
	output, err := s.run(ctx, "admin", "user", "generate-access-token", "--raw", "--scopes", "all",
		"--username", login, "--token-name", rand.Text())
	// Warnings come before the token.
	printed := strings.TrimSpace(string(output))
	return printed[strings.LastIndex(printed, "\n")+1:], err
}

// Credentials are the provisioning account's.
func (s *Server) Credentials() sim.Credentials { return sim.Credentials{Token: s.token} }

// Stop ends the server and removes its data.
func (s *Server) Stop() { s.process.Stop() }

func (s *Server) writeSettings(ctx context.Context, options Options) error {
	assets, err := programs.Gitea.SourceDir(ctx)
	if err != nil {
		return err
	}
	var settings strings.Builder
	err = template.Must(template.New("").Parse(settingsTemplate)).Execute(&settings, struct {
		Options
		Port, Assets string
	}{options, s.process.Port, assets})
	return errors.Join(err, s.process.Write("custom/conf/app.ini", settings.String()))
}

// run runs one of Gitea's commands on this server's data.
func (s *Server) run(ctx context.Context, arguments ...string) ([]byte, error) {
	output, err := exec.CommandContext(ctx, s.binary, append([]string{"-w", s.process.Folder}, arguments...)...).CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("gitea %s: %w\n%s", arguments[0], err, output)
	}
	return output, nil
}

func (s *Server) answers() bool {
	answer, err := s.send(Caller{}, http.MethodGet, "/api/v1/version", nil)
	return err == nil && answer.status == http.StatusOK
}
