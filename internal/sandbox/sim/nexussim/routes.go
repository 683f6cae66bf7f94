package nexussim

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
)

const (
	restPrefix = "/service/rest"
	maxBody    = 8 << 20
)

// call is a request whose body is read and whose sender is known. The caller is nil for nobody.
type call struct {
	*http.Request
	body   []byte
	caller *user
}

// reply has a body that is nil, plainText, or to be sent as JSON.
type reply struct {
	status int
	body   any
}

type plainText string

type handler func(call) reply

type problem struct {
	ID      string `json:"id"`
	Message string `json:"message"`
}

var noContent = reply{status: http.StatusNoContent}

// Unless a comment names other evidence, a route's answers as version 3.71 are held equal to the real server's
// by a test of package nexusserver. What differs in other versions, and for LDAP users, is from the vendor's source.
func (s *Server) route() {
	for pattern, handle := range map[string]handler{
		"GET /v1/security/users":                      s.searchUsers,
		"POST /v1/security/users":                     s.createUser,
		"PUT /v1/security/users/{id}":                 s.replaceUser,
		"DELETE /v1/security/users/{id}":              s.deleteUser,
		"PUT /v1/security/users/{id}/change-password": s.changePassword,

		"GET /v1/security/roles":         s.listRoles,
		"POST /v1/security/roles":        s.createRole,
		"GET /v1/security/roles/{id}":    readOne(s, "Role", s.roles),
		"PUT /v1/security/roles/{id}":    s.replaceRole,
		"DELETE /v1/security/roles/{id}": s.deleteRole,

		"GET /v1/security/privileges":             listAll(s.privileges),
		"GET /v1/security/privileges/{id}":        readOne(s, "Privilege", s.privileges),
		"POST /v1/security/privileges/{type}":     s.createPrivilege,
		"PUT /v1/security/privileges/{type}/{id}": s.replacePrivilege,
		"DELETE /v1/security/privileges/{id}":     s.deletePrivilege,

		"GET /v1/security/content-selectors":         listAll(s.selectors),
		"POST /v1/security/content-selectors":        s.createSelector,
		"GET /v1/security/content-selectors/{id}":    s.readSelector,
		"PUT /v1/security/content-selectors/{id}":    s.replaceSelector,
		"DELETE /v1/security/content-selectors/{id}": s.deleteSelector,

		"GET /v1/security/anonymous":                    func(call) reply { return reply{http.StatusOK, s.anonymous} },
		"PUT /v1/security/anonymous":                    s.setAnonymous,
		"GET /v1/security/realms/active":                func(call) reply { return reply{http.StatusOK, s.realms} },
		"GET /v1/repositorySettings":                    listAll(s.repositories),
		"POST /v1/repositories/{format}/{type}":         s.createRepository,
		"GET /v1/tasks":                                 s.listTasks,
		"GET /repository/browse/{repository}/{path...}": s.browse,
		"DELETE /v1/assets/{id}":                        s.deleteAsset,

		// Only newer servers have these. Source: CommunityEulaApiResource and DefaultRoleCapabilityDescriptor of 3.89, and the spec.
		"GET /v1/system/eula":  s.readEULA,
		"POST /v1/system/eula": s.acceptEULA,
		"GET /v1/capabilities": s.listCapabilities,
	} {
		s.handleREST(pattern, s.adminOnly(handle))
	}
	up := func(call) reply { return reply{status: http.StatusOK} }
	s.handleREST("GET /v1/status", up)
	s.handleREST("GET /v1/status/writable", up)
	s.handleREST("GET /v1/repositories", loggedIn(listAll(s.repositories)))
	s.handleREST("GET /v1/assets", loggedIn(s.listAssets))
	s.handleREST("GET /internal/ui/user", loggedIn(ownAccount))
	s.handleREST("PUT /internal/ui/user", loggedIn(s.updateOwnAccount))
	s.handle("/repository/{repository}/{path...}", loggedIn(s.serveContent))
	s.handle("/", func(call) reply { return reply{status: http.StatusNotFound} })
}

func (s *Server) handleREST(pattern string, handle handler) {
	s.handle(strings.Replace(pattern, " ", " "+restPrefix, 1), handle)
}

func (s *Server) handle(pattern string, handle handler) {
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		status, data := s.answer(w.Header(), call{Request: r, body: body}, handle)
		w.WriteHeader(status)
		_, _ = w.Write(data)
	})
}

func (s *Server) answer(header http.Header, c call, handle handler) (status int, data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.caller, status = s.authenticate(c.Request); status != http.StatusOK {
		if status == http.StatusTooManyRequests {
			header.Set("Retry-After", "30")
		}
		return status, nil
	}
	result := handle(c)
	switch body := result.body.(type) {
	case nil:
	case plainText:
		header.Set("Content-Type", "text/plain")
		data = []byte(body)
	default:
		header.Set("Content-Type", "application/json")
		var err error
		if data, err = json.Marshal(body); err != nil {
			return http.StatusInternalServerError, nil
		}
	}
	return result.status, data
}

func listAll[T any](table map[string]*T) handler {
	return func(call) reply {
		all := make([]*T, 0, len(table))
		for _, name := range slices.Sorted(maps.Keys(table)) {
			all = append(all, table[name])
		}
		return reply{http.StatusOK, all}
	}
}

func readOne[T any](s *Server, what string, table map[string]*T) handler {
	return func(c call) reply {
		if found := table[c.PathValue("id")]; found != nil {
			return reply{http.StatusOK, found}
		}
		return s.notFound(what, c.PathValue("id"))
	}
}

// withBody decodes the call's JSON for use. Unknown fields are ignored.
func withBody[T any](s *Server, c call, use func(T) reply) reply {
	if !strings.HasPrefix(c.Header.Get("Content-Type"), "application/json") {
		return reply{status: http.StatusUnsupportedMediaType}
	}
	var body T
	if err := json.Unmarshal(c.body, &body); err != nil {
		return s.refuse(http.StatusBadRequest, "Could not process the input: %v", err)
	}
	return use(body)
}

// refuse answers a broken business rule. The message carries quotes of its own.
func (s *Server) refuse(status int, format string, args ...any) reply {
	message := fmt.Sprintf(format, args...)
	if s.minor <= 41 {
		return reply{status, message}
	}
	return reply{status, problem{ID: "*", Message: `"` + message + `"`}}
}

func (s *Server) notFound(what, id string) reply {
	return s.refuse(http.StatusNotFound, "%s '%s' not found.", what, id)
}

func invalid(field, message string) reply {
	return reply{http.StatusBadRequest, []problem{{ID: field, Message: message}}}
}

func exception(class, message string) reply {
	return reply{http.StatusInternalServerError, plainText("ERROR: (ID 5f0c2a9e-41d7-4b6a-9c3e-7a1d08e2b6f4) " + class + ": " + message)}
}

// set returns the distinct items in descending order, since Nexus promises no order. It is never nil.
func set(items []string) []string {
	distinct := append([]string{}, slices.Compact(slices.Sorted(slices.Values(items)))...)
	slices.Reverse(distinct)
	return distinct
}

func without(items []string, gone string) []string {
	if !slices.Contains(items, gone) {
		return items
	}
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return item == gone })
}
