package jirasim

import (
	"net/http"
	"strings"
)

const apiPrefix = "/rest/api/2"

// audience is who may call a route.
type audience int

const (
	anybody audience = iota
	loggedIn
	administrators
)

// addRoutes names each route's evidence: the spec of 11.2, the source of 6.x, or a recording of 10.4 in
// github.com/kmoneil/jr. What they leave open is unverified, and chosen by the Options that are named.
func (s *Server) addRoutes() {
	s.route("GET /serverInfo", anybody, s.serverInfo)                                                            // Recording.
	s.route("GET /myself", loggedIn, func(c *call) reply { return ok(s.showUser(c.caller, c.query("expand"))) }) // Spec.
	s.route("GET /mypermissions", anybody, s.myPermissions)                                                      // Spec.
	s.route("GET /permissions", administrators, s.listPermissions)                                               // Spec.
	s.route("GET /applicationrole", administrators, s.listApplications)                                          // Spec.
	s.route("GET /application-properties/advanced-settings", administrators, s.advancedSettings)                 // Spec.

	s.route("GET /user", loggedIn, s.onUser(func(c *call, u *user) reply { return ok(s.showUser(u, c.query("expand"))) })) // Recording; includeDeleted and lastLoginTime by the spec.
	s.route("POST /user", administrators, s.createUser)                                                                    // Source. Unverified: CreatesWithoutSeat, ReadOnlyDirectory.
	s.route("PUT /user", administrators, s.onWritableUser(s.updateUser))                                                   // Source. Unverified: ReactivationNeedsSeat.
	s.route("DELETE /user", administrators, s.onWritableUser(s.deleteUser))                                                // Source.
	s.route("PUT /user/password", administrators, s.onWritableUser(setPassword))                                           // Spec.
	s.route("GET /user/search", loggedIn, s.searchUsers)                                                                   // Spec.
	if s.isAtLeast(11, 0) || (s.version[0] == 10 && s.version[1] == 3 && s.version[2] >= 24) {
		s.route("GET /user/list", loggedIn, s.listUsers) // Spec.
	}
	if s.isAtLeast(9, 11) {
		s.route("DELETE /user/session/{username}", administrators, s.onUser(endSessions)) // Spec; the version by the knowledge base.
	}
	s.route("POST /group", administrators, s.createGroup)                   // Spec.
	s.route("GET /group/member", administrators, s.onGroup(s.groupMembers)) // Spec.
	s.route("POST /group/user", administrators, s.onGroup(s.joinGroup))     // Spec.
	s.route("DELETE /group/user", administrators, s.onGroup(s.leaveGroup))  // Spec. Unverified: ReadOnlyDirectory.

	s.route("GET /role", administrators, s.listRoles)                                                                                      // Spec.
	s.route("POST /role", administrators, s.createRole)                                                                                    // Spec.
	s.route("DELETE /role/{role}", administrators, s.onRole(s.deleteRole))                                                                 // Spec.
	s.route("GET /role/{role}/actors", administrators, s.onRole(func(c *call, r *role) reply { return ok(s.showRole(c, r, r.defaults)) })) // Spec.
	s.route("POST /role/{role}/actors", administrators, s.onRole(func(c *call, r *role) reply { return s.addActors(c, r, r.defaults) }))   // Spec.

	s.route("GET /permissionscheme", loggedIn, s.listSchemes)                                                                // Spec.
	s.route("POST /permissionscheme", administrators, s.createScheme)                                                        // Spec. Unverified: AllowDuplicates.
	s.route("GET /permissionscheme/{scheme}", loggedIn, s.onScheme(func(c *call, m *scheme) reply { return ok(m.show(c)) })) // Spec.
	s.route("PUT /permissionscheme/{scheme}", administrators, s.onScheme(s.updateScheme))                                    // Spec.
	s.route("DELETE /permissionscheme/{scheme}", administrators, s.onScheme(s.deleteScheme))                                 // Spec.
	s.route("GET /permissionscheme/{scheme}/permission", loggedIn, s.onScheme(listGrants))                                   // Spec.
	s.route("POST /permissionscheme/{scheme}/permission", administrators, s.onScheme(s.createGrant))                         // Spec. Unverified: AllowDuplicates.
	s.route("DELETE /permissionscheme/{scheme}/permission/{grant}", administrators, s.onScheme(deleteGrant))                 // Spec.
	s.route("GET /permissionscheme/{scheme}/attribute/{name}", administrators, s.onScheme(getAttribute))                     // Spec.
	s.route("PUT /permissionscheme/{scheme}/attribute/{name}", administrators, s.onScheme(setAttribute))                     // Spec.

	s.route("GET /projectvalidate/key", loggedIn, s.validateKey)                                                                                         // Spec.
	s.route("GET /project", anybody, s.listProjects)                                                                                                     // Spec.
	s.route("POST /project", administrators, s.createProject)                                                                                            // Source. Unverified: TemplateRequired, TemplateOverridesScheme.
	s.route("GET /project/{project}", anybody, s.onProject(s.getProject))                                                                                // Recording.
	s.route("PUT /project/{project}", administrators, s.onLiveProject(s.updateProject))                                                                  // Spec. Unverified: AssigneeRequired.
	s.route("DELETE /project/{project}", administrators, s.onLiveProject(s.deleteProject))                                                               // Spec.
	s.route("PUT /project/{project}/archive", administrators, s.onProject(archive))                                                                      // Spec.
	s.route("PUT /project/{project}/restore", administrators, s.onProject(s.restore))                                                                    // Spec. Unverified: SlowRestore, RestoreSkipsIndex.
	s.route("GET /project/{project}/permissionscheme", administrators, s.onLiveProject(func(c *call, p *project) reply { return ok(p.scheme.show(c)) })) // Spec.
	s.route("PUT /project/{project}/permissionscheme", administrators, s.onLiveProject(s.assignScheme))                                                  // Spec.
	s.route("GET /project/{project}/issuesecuritylevelscheme", administrators, s.onLiveProject(securityScheme))                                          // Spec.
	s.route("GET /project/{project}/properties/{name}", anybody, s.onProject(s.getProperty))                                                             // Spec. Unverified: ArchivedIsOpaque.
	s.route("PUT /project/{project}/properties/{name}", administrators, s.onLiveProject(setProperty))                                                    // Spec.
	s.route("GET /project/{project}/role", anybody, s.onProject(func(c *call, p *project) reply { return ok(s.roleLinks(c, p)) }))                       // Spec.
	s.route("GET /project/{project}/role/{role}", anybody, s.onProject(s.getProjectRole))                                                                // Source. Unverified: ArchivedRoles, HideInactiveActors, ListGoneActors.
	s.route("POST /project/{project}/role/{role}", administrators, s.onProjectRole(s.addActors))                                                         // Source. Unverified: StrictActors.
	s.route("DELETE /project/{project}/role/{role}", administrators, s.onProjectRole(s.removeActor))                                                     // Source. Unverified: StrictActors.

	s.route("GET /search", anybody, s.searchIssues)                                                                             // Spec.
	s.route("POST /issue", loggedIn, s.createIssue)                                                                             // Spec.
	s.route("GET /issue/{issue}", anybody, s.onIssue("BROWSE_PROJECTS", func(_ *call, i *issue) reply { return ok(i.show()) })) // Spec. Unverified: ArchivedIsOpaque.
	s.route("DELETE /issue/{issue}", loggedIn, s.onIssue("DELETE_ISSUES", deleteIssue))                                         // Spec.
	s.route("POST /component", administrators, s.createComponent)                                                               // Spec.
	s.route("PUT /component/{component}", administrators, s.updateComponent)                                                    // Source.
	s.route("GET /project/{project}/components", anybody, s.onProject(s.listComponents))                                        // Spec.
	s.route("POST /version", administrators, s.createVersion)                                                                   // Spec.

	s.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		filtered(http.StatusNotFound, "null for uri: "+r.URL.Path).write(w)
	})
}

