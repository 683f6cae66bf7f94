package nexussim

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
)

// AddStockProject makes what the vendor's guide to content selectors does, since Nexus itself has no projects:
// a selector for the team's images, and a role with every action beside one that pushes.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	name := key + "-docker"
	give := func(word string, actions ...string) func(*user) error {
		return func(u *user) error {
			err := s.putSelector(selector{Name: name, Expression: fmt.Sprintf(`path == "/v2/" or path =^ "/v2/%s/"`, strings.ToLower(key))})
			s.privileges[name+"-"+word] = &privilege{
				Type: selectorType, Name: name + "-" + word, Actions: actions, Format: "docker", Repository: dockerRegistry, ContentSelector: name,
			}
			return errors.Join(err, s.assign(u, s.putRole(role{ID: key + "-" + word, Privileges: []string{name + "-" + word}}).ID))
		}
	}
	return errors.Join(
		s.withUser(founder, give("admin", "ALL")),
		s.withUser(colleague, give("developer", actionBrowse, actionRead, actionAdd, actionEdit)),
	)
}

// Meddlings go through the routes, which refuse what the person's roles do not allow.
func (s *Server) Meddlings(key string) map[string]func(login, password string) string {
	send := func(method string, request func(login string) (path, body string)) func(login, password string) string {
		return func(login, password string) string {
			path, body := request(login)
			r := httptest.NewRequest(method, path, strings.NewReader(body))
			r.Header.Set("Content-Type", "application/json")
			r.SetBasicAuth(login, password)
			s.ServeHTTP(httptest.NewRecorder(), r)
			return login
		}
	}
	profile := func(name, email string) func(login, password string) string {
		return send(http.MethodPut, func(login string) (string, string) {
			return restPrefix + "/internal/ui/user", fmt.Sprintf(`{"userId":%q,"firstName":%q,"lastName":%[2]q,"email":%q}`, login, name, email)
		})
	}
	return map[string]func(login, password string) string{
		"blank names":                 profile(" ", "blank@example.com"),
		"an address with no domain":   profile("Someone", "someone@localhost"),
		"the administrator's address": profile("Administrator", "admin@example.com"),
		"an upload": send(http.MethodPut, func(login string) (string, string) {
			s.mu.Lock()
			defer s.mu.Unlock()
			p := s.placesOf(key)[0]
			return "/repository/" + p.in.Name + p.prefix + url.PathEscape(login) + "/manifests/1", "{}"
		}),
	}
}

// SetDefaultRole switches on the capability that gives a role to everyone who logs in.
func (s *Server) SetDefaultRole(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.defaultRole = id
	s.activate("DefaultRole")
}

// AddGroup puts a directory's users into the group. Local users have no groups: they get an empty role of its name.
func (s *Server) AddGroup(group string, logins ...string) (err error) {
	for _, login := range logins {
		err = errors.Join(err, s.withUser(login, func(u *user) error {
			if u.Source != localSource {
				u.ExternalRoles = set(append(u.ExternalRoles, group))
				return nil
			}
			return s.assign(u, s.putRole(*cmp.Or(s.roles[group], &role{ID: group})).ID)
		}))
	}
	if len(logins) == 0 {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.activate("LdapRealm")
	}
	return err
}

// RenameGroup renames it in the directory. The role that maps it keeps the former name.
func (s *Server) RenameGroup(group, newName string) error { return s.replaceGroup(group, newName) }

// DeleteGroup deletes it in the directory. The role that maps it stays.
func (s *Server) DeleteGroup(group string) error { return s.replaceGroup(group) }

// replaceGroup also moves the local users that AddGroup has put into the group's role.
func (s *Server) replaceGroup(group string, successors ...string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	isGroup := func(name string) bool { return name == group }
	for _, u := range s.users {
		if slices.ContainsFunc(u.ExternalRoles, isGroup) {
			u.ExternalRoles = set(append(slices.DeleteFunc(u.ExternalRoles, isGroup), successors...))
		}
		if u.Source != localSource || !slices.ContainsFunc(u.Roles, isGroup) {
			continue
		}
		u.Roles = slices.DeleteFunc(u.Roles, isGroup)
		for _, successor := range successors {
			if err := s.assign(u, s.putRole(*cmp.Or(s.roles[successor], &role{ID: successor})).ID); err != nil {
				return err
			}
		}
	}
	return nil
}
