package simtest

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Simulator is what a Site serves.
type Simulator interface {
	http.Handler
	Credentials() sim.Credentials
}

// Site is a simulator as a tool's client meets it. A request passes the spec check, the proxy and
// the test's interceptor, in that order. Each tool's fixture embeds a Site beside its simulator.
type Site struct {
	*testing.T
	// Options reach the simulator. A change holds from the next run on.
	Options tool.Options
	// Proxy records the client's requests, and can delay or fail them.
	Proxy *proxy.Proxy

	kind      tool.Kind
	simulator Simulator

	mu         sync.Mutex
	watch      func(*http.Request)
	middleware Middleware
	warnings   []string
}

// NewSite serves the simulator until the test ends.
func NewSite(t *testing.T, kind tool.Kind, spec speccheck.Spec, simulator Simulator) *Site {
	t.Helper()
	s := &Site{T: t, kind: kind, simulator: simulator}
	s.Proxy = proxy.New(http.HandlerFunc(s.serve))
	s.Options = Serve(t, spec, s.Proxy, simulator.Credentials())
	return s
}

// Ctx is the test's context, with the warnings raised under it going to Warnings.
func (s *Site) Ctx() context.Context {
	return tool.WithWarnings(s.Context(), func(_, message string) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.warnings = append(s.warnings, message)
	})
}

// Warnings lists the warnings so far, repeats included.
func (s *Site) Warnings() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.warnings)
}

// Warned is the warnings so far, one a line.
func (s *Site) Warned() string { return strings.Join(s.Warnings(), "\n") }

// NewRun connects a new client, which remembers nothing.
func (s *Site) NewRun() tool.Tool {
	s.Helper()
	return Connect(s.T, s.kind, s.Options)
}

// Connect returns what a new client's Connect does. The options must be good enough to open it.
func (s *Site) Connect() (tool.Server, error) {
	s.Helper()
	client, err := s.kind.Open(s.Options)
	require.NoError(s, err)
	return client.Connect(s.Ctx())
}

// ConnectError is the error of opening a new client, or else of connecting it.
func (s *Site) ConnectError() error {
	client, err := s.kind.Open(s.Options)
	if err == nil {
		_, err = client.Connect(s.Ctx())
	}
	return err
}

// Account reads an account in a new run.
func (s *Site) Account(login tool.Login) tool.Account {
	s.Helper()
	account, err := s.NewRun().Account(s.Ctx(), login)
	require.NoError(s, err)
	return account
}

// Ensure makes or repairs a project in a new run.
func (s *Site) Ensure(spec tool.ProjectSpec) {
	s.Helper()
	require.NoError(s, s.NewRun().EnsureProject(s.Ctx(), spec))
}

// Read reads a project in a new run.
func (s *Site) Read(spec tool.ProjectSpec) tool.Project {
	s.Helper()
	project, err := s.NewRun().ReadProject(s.Ctx(), spec)
	require.NoError(s, err)
	return project
}

// Wanted is the objects that a new run wants for a project.
func (s *Site) Wanted(spec tool.ProjectSpec) tool.Objects {
	s.Helper()
	return s.DesiredLayout(spec).Objects
}

// DesiredLayout is the layout that a new run wants for a project.
func (s *Site) DesiredLayout(spec tool.ProjectSpec) tool.Layout {
	s.Helper()
	layout, err := s.NewRun().DesiredLayout(s.Ctx(), spec)
	require.NoError(s, err)
	return layout
}

// IsAsWanted reports whether a project's objects are the wanted ones, as an empty plan needs.
func (s *Site) IsAsWanted(spec tool.ProjectSpec) bool {
	s.Helper()
	return maps.Equal(s.Wanted(spec), s.Read(spec).Objects)
}
