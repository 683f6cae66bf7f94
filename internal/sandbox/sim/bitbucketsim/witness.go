package bitbucketsim

import (
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var roleLevels = map[sim.Role]level{"viewer": projectRead, "developer": projectWrite, "master": repoCreate, "admin": projectAdmin}

// observe looks at a project and a person, and gives the zero value if either is missing.
func observe[T any](s *Server, key, login string, look func(*project, *user) T) (seen T) {
	_ = s.changeMember(key, login, func(p *project, person *user) { seen = look(p, person) })
	return seen
}

func (s *Server) HasAccount(login string) bool { return s.changeUser(login, func(*user) {}) == nil }

func (s *Server) CanLogIn(login, password string) (can bool) {
	_ = s.changeUser(login, func(person *user) {
		can = person.password == password && !person.disabled && s.globalLevel(person) != none
	})
	return can
}

func (s *Server) HasProject(key string) bool { return s.changeProject(key, func(*project) {}) == nil }

func (s *Server) HasContent(key string) (has bool) {
	_ = s.changeProject(key, func(p *project) { has = len(p.repositories) > 0 })
	return has
}

func (s *Server) Roles(key, login string) []sim.Role {
	return observe(s, key, login, func(p *project, person *user) []sim.Role {
		return rolesAt(p.users[person])
	})
}

func rolesAt(held level) []sim.Role {
	return where(slices.Collect(maps.Keys(roleLevels)), func(role sim.Role) bool { return roleLevels[role] == held })
}

func (s *Server) GroupRoles(key, name string) (roles []sim.Role) {
	_ = s.changeProject(key, func(p *project) { roles = rolesAt(p.groups[s.groups[strings.ToLower(name)]]) })
	return roles
}

// Permissions has the person's effective project permission, if any.
func (s *Server) Permissions(key, login string) []string {
	return observe(s, key, login, func(p *project, person *user) []string {
		if effective := s.projectLevel(p, person); effective != none {
			return []string{effective.String()}
		}
		return nil
	})
}

func (s *Server) IsSystemAdmin(login string) (is bool) {
	_ = s.changeUser(login, func(person *user) { is = s.globalLevel(person) >= admin })
	return is
}

func (s *Server) CanRead(key, login string) bool { return observe(s, key, login, s.seesProject) }

// CanWrite is true for those who can push to a live repository, or make one.
func (s *Server) CanWrite(key, login string) bool {
	return observe(s, key, login, func(p *project, person *user) bool {
		held := s.projectLevel(p, person)
		return held >= repoCreate || (held == projectWrite && len(p.repositories) == 0) ||
			slices.ContainsFunc(p.repositories, func(r *repository) bool { return !r.archived && s.repositoryLevel(r, person) >= repoWrite })
	})
}

func (s *Server) HasGrantBelow(key, login string) bool {
	return observe(s, key, login, func(p *project, person *user) bool {
		return slices.ContainsFunc(p.repositories, func(r *repository) bool { return r.users[person] != none })
	})
}

// CanOnRepository tells whether the person can clone, push, and change the settings and permissions of one repository.
func (s *Server) CanOnRepository(key, name, login string) (read, write, administer bool) {
	var archived bool
	effective := observe(s, key, login, func(p *project, person *user) level {
		r := p.repository(slugOf(name))
		if r == nil || person.disabled || s.globalLevel(person) == none {
			return none
		}
		archived = r.archived
		return s.repositoryLevel(r, person)
	})
	return effective >= repoRead, effective >= repoWrite && !archived, effective >= repoAdmin
}

// Actions lists what the person may do in a repository of the project, in the words of the vendor's table.
func (s *Server) Actions(key, slug, login string) []string {
	return observe(s, key, login, func(p *project, person *user) (actions []string) {
		r := p.repository(slug)
		if r == nil {
			return nil
		}
		inProject, inRepository := s.projectLevel(p, person), s.repositoryLevel(r, person)
		allowed := map[string]bool{
			"Browse":       inRepository >= repoRead,
			"Clone / Pull": inRepository >= repoRead,
			"Create, browse, comment on pull request": inRepository >= repoRead && !r.archived,
			"Merge pull request":                      inRepository >= repoWrite && !r.archived,
			"Push":                                    inRepository >= repoWrite && !r.archived,
			"Create repositories":                     inProject >= repoCreate,
			"Edit settings / permissions":             inProject >= projectAdmin,
		}
		return where(slices.Sorted(maps.Keys(allowed)), func(action string) bool { return allowed[action] })
	})
}

// User is what the server holds about a person.
type User struct {
	Slug, DisplayName, Email, Password string
	// Permission is the global permission that the person holds directly.
	Permission string
	// Groups are sorted.
	Groups []string
}

// User returns the zero value for someone who does not exist.
func (s *Server) User(login string) (held User) {
	_ = s.changeUser(login, func(person *user) {
		held = User{person.slug, person.displayName, person.email, person.password, s.global.users[person].String(), nil}
		for _, joined := range slices.SortedFunc(maps.Keys(person.groups), byName) {
			held.Groups = append(held.Groups, joined.name)
		}
	})
	return held
}

// Repository is what the server holds about a repository.
type Repository struct {
	Archived bool
	Labels   []string
}

// Repositories are a project's repositories, by slug.
func (s *Server) Repositories(key string) map[string]Repository {
	held := map[string]Repository{}
	_ = s.changeProject(key, func(p *project) {
		for _, r := range p.repositories {
			held[r.slug] = Repository{Archived: r.archived, Labels: append([]string(nil), r.labels...)}
		}
	})
	return held
}
