// Package jenkinssim simulates Jenkins with the Folders and Role Strategy plugins.
//
// Each route names the class that it follows: in Jenkins 2.568, or in the plugins Role Strategy 898,
// Folders, Credentials, Mailer and OpenID Connect. None is recorded from a running server.
package jenkinssim

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
)

const (
	adminID       = "provisioner"
	adminPassword = "sandbox-jenkins-password"
	adminToken    = "11c0ffee00000000000000000000000000"
	sessionCookie = "JSESSIONID.5a4db0c5"
	crumbHeader   = "Jenkins-Crumb"
	anonymous     = "anonymous"
	authenticated = "authenticated"
)

// Options depart from a current LTS with the built-in user database and the usual plugins, set up as the guide says.
type Options struct {
	// PasswordAuth makes Credentials a password, with which each POST needs a crumb.
	PasswordAuth bool
	NoCrumbs     bool
	// OldLTS has one configuration page for each user, and the servlet container's bare 404 page.
	OldLTS bool
	// RoleStrategyVersion is the plugin's release number. Before 689, entries grant case-sensitively.
	RoleStrategyVersion int
	// OverwriteKeepsMembers is the proposed change to addRole.
	OverwriteKeepsMembers bool
	// OtherStrategy leaves Role Strategy installed but not in use.
	OtherStrategy bool
	// WithoutPlugins are short names, such as "workflow-cps".
	WithoutPlugins []string
	// WithPlugins are listed beside the usual ones.
	WithPlugins []string
	// Directory replaces the built-in user database with single sign-on, which has groups.
	// AddAccount stands for a first log-in.
	Directory bool
	// CaseSensitive makes case count in names, as a new OpenID Connect configuration does.
	CaseSensitive bool
	// SignOnSessionEnded sends each token's request to the identity provider, as OpenID Connect does by default.
	SignOnSessionEnded bool
	// DeferredPages is the experimental Manage Jenkins, whose pages load their content by script.
	DeferredPages bool
	// AuthenticatedCanRead gives Overall/Read to everyone who logs in.
	AuthenticatedCanRead bool
	// HideMailAddress leaves the address out of a user's JSON. Whether a server does so is unverified.
	HideMailAddress bool
	// SecuritySections is the number of plugins' sections above the password on a user's page.
	SecuritySections int
	// Executors are those of the built-in node. A new installation has 2.
	Executors int
	// NoBuildAuthorization leaves Authorize Project installed but not set up.
	NoBuildAuthorization bool
	// RoleBasedNaming restricts project naming by Role Strategy's rule. Only the settings page shows it.
	RoleBasedNaming bool
}

// Server is one Jenkins controller.
type Server struct {
	options Options

	mu    sync.Mutex
	users map[string]*user
	// groups has the lower-case names of each group's people.
	groups map[string][]string
	root   *item
	roles  map[string]roleMap
	crumbs map[string]string
}

var _ sim.Simulator = (*Server)(nil)

// New starts with the provisioning account as the only user and administrator.
func New(options Options) *Server {
	options.RoleStrategyVersion = cmp.Or(options.RoleStrategyVersion, 898)
	s := &Server{
		options: options,
		users:   map[string]*user{adminID: {id: adminID, fullName: "Provisioner", password: adminPassword, tokens: []string{adminToken}}},
		groups:  map[string][]string{},
		root:    &item{class: "hudson.model.Hudson", children: map[string]*item{}},
		roles:   map[string]roleMap{globalRoles: {}, projectRoles: {}, agentRoles: {}},
		crumbs:  map[string]string{},
	}
	s.roles[globalRoles].ensure("admin", ".*", administer).add(entry{userEntry, adminID})
	if options.AuthenticatedCanRead {
		s.roles[globalRoles].ensure("everyone", ".*", overallRead).add(entry{groupEntry, authenticated})
	}
	return s
}

// Spec is the zero Spec: Jenkins publishes none.
func Spec() speccheck.Spec { return speccheck.Spec{} }

func (s *Server) Credentials() sim.Credentials {
	if s.options.PasswordAuth {
		return sim.Credentials{Username: adminID, Password: adminPassword}
	}
	return sim.Credentials{Username: adminID, Token: adminToken}
}

// EndSessions expires every session, and its crumb with it.
func (s *Server) EndSessions() {
	defer s.lock()()
	clear(s.crumbs)
}

