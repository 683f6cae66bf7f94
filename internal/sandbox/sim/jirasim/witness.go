package jirasim

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var roleNames = map[sim.Role]string{"admin": "Admin", "master": "Master", "developer": "Developer", "viewer": "Viewer"}

func (s *Server) HasAccount(login string) bool {
	return s.withUser(login, func(*user) {}) == nil
}

func (s *Server) CanLogIn(login, password string) (can bool) {
	err := s.withUser(login, func(u *user) { can = u.active && u.password == password && (s.isLicensed(u) || s.isAdmin(u)) })
	return err == nil && can
}

// WasInvited reports whether Jira mailed the person when their account was made.
func (s *Server) WasInvited(login string) (invited bool) {
	err := s.withUser(login, func(u *user) { invited = u.invited })
	return err == nil && invited
}

func (s *Server) HasProject(key string) bool {
	return s.withProject(key, func(*project) {}) == nil
}

// IsArchived reports whether the project is archived, with no restore under way.
func (s *Server) IsArchived(key string) (archived bool) {
	err := s.withProject(key, func(p *project) { archived = p.archived && p.readsUntilRestored == 0 })
	return err == nil && archived
}

func (s *Server) HasContent(key string) (has bool) {
	err := s.withProject(key, func(p *project) { has = len(p.issues)+len(p.components)+len(p.versions) > 0 })
	return err == nil && has
}

func (s *Server) IsSystemAdmin(login string) (is bool) {
	err := s.withUser(login, func(u *user) { is = s.isAdmin(u) })
	return err == nil && is
}

// HasSession reports whether the person has logged in since their sessions were last ended.
func (s *Server) HasSession(login string) (has bool) {
	err := s.withUser(login, func(u *user) { has = u.hasSession })
	return err == nil && has
}

func (s *Server) Roles(key, login string) (roles []sim.Role) {
	_ = s.withMember(key, login, func(p *project, u *user) { roles = p.rolesOf(actor{user: u}) })
	return roles
}

func (s *Server) GroupRoles(key, name string) (roles []sim.Role) {
	_ = s.withProject(key, func(p *project) { roles = p.rolesOf(actor{group: s.group(name)}) })
	return roles
}

func (p *project) rolesOf(one actor) (roles []sim.Role) {
	for r, held := range p.actors {
		if !held[one] {
			continue
		}
		name := sim.Role(strings.ToLower(r.name))
		if roleNames[name] == "" {
			name = sim.Role(r.name)
		}
		roles = append(roles, name)
	}
	slices.Sort(roles)
	return roles
}

// Permissions lists the sorted keys of all that the person may do in the project. An empty login is the anonymous user.
func (s *Server) Permissions(key, login string) (held []string) {
	_ = s.withProject(key, func(p *project) {
		held = slices.DeleteFunc(s.projectPermissions(), func(permission string) bool { return !s.may(s.user(login), p, permission) })
	})
	slices.Sort(held)
	return held
}

func (s *Server) CanRead(key, login string) bool {
	return slices.Contains(s.Permissions(key, login), "BROWSE_PROJECTS")
}

func (s *Server) CanWrite(key, login string) bool {
	return slices.ContainsFunc(s.Permissions(key, login), func(permission string) bool {
		return !strings.HasPrefix(permission, "BROWSE_") && !strings.HasPrefix(permission, "VIEW_")
	})
}

// HasGrantBelow is always false: Jira grants nothing on a part of a project.
func (s *Server) HasGrantBelow(_, _ string) bool { return false }
