// Package nexussim simulates Sonatype Nexus Repository 3: its security API, and
// hosted repositories whose content is guarded by evaluating content selectors.
package nexussim

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
)

const (
	currentVersion = "3.94.0-12"
	adminID        = "admin"
	adminPassword  = "sandbox-nexus-password"
	anonymousID    = "anonymous"
	localSource    = "default"
	dockerRegistry = "docker-registry"
)

// Options choose the server's version and habits. The zero value is a current server
// whose licence is accepted and whose anonymous access is off.
type Options struct {
	// Version is such as "3.89.0-09". Before 3.94 a user needs a role and some refusals are
	// 500s, before 3.77 there is no licence gate, before 3.74 a page has 10 assets, and up to 3.41 errors are bare strings.
	Version string
	// HideVersion stands for a proxy that replaces the Server header.
	HideVersion bool
	// AnonymousAccess lets anyone read every repository.
	AnonymousAccess bool
	// EULAPending refuses content requests until the licence is accepted.
	EULAPending bool
	// RateLimitLogins answers 429 from a name's fourth failed log-in.
	RateLimitLogins bool
	// RelativeAssetPaths lists assets without their leading slash.
	RelativeAssetPaths bool
	// DockerRESTByName has REST calls match a docker asset by its image's name instead of its path.
	DockerRESTByName bool
	// EmptyBrowseTree is a server whose tree was lost, and RebuildingBrowseTree one that runs the task which repairs it.
	EmptyBrowseTree      bool
	RebuildingBrowseTree bool
	// StaleReads is the number of searches that still show a user as before a change, as on a cluster.
	StaleReads int
	// StaleSelectors is the number of new selectors that miss the server's cache until the next write of one.
	// Seen on 3.71 under concurrent requests. Source: SelectorManagerImpl.browse.
	StaleSelectors int
}

// Server is one simulated Nexus.
type Server struct {
	options Options
	// minor is the second part of the version.
	minor int
	mux   *http.ServeMux

	mu           sync.Mutex
	users        userTable
	roles        map[string]*role
	privileges   map[string]*privilege
	selectors    map[string]*selector
	repositories map[string]*repository
	// filled remembers where AddContent put a project's content, which outlives its selectors.
	filled       map[string][]place
	tokens       map[string]userToken
	failedLogins map[string]int
	anonymous    anonymousSettings
	// realms are the active ones.
	realms []string
	// defaultRole is given to everyone who logs in.
	defaultRole string
	// uncached is the selector that the cache lacks, if any.
	uncached     string
	eulaAccepted bool
	lastAssetID  int
}

var (
	_ sim.Simulator    = (*Server)(nil)
	_ sim.AdminWitness = (*Server)(nil)
	_ sim.Stock        = (*Server)(nil)
	_ sim.GroupStage   = (*Server)(nil)
	_ sim.RobotWitness = (*Server)(nil)
	_ sim.Meddler      = (*Server)(nil)
)

// New returns a freshly set-up server.
func New(options Options) *Server {
	options.Version = cmp.Or(options.Version, currentVersion)
	s := &Server{
		options: options, mux: http.NewServeMux(),
		roles: map[string]*role{}, privileges: map[string]*privilege{}, selectors: map[string]*selector{},
		repositories: map[string]*repository{}, filled: map[string][]place{},
		tokens: map[string]userToken{}, failedLogins: map[string]int{},
		anonymous: anonymousSettings{Enabled: options.AnonymousAccess, UserID: anonymousID, RealmName: "NexusAuthorizingRealm"},
		realms:    []string{"NexusAuthenticatingRealm"}, eulaAccepted: !options.EULAPending,
	}
	if _, err := fmt.Sscanf(options.Version, "%d.%d", new(int), &s.minor); err != nil {
		panic(fmt.Sprintf("nexussim: %q is not a version", options.Version))
	}
	s.install()
	s.route()
	return s
}

func (s *Server) install() {
	s.privileges["nx-all"] = &privilege{Type: wildcardType, Name: "nx-all", Pattern: "nexus:*", ReadOnly: true}
	s.addViewPrivileges("*", "*")
	s.addRepository(dockerRegistry, "docker", "hosted")
	s.addRepository("maven-releases", "maven2", "hosted")
	s.addRepository("maven-snapshots", "maven2", "hosted")
	s.addRepository("maven-public", "maven2", "group", "maven-releases", "maven-snapshots")
	s.addRepository("npm-hosted", "npm", "hosted")
	s.addRepository("raw-hosted", "raw", "hosted")
	s.putRole(role{ID: "nx-admin", ReadOnly: true, Privileges: []string{"nx-all"}})
	s.putRole(role{ID: "nx-anonymous", ReadOnly: true, Privileges: []string{"nx-repository-view-*-*-browse", "nx-repository-view-*-*-read"}})
	s.users.add(&user{password: adminPassword, userView: userView{
		UserID: adminID, FirstName: "Administrator", LastName: "User", EmailAddress: "admin@example.com",
		Source: localSource, Status: statusActive, Roles: []string{"nx-admin"},
	}})
	s.users.add(&user{userView: userView{
		UserID: anonymousID, FirstName: "Anonymous", LastName: "User", EmailAddress: "anonymous@example.com",
		Source: localSource, Status: statusActive, Roles: []string{"nx-anonymous"},
	}})
}

// strict reports whether the server validates up front, where older ones fail with a 500 or not at all.
func (s *Server) strict() bool { return s.minor >= 94 }

func (s *Server) Credentials() sim.Credentials {
	return sim.Credentials{Username: adminID, Password: adminPassword}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !s.options.HideVersion {
		w.Header().Set("Server", "Nexus/"+s.options.Version+" (COMMUNITY)")
	}
	s.mux.ServeHTTP(w, r)
}

// Spec is the vendor's description of the API.
func Spec() speccheck.Spec {
	defects := []speccheck.Defect{{
		Operation: "GET /internal/ui/user", Violation: "no such route",
		Reason: "The spec leaves out the account page's route, the only one that names a user token's owner.",
	}}
	const deepestFolder = 8
	for depth := range deepestFolder {
		defects = append(defects, speccheck.Defect{
			Operation: "GET /repository/browse/{repository}/" + strings.Repeat("{folder}/", depth+1), Violation: "no such route",
			Reason: "The spec leaves out the pages of the browse tree.",
		})
	}
	return speccheck.Spec{File: "specs/nexus.yaml", BasePath: restPrefix, Defects: defects}
}
