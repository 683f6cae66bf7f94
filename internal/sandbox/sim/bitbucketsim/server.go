// Package bitbucketsim simulates the REST API of Bitbucket Data Center.
//
// No answer is recorded from a real server. The evidence for each route is named where it is served: "spec" is the
// vendor's specification of 10.0, which gives statuses and no messages. What is unverified has an entry in Options.
package bitbucketsim

import (
	"cmp"
	"net/http"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

const (
	provisioner         = "provisioner"
	provisionerPassword = "sandbox-bitbucket-password"
	defaultGroup        = "stash-users"

	// Token is an HTTP access token of the provisioning account. Like every such token,
	// it reaches project admin at most.
	Token = "BBDC-sandbox-access-token"
)

// Server is one simulated Bitbucket.
type Server struct {
	options Options
	mux     *http.ServeMux

	mu     sync.Mutex
	lastID int
	// users, deleted, groups and projects are keyed by the lower-case name or key.
	users    map[string]*user
	deleted  map[string]*user
	groups   map[string]*group
	projects map[string]*project
	slugs    map[string]*user
	// formerKeys are in lower case too.
	formerKeys map[string]*project
	// sortedUsers keeps listings from sorting thousands of users for each page.
	sortedUsers  []*user
	global       *grants
	tokenRevoked bool
}

var _ interface {
	sim.Simulator
	sim.AdminWitness
	sim.AccountRenamer
	sim.ProjectRenamer
	sim.Stock
	sim.Meddler
	sim.GroupStage
	sim.RobotWitness
} = (*Server)(nil)

// New returns a freshly installed server.
func New(options Options) *Server {
	options.Version = cmp.Or(options.Version, "10.0.0")
	options.PageCap = cmp.Or(options.PageCap, 1000)
	s := &Server{
		options: options, mux: http.NewServeMux(), global: newGrants(),
		users: map[string]*user{}, deleted: map[string]*user{}, slugs: map[string]*user{},
		groups: map[string]*group{}, projects: map[string]*project{}, formerKeys: map[string]*project{},
	}
	s.global.groups[s.ensureGroup(defaultGroup)] = licensedUser
	self := s.addUser(provisioner, provisioner+"@example.com", "Provisioning Account", provisionerPassword)
	s.global.users[self] = sysAdmin
	if options.PlainAdmin {
		s.global.users[self] = admin
	}
	s.routeServer()
	s.routeUsers()
	s.routeGroups()
	s.routeProjects()
	s.routeRepositories()
	s.routePermissions()
	s.routeAccessKeys()
	s.routeForks()
	s.routeRestrictions()
	return s
}

// Credentials are the provisioning account's name and password.
func (s *Server) Credentials() sim.Credentials {
	return sim.Credentials{Username: provisioner, Password: provisionerPassword}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

// call is a request and who sent it. The caller is nil for anonymous.
type call struct {
	*http.Request
	caller  *user
	byToken bool
}

type handler func(*call) answer

// api serves a route under both names of the core API, to callers with that global permission.
func (s *Server) api(route string, needs level, serve handler) {
	method, path, _ := strings.Cut(route, " ")
	for _, version := range []string{"latest", "1.0"} {
		s.handle(method+" /rest/api/"+version+path, needs, serve)
	}
}

func (s *Server) handle(pattern string, needs level, serve handler) {
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		s.answer(w.Header(), &call{Request: r}, needs, serve).write(w)
	})
}

func (s *Server) answer(header http.Header, c *call, needs level, serve handler) answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if refusal := s.admit(header, c, needs); refusal != nil {
		return *refusal
	}
	return serve(c)
}

func (s *Server) routeServer() {
	// Source: bitbucket-data-center-cli, which saw this answer on 10.2.1.
	s.handle("/", none, func(*call) answer { return unknownRoute() })
	// Spec.
	s.api("GET /application-properties", none, func(*call) answer {
		return reply(http.StatusOK, map[string]string{
			"version": s.options.Version, "buildNumber": strings.ReplaceAll(s.options.Version, ".", "00"),
			"buildDate": "1757000000000", "displayName": "Bitbucket",
		})
	})
	// Unverified for access tokens: see TokensEverywhere.
	s.handle("GET /plugins/servlet/applinks/whoami", none, func(c *call) answer {
		if c.caller == nil {
			return text(http.StatusOK, "")
		}
		return text(http.StatusOK, c.caller.name)
	})
}

func (s *Server) nextID() int {
	s.lastID++
	return s.lastID
}

// lookUp finds an entry of a map that is keyed in lower case, under the server's case rule.
func lookUp[T interface{ spelling() string }](s *Server, entries map[string]T, name string) (found T) {
	if entry, ok := entries[strings.ToLower(name)]; ok && (!s.options.CaseSensitive || entry.spelling() == name) {
		return entry
	}
	return found
}

// fold prepares text for a substring filter.
func (s *Server) fold(value string) string {
	if s.options.CaseSensitive {
		return value
	}
	return strings.ToLower(value)
}

func (s *Server) matches(value, filter string) bool {
	return strings.Contains(s.fold(value), s.fold(filter))
}
