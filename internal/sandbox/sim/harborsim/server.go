// Package harborsim simulates Harbor's API v2.0, as release 2.15.2 answers it.
package harborsim

import (
	"cmp"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
)

const (
	apiPath       = "/api/v2.0"
	adminPassword = "Sandbox-Admin-1"
)

// AuthMode is where Harbor's accounts come from.
type AuthMode string

// The auth modes.
const (
	DatabaseAuth AuthMode = "db_auth"
	LDAPAuth     AuthMode = "ldap_auth"
	OIDCAuth     AuthMode = "oidc_auth"
)

// Options choose the server. The zero value is a fresh 2.15.2 with its own user database.
type Options struct {
	// Version is the value of harbor_version, such as "v2.8.2-d4c34dcc".
	Version  string
	AuthMode AuthMode
	// Robot makes Credentials those of a system robot with the rights that the provider's docs list.
	Robot bool
	// QuotasOff starts with quota_per_project_enable switched off.
	QuotasOff bool
	// HidesMissingProjects answers 403 for a missing project to system administrators too, as reported for 2.8.2.
	HidesMissingProjects bool
	// HidesLimitedGuests leaves them out of the member list, as a Harbor does whose role table an upgrade from 1.7 has shifted.
	HidesLimitedGuests bool
	// FailedLoginFreeze is how long a name counts as anonymous after a wrong password. Harbor's is 1.5 s.
	FailedLoginFreeze time.Duration
	// DirectoryDelay is how long the directory takes to find a person whom a new membership imports.
	DirectoryDelay time.Duration
	// Now replaces the clock.
	Now func() time.Time
}

// Server is one Harbor.
type Server struct {
	options     Options
	minor       int
	credentials sim.Credentials
	routes      *http.ServeMux
	paths       *http.ServeMux

	mu sync.Mutex
	state
}

var _ interface {
	sim.Simulator
	sim.AdminWitness
	sim.Stock
	sim.Meddler
	sim.GroupStage
	sim.RobotWitness
} = (*Server)(nil)

// New installs a Harbor.
func New(options Options) *Server {
	options.Version = cmp.Or(options.Version, "v2.15.2-080b0220")
	options.AuthMode = cmp.Or(options.AuthMode, DatabaseAuth)
	if options.Now == nil {
		options.Now = time.Now
	}
	s := &Server{options: options, credentials: sim.Credentials{Username: "admin", Password: adminPassword}}
	if _, err := fmt.Sscanf(options.Version, "v2.%d", &s.minor); err != nil {
		s.minor = 15
	}
	s.install()
	s.setUpAsTheGuideSays()
	if options.Robot {
		settings := robotSettings{Name: "terraform", Level: systemLevel, Duration: never, Permissions: provisioningRights()}
		provisioner := s.addRobot(settings, 0, caller{user: s.users[adminID]})
		s.credentials = sim.Credentials{Username: provisioner.Name, Password: provisioner.secret}
	}
	s.route()
	return s
}

// setUpAsTheGuideSays changes the defaults that the provider's guide asks for in each auth mode.
func (s *Server) setUpAsTheGuideSays() {
	switch s.options.AuthMode {
	case LDAPAuth:
		s.settings.groupFilter = "objectclass=groupOfNames"
	case OIDCAuth:
		s.settings.groupsClaim = "groups"
		s.settings.autoOnboard = true
	case DatabaseAuth:
	}
}

// Spec is Harbor's own spec. The requests that the provider sends meet no defect in it.
func Spec() speccheck.Spec {
	return speccheck.Spec{File: "specs/harbor.yaml", BasePath: apiPath}
}

// Credentials are admin's, or the robot's with Options.Robot.
func (s *Server) Credentials() sim.Credentials { return s.credentials }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.routes.ServeHTTP(w, r) }

func (s *Server) now() time.Time { return s.options.Now().UTC().Truncate(time.Millisecond) }