func (s *Server) route(pattern string, allowed audience, handle handler) {
	s.mux.HandleFunc(strings.Replace(pattern, " ", " "+apiPrefix, 1), func(w http.ResponseWriter, r *http.Request) {
		c, err := newCall(w, r)
		if err != nil {
			failure(http.StatusBadRequest, err.Error()).write(w)
			return
		}
		s.serve(c, allowed, handle).write(w)
	})
}

func (s *Server) serve(c *call, allowed audience, handle handler) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	if refusal := s.authenticate(c); refusal != nil {
		return *refusal
	}
	writes := c.request.Method != http.MethodGet
	isJSON := strings.HasPrefix(c.request.Header.Get("Content-Type"), "application/json")
	switch {
	case allowed >= loggedIn && c.caller == nil:
		return failure(http.StatusUnauthorized, "You are not authenticated. Authentication required to perform this operation.")
	case allowed == administrators && !s.isAdmin(c.caller):
		return failure(http.StatusForbidden, "You must have global administrator rights to perform this operation.")
	case writes && s.options.WebSudo:
		return filtered(http.StatusUnauthorized, "This resource requires WebSudo.")
	case c.request.Method == http.MethodPost && !isJSON && c.request.Header.Get("X-Atlassian-Token") != "no-check":
		return filtered(http.StatusForbidden, "XSRF check failed")
	}
	return handle(c)
}
