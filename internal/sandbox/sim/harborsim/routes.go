package harborsim

import (
	"crypto/rand"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
)

type handler func(*call) (reply, error)

// recordedRoutes each appear in a recording of Harbor 2.15.2, which the tests replay.
func (s *Server) recordedRoutes() map[string]handler {
	return map[string]handler{
		"GET /systeminfo":     s.getSystemInfo,
		"PUT /configurations": s.putConfigurations,

		"GET /users":                     s.listUsers,
		"POST /users":                    s.postUser,
		"GET /users/search":              s.searchUsers,
		"GET /users/current":             s.getCurrentUser,
		"GET /users/current/permissions": s.getPermissions,
		"GET /users/{id}":                s.getUser,
		"PUT /users/{id}":                s.putProfile,
		"DELETE /users/{id}":             s.deleteUser,
		"PUT /users/{id}/password":       s.putPassword,
		"PUT /users/{id}/sysadmin":       s.putSysadmin,

		"GET /projects":                           s.listProjects,
		"HEAD /projects":                          s.headProject,
		"POST /projects":                          s.postProject,
		"GET /projects/{project}":                 s.getProject,
		"PUT /projects/{project}":                 s.putProject,
		"DELETE /projects/{project}":              s.deleteProject,
		"GET /projects/{project}/_deletable":      s.getDeletable,
		"GET /projects/{project}/summary":         s.getSummary,
		"POST /projects/{project}/metadatas/{$}":  s.postMetadata,
		"GET /projects/{project}/members":         s.listMembers,
		"POST /projects/{project}/members":        s.postMember,
		"GET /projects/{project}/members/{id}":    s.getMember,
		"PUT /projects/{project}/members/{id}":    s.putMember,
		"DELETE /projects/{project}/members/{id}": s.deleteMember,

		"GET /projects/{name}/repositories":                 s.listRepositories,
		"DELETE /projects/{name}/repositories/{repository}": s.deleteRepository,

		"GET /labels":      s.listLabels,
		"POST /labels":     s.postLabel,
		"GET /labels/{id}": s.getLabel,
		"PUT /labels/{id}": s.putLabel,

		"GET /quotas":      s.listQuotas,
		"PUT /quotas/{id}": s.putQuota,

		"GET /permissions":    s.getGrantable,
		"GET /robots":         s.listRobots,
		"POST /robots":        s.postRobot,
		"GET /robots/{id}":    s.getRobot,
		"PUT /robots/{id}":    s.putRobot,
		"PATCH /robots/{id}":  s.patchRobot,
		"DELETE /robots/{id}": s.deleteRobot,

		"GET /ldap/groups/search": s.searchDirectoryGroups,
		"GET /usergroups":         s.listGroups,
		"POST /usergroups":        s.postGroup,
		"GET /usergroups/search":  s.searchGroups,
		"GET /usergroups/{id}":    s.getGroup,
		"PUT /usergroups/{id}":    s.putGroup,
		"DELETE /usergroups/{id}": s.deleteGroup,
	}
}

// routesFromSource follow the files of src/server/v2.0/handler in Harbor 2.15.2.
func (s *Server) routesFromSource() map[string]handler {
	return map[string]handler{
		"GET /statistics":        s.getStatistics,        // statistic.go
		"GET /configurations":    s.getConfigurations,    // config.go
		"DELETE /labels/{id}":    s.deleteLabel,          // label.go
		"GET /ldap/users/search": s.searchDirectoryUsers, // ldap.go
	}
}

func (s *Server) route() {
	api := s.recordedRoutes()
	maps.Copy(api, s.routesFromSource())
	s.routes, s.paths = http.NewServeMux(), http.NewServeMux()
	known := map[string]bool{}
	for pattern, handle := range api {
		method, path, _ := strings.Cut(pattern, " ")
		s.routes.Handle(method+" "+apiPath+path, s.serve(handle))
		if !known[path] {
			known[path] = true
			s.paths.Handle(apiPath+path, s.routes)
		}
	}
	// The registry is no part of the API that the provider uses. Tests push through this one route.
	s.routes.Handle("PUT /v2/{name}/{rest...}", s.serve(s.putManifest))
	s.routes.Handle("/", s.serve(s.refuseRoute))
}

// RouteOf names the route that serves a request. It is empty where there is no evidence for one.
func (s *Server) RouteOf(r *http.Request) string {
	_, pattern := s.routes.Handler(r)
	if !strings.Contains(pattern, apiPath) {
		return ""
	}
	return strings.Replace(pattern, apiPath, "", 1)
}

// RecordedRoutes names the routes whose evidence is a recording.
func (s *Server) RecordedRoutes() []string { return slices.Sorted(maps.Keys(s.recordedRoutes())) }

func (s *Server) refuseRoute(c *call) (reply, error) {
	if _, pattern := s.paths.Handler(c.Request); pattern != "" {
		return reply{}, refuse(http.StatusMethodNotAllowed, "METHOD_NOT_ALLOWED", "method %s is not allowed", c.Method)
	}
	return reply{}, notFound("path %s was not found", c.URL.Path)
}

func (s *Server) serve(handle handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		http.SetCookie(w, &http.Cookie{Name: "sid", Value: rand.Text(), Path: "/", HttpOnly: true})
		answer, err := s.dispatch(handle, &call{Request: r, body: body})
		if err != nil {
			answer = errorReply(err)
		}
		answer.write(w, r)
	})
}

func (s *Server) dispatch(handle handler, c *call) (reply, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.caller = s.authenticate(c.Request)
	if c.Method != http.MethodGet && c.Method != http.MethodHead {
		if _, err := c.Cookie("sid"); err == nil {
			return reply{}, forbidden("CSRF token not found in request")
		}
		if s.settings.readOnly && c.URL.Path != apiPath+"/configurations" {
			return reply{}, denied("The system is in read only mode. Any modification is prohibited.")
		}
	}
	return handle(c)
}