func (s *Server) lock() (unlock func()) {
	s.mu.Lock()
	return s.mu.Unlock
}

// call is one request with its authenticated caller.
type call struct {
	w      http.ResponseWriter
	r      *http.Request
	caller string
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	defer s.lock()()
	c := call{w: w, r: r, caller: anonymous}
	byToken := false
	if id, secret, sent := r.BasicAuth(); sent {
		// Source: BasicHeaderProcessor.
		known := s.userByID(id)
		if known == nil || secret == "" || (secret != known.password && !slices.Contains(known.tokens, secret)) {
			c.containerError(http.StatusUnauthorized, "Unauthorized")
			return
		}
		c.caller, byToken = known.id, secret != known.password
	}
	// Source: OicSecurityRealm.handleTokenExpiration.
	if byToken && s.options.SignOnSessionEnded {
		c.redirect("/securityRealm/commenceLogin")
		return
	}
	// Source: CrumbFilter, ApiCrumbExclusion.
	if r.Method == http.MethodPost && !byToken && !s.options.NoCrumbs && !s.hasCrumb(c) {
		c.containerError(http.StatusForbidden, "No valid crumb was included in the request")
		return
	}
	path := strings.Trim(r.URL.Path, "/")
	// Source: WhoAmI, and Jenkins.getTarget for the need of Overall/Read.
	if path == "whoAmI/api/json" {
		c.api(object{"_class": "hudson.security.WhoAmI", "name": c.caller, "anonymous": c.caller == anonymous, "authenticated": true})
	} else if s.permits(c, overallRead, nil) {
		s.route(c, path)
	}
}

func (s *Server) route(c call, path string) {
	if action, found := strings.CutPrefix(path, "role-strategy/strategy/"); found && s.hasPlugin("role-strategy") && !s.options.OtherStrategy {
		s.serveStrategy(c, action)
		return
	}
	switch first, rest, _ := strings.Cut(path, "/"); {
	case path == "crumbIssuer/api/json" && !s.options.NoCrumbs:
		s.issueCrumb(c)
	case path == "pluginManager/api/json":
		s.listPlugins(c)
	case path == "configure":
		s.systemPage(c)
	case path == "configureSecurity":
		s.securityPage(c)
	case path == checkNamePath && s.hasPlugin("role-strategy"):
		s.checkName(c)
	case first == "securityRealm" && !s.options.Directory:
		s.serveRealm(c, rest)
	case first == "user":
		id, action, _ := strings.Cut(rest, "/")
		s.serveUser(c, s.userByIDOrName(id), action)
	default:
		s.serveItem(c, s.root, path)
	}
}

// Source: CrumbIssuer, DefaultCrumbIssuer.
func (s *Server) issueCrumb(c call) {
	session, crumb := rand.Text(), rand.Text()
	s.crumbs[c.caller+";"+session] = crumb
	http.SetCookie(c.w, &http.Cookie{Name: sessionCookie, Value: session, Path: "/", HttpOnly: true})
	c.api(object{"_class": "hudson.security.csrf.DefaultCrumbIssuer", "crumb": crumb, "crumbRequestField": crumbHeader})
}

func (s *Server) hasCrumb(c call) bool {
	session, err := c.r.Cookie(sessionCookie)
	if err != nil {
		return false
	}
	crumb, issued := s.crumbs[c.caller+";"+session.Value]
	return issued && crumb == c.r.Header.Get(crumbHeader)
}

func (s *Server) hasPlugin(name string) bool { return !slices.Contains(s.options.WithoutPlugins, name) }

func (s *Server) pluginNames() []string {
	usual := []string{"authorize-project", "cloudbees-folder", "credentials", "jobConfigHistory", "mailer", "metrics", "role-strategy", "workflow-cps"}
	return slices.DeleteFunc(append(usual, s.options.WithPlugins...), func(name string) bool { return !s.hasPlugin(name) })
}

// Source: PluginManager, PluginWrapper.
func (s *Server) listPlugins(c call) {
	if !s.permits(c, systemRead, nil) {
		return
	}
	plugins := []object{}
	for _, name := range s.pluginNames() {
		release := 1000
		if name == "role-strategy" {
			release = s.options.RoleStrategyVersion
		}
		plugins = append(plugins, object{"shortName": name, "version": fmt.Sprintf("%d.v0a_1b_2c3d4e5f", release), "active": true})
	}
	c.api(object{"_class": "hudson.LocalPluginManager", "plugins": plugins})
}
