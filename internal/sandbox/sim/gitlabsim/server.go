// Package gitlabsim simulates the REST API of a self-managed GitLab, 17.x to 19.x.
package gitlabsim

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-version"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

const (
	token = "sandbox-gitlab-token"

	// A background job ends after this many requests for its object, or after this time.
	jobPolls = 3
	jobTime  = 500 * time.Millisecond
)

// Server is one GitLab instance.
type Server struct {
	options  Options
	release  *version.Version
	mux      *http.ServeMux
	evidence map[Evidence]int

	mu       sync.Mutex
	root     *user
	users    []*user
	userIDs  map[int]*user
	logins   map[string]*user
	emails   map[string]*user
	groups   map[int]*node
	projects map[int]*node
	paths    map[string]*node
	// Users, groups and projects are numbered apart, so their IDs collide.
	lastUser, lastGroup, lastProject int
	groupsMade                       int
	lastItem                         int
	tokens                           []*accessToken
	jobs                             []*job
	windows                          map[string]*window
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
	sim.DeliveryWitness
} = (*Server)(nil)

// job is a deletion in the background.
type job struct {
	polls  int
	due    time.Time
	finish func()
}

// window counts the calls of one rate limit.
type window struct {
	ends  time.Time
	calls int
}

// New makes a server with the administrator root and the internal user ghost.
func New(options Options) *Server {
	options.Version = cmp.Or(options.Version, "19.0.0")
	if options.Scopes == nil {
		options.Scopes = []string{"api", "admin_mode"}
	}
	s := &Server{
		options: options, release: version.Must(version.NewVersion(options.Version)).Core(), mux: http.NewServeMux(), evidence: map[Evidence]int{},
		userIDs: map[int]*user{}, logins: map[string]*user{}, emails: map[string]*user{},
		groups: map[int]*node{}, projects: map[int]*node{}, paths: map[string]*node{}, windows: map[string]*window{},
	}
	s.root = s.addUser("root", "root@example.com", "Administrator")
	s.root.IsAdmin = !options.NotAdmin
	s.addUser("ghost", "ghost@example.com", "Ghost User").internal = true
	var parent *node
	for path := range strings.FieldsFuncSeq(options.ParentGroup, func(r rune) bool { return r == '/' }) {
		parent = s.addGroup(parent, path, path)
	}
	s.route()
	return s
}

func (*Server) Credentials() sim.Credentials { return sim.Credentials{Token: token} }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.options.AnnouncesThrottle {
		w.Header().Set("RateLimit-Limit", "120")
		w.Header().Set("RateLimit-Name", "throttle_authenticated_api")
	}
	s.mux.ServeHTTP(w, r)
}

func (s *Server) since(release string) bool {
	return s.release.GreaterThanOrEqual(version.Must(version.NewVersion(release)))
}

// lock takes the server for one operation, after the jobs that are due.
func (s *Server) lock() (unlock func()) {
	s.mu.Lock()
	s.jobs = slices.DeleteFunc(s.jobs, func(j *job) bool {
		done := j.polls >= jobPolls || time.Now().After(j.due)
		if done {
			j.finish()
		}
		return done
	})
	return s.mu.Unlock
}

func (s *Server) later(finish func()) *job {
	j := &job{due: time.Now().Add(jobTime), finish: finish}
	s.jobs = append(s.jobs, j)
	return j
}

// poll counts a request for the job's object. Most objects have no job.
func (j *job) poll() {
	if j != nil {
		j.polls++
	}
}

func (s *Server) serve(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c, err := readCall(w, r)
		if err != nil {
			invalid("the body is malformed").write(w)
			return
		}
		defer s.lock()()
		s.authenticated(c, handle).write(w)
	}
}

func (s *Server) authenticated(c *call, handle handler) answer {
	if c.Header.Get("PRIVATE-TOKEN") != token && c.Header.Get("Authorization") != "Bearer "+token {
		return refuse(http.StatusUnauthorized, "401 Unauthorized")
	}
	if !s.hasScope("api") && (c.Method != http.MethodGet || !s.hasScope("read_api")) {
		return answer{http.StatusForbidden, map[string]string{
			"error": "insufficient_scope", "error_description": "The request needs a token with more scopes.", "scope": "api read_api",
		}}
	}
	return handle(c)
}

func (s *Server) hasScope(scope string) bool { return slices.Contains(s.options.Scopes, scope) }

func (s *Server) actsAsAdmin() bool {
	return s.root.IsAdmin && (!s.options.AdminMode || s.hasScope("admin_mode"))
}

func (s *Server) adminOnly(handle handler) handler {
	return func(c *call) answer {
		if !s.actsAsAdmin() {
			return forbidden()
		}
		return handle(c)
	}
}

// ownerOnly is for what takes the role Owner. An administrator acts as one everywhere.
func (s *Server) ownerOnly(handle nodeHandler) nodeHandler {
	return func(c *call, n *node) answer {
		if !s.actsAsAdmin() && n.level(s.root) < owner {
			return forbidden()
		}
		return handle(c, n)
	}
}

func (s *Server) nextItem() int {
	s.lastItem++
	return s.lastItem
}

// limited applies a per-route rate limit. An {id} in its name counts each object apart.
func (s *Server) limited(name string, calls int, handle handler) handler {
	period := s.options.LimitPeriod
	if period == 0 {
		return handle
	}
	return func(c *call) answer {
		key := strings.ReplaceAll(name, "{id}", c.PathValue("id"))
		if s.windows[key] == nil || time.Now().After(s.windows[key].ends) {
			s.windows[key] = &window{ends: time.Now().Add(period)}
		}
		if s.windows[key].calls++; s.windows[key].calls > calls {
			return s.tooMany(c, period)
		}
		return handle(c)
	}
}

func (s *Server) tooMany(c *call, period time.Duration) answer {
	// lib/api/helpers/rate_limiter.rb. The release that brought the header is unverified.
	if s.since("18.5") {
		c.reply.Set("Retry-After", strconv.Itoa(int(period.Seconds())))
	}
	return refuse(http.StatusTooManyRequests, map[string]string{"error": "This endpoint has been requested too many times. Try again later."})
}

func (s *Server) metadata(*call) answer {
	return ok(struct {
		Version    string `json:"version"`
		Revision   string `json:"revision"`
		Enterprise bool   `json:"enterprise"`
	}{s.options.Version, "0000000", s.options.Enterprise})
}

func (s *Server) ownToken(*call) answer {
	return ok(struct {
		ID     int      `json:"id"`
		UserID int      `json:"user_id"`
		Active bool     `json:"active"`
		Scopes []string `json:"scopes"`
	}{1, s.root.ID, true, s.options.Scopes})
}
