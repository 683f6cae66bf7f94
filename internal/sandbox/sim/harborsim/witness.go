package harborsim

import (
	"cmp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// imageBytes is the size of the image that AddContent stores and CanWrite tries to push.
const imageBytes = 4096

var modelRoles = map[roleID]sim.Role{
	roleProjectAdmin: "admin", roleMaintainer: "master", roleDeveloper: "developer", roleGuest: "viewer",
}

// look reads under the lock. The project and the user are nil where missing.
func look[T any](s *Server, key, login string, read func(*project, *user) T) T {
	s.mu.Lock()
	defer s.mu.Unlock()
	return read(s.projectsByName[strings.ToLower(key)], s.userNamed(login))
}

func (s *Server) HasAccount(login string) bool {
	return look(s, "", login, func(_ *project, u *user) bool { return u != nil })
}

func (s *Server) CanLogIn(login, password string) bool {
	return look(s, "", login, func(_ *project, u *user) bool {
		if entry := s.directory.person(login); entry != nil && s.options.AuthMode == LDAPAuth {
			return password != "" && entry.password == password
		}
		return u != nil && password != "" && u.password == password
	})
}

func (s *Server) IsSystemAdmin(login string) bool {
	return look(s, "", login, func(_ *project, u *user) bool { return s.callerFor(u).sysadmin() })
}

func (s *Server) HasProject(key string) bool {
	return look(s, key, "", func(p *project, _ *user) bool { return p != nil })
}

func (s *Server) HasContent(key string) bool {
	return look(s, key, "", func(p *project, _ *user) bool { return p != nil && len(p.repositories) > 0 })
}

func (s *Server) Roles(key, login string) []sim.Role {
	return look(s, key, login, func(p *project, u *user) []sim.Role {
		if p == nil || u == nil {
			return nil
		}
		return p.members[u.entity()].roles()
	})
}

// levelTitles are the roles as Harbor's portal names them.
var levelTitles = map[roleID]string{
	roleProjectAdmin: "Project Admin", roleMaintainer: "Maintainer", roleDeveloper: "Developer",
	roleGuest: "Guest", roleLimitedGuest: "Limited Guest",
}

// Permissions is the highest of the person's own role and those of their groups, or nothing.
func (s *Server) Permissions(key, login string) []string {
	return look(s, key, login, func(p *project, u *user) []string {
		if p == nil {
			return nil
		}
		roles := s.asLoggedIn(login, u).rolesIn(p)
		for _, role := range rolesByRank {
			if slices.Contains(roles, role) {
				return []string{levelTitles[role]}
			}
		}
		return nil
	})
}

func (s *Server) GroupRoles(key, name string) []sim.Role {
	return look(s, key, "", func(p *project, _ *user) []sim.Role {
		g := s.groupNamed(name)
		if entry := s.directory.groupNamed(name); entry != nil {
			g = s.groupFor(entry.name, entry.dn)
		}
		if p == nil || g == nil {
			return nil
		}
		return p.members[g.entity()].roles()
	})
}

func (m *membership) roles() []sim.Role {
	if m == nil || roleNames[m.role] == "" {
		return nil
	}
	return []sim.Role{cmp.Or(modelRoles[m.role], sim.Role(roleNames[m.role]))}
}

// asLoggedIn is the person as their next log-in would find them, also if it is their first.
func (s *Server) asLoggedIn(login string, u *user) caller {
	if entry := s.directory.person(login); u == nil && entry != nil {
		u = &user{name: entry.login}
	}
	return s.callerFor(u)
}

func (s *Server) canPull(c caller, p *project) bool {
	return p != nil && s.can(c, p, right{"repository", "pull"})
}

func (s *Server) canPush(c caller, p *project) bool {
	return p != nil && p.registryID == 0 && s.can(c, p, right{"repository", "push"}) && s.hasRoom(p, imageBytes)
}

func (s *Server) CanRead(key, login string) bool {
	return look(s, key, login, func(p *project, u *user) bool { return s.canPull(s.asLoggedIn(login, u), p) })
}

// CanWrite reports whether the person could push a new image.
func (s *Server) CanWrite(key, login string) bool {
	return look(s, key, login, func(p *project, u *user) bool { return s.canPush(s.asLoggedIn(login, u), p) })
}

func (s *Server) RobotCan(key, login, secret string) (read, write bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, p := s.robots[login], s.projectsByName[strings.ToLower(key)]
	if r == nil || r.secret != secret || !r.works(s.now()) {
		return false, false
	}
	return s.canPull(caller{robot: r}, p), s.canPush(caller{robot: r}, p)
}

// RobotSecrets is never more than one.
func (s *Server) RobotSecrets(key, name string) int {
	return look(s, "", "", func(*project, *user) int {
		if r := s.robots[robotPrefix+strings.ToLower(key)+"+"+name]; r != nil && r.works(s.now()) {
			return 1
		}
		return 0
	})
}

// HasGrantBelow is always false: Harbor grants nothing on single repositories.
func (s *Server) HasGrantBelow(_, _ string) bool { return false }
