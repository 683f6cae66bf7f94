package bitbucketsim

import (
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

func change[T any](s *Server, entries map[string]*T, name string, apply func(*T) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := entries[strings.ToLower(name)]
	if entry == nil {
		return fmt.Errorf("%s does not exist", name)
	}
	return apply(entry)
}

func (s *Server) changeUser(login string, apply func(*user)) error {
	return change(s, s.users, login, func(person *user) error { apply(person); return nil })
}

func (s *Server) changeProject(key string, apply func(*project)) error {
	return change(s, s.projects, key, func(p *project) error { apply(p); return nil })
}

func (s *Server) changeMember(key, login string, apply func(*project, *user)) error {
	return change(s, s.projects, key, func(p *project) error {
		person := s.users[strings.ToLower(login)]
		if person == nil {
			return fmt.Errorf("%s does not exist", login)
		}
		apply(p, person)
		return nil
	})
}

// AddAccount licenses the account through the default group.
func (s *Server) AddAccount(login, email, fullName, password string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users[strings.ToLower(login)] != nil {
		return fmt.Errorf("%s already exists", login)
	}
	s.addUser(login, email, fullName, password).groups[s.ensureGroup(defaultGroup)] = true
	return nil
}

func (s *Server) DeleteAccount(login string) error { return s.changeUser(login, s.removeUser) }

func (s *Server) SetLocked(login string, locked bool) error {
	return s.changeUser(login, func(person *user) {
		if !locked {
			person.groups[s.ensureGroup(defaultGroup)] = true
			return
		}
		delete(s.global.users, person)
		maps.DeleteFunc(person.groups, func(g *group, _ bool) bool { return s.global.groups[g] != none })
	})
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.changeUser(login, func(person *user) { s.global.users[person] = sysAdmin })
}

func (s *Server) addNumberedRepository(p *project) {
	s.addRepository(p, fmt.Sprintf("repository-%d", s.nextID()))
}

func (s *Server) AddContent(key string) error {
	return s.changeProject(key, s.addNumberedRepository)
}

// AddRepository adds a repository to the project.
func (s *Server) AddRepository(key, name string) error {
	return change(s, s.projects, key, func(p *project) error {
		if p.repository(slugOf(name)) != nil {
			return fmt.Errorf("%s already exists", name)
		}
		s.addRepository(p, name)
		return nil
	})
}

// RenameRepository changes a repository's name, and its slug with it.
func (s *Server) RenameRepository(key, name, newName string) error {
	return s.relocateRepository(key, name, key, newName)
}

// MoveRepository moves a repository to another project. It keeps its ID and its own permissions.
func (s *Server) MoveRepository(key, name, newKey string) error {
	return s.relocateRepository(key, name, newKey, name)
}

func (s *Server) relocateRepository(key, name, newKey, newName string) error {
	return change(s, s.projects, key, func(p *project) error {
		r, target := p.repository(slugOf(name)), s.projects[strings.ToLower(newKey)]
		if r == nil || target == nil || target.repository(slugOf(newName)) != nil {
			return fmt.Errorf("%s does not exist, or there is no room for %s in %s", name, newName, newKey)
		}
		p.repositories = where(p.repositories, func(other *repository) bool { return other != r })
		r.project = target
		r.name = newName
		r.slug = slugOf(newName)
		target.repositories = append(target.repositories, r)
		return nil
	})
}

func (s *Server) DeleteProject(key string) error {
	return s.changeProject(key, func(p *project) { delete(s.projects, strings.ToLower(p.key)) })
}

// Widen makes the project public and lets every user write.
func (s *Server) Widen(key string) error {
	return s.changeProject(key, func(p *project) { p.public, p.defaults[projectWrite] = true, true })
}

func (s *Server) GiveRole(key, login string, role sim.Role) error {
	if roleLevels[role] == none {
		return fmt.Errorf("%q is not a role", role)
	}
	return s.changeMember(key, login, func(p *project, person *user) { p.users[person] = roleLevels[role] })
}

// GiveOddLevel has nothing to give: each of the four project permissions is a role.
func (s *Server) GiveOddLevel(string, string) error { return sim.ErrNoSuchThing }

func (s *Server) TakeRoles(key, login string) error {
	return s.changeMember(key, login, func(p *project, person *user) { delete(p.users, person) })
}

func (s *Server) GrantGroup(key, name string) error {
	return s.changeProject(key, func(p *project) { p.groups[s.ensureGroup(name)] = projectWrite })
}

func (s *Server) GrantBelow(key, login string) error {
	return s.changeMember(key, login, func(p *project, person *user) {
		if len(p.repositories) == 0 {
			s.addNumberedRepository(p)
		}
		p.repositories[0].users[person] = repoAdmin
	})
}

func (s *Server) RenameAccount(login, newLogin string) error {
	return change(s, s.users, login, func(person *user) error {
		if !s.rename(person, newLogin) {
			return fmt.Errorf("%s already exists", newLogin)
		}
		return nil
	})
}

func (s *Server) RenameProject(key, newKey string) error {
	return change(s, s.projects, key, func(p *project) error { return asError(s.saveProject(p, projectRequest{Key: &newKey})) })
}

func asError(refusal *answer) error {
	if refusal == nil {
		return nil
	}
	return errors.New(string(refusal.body))
}

// AddStockProject makes the founder the project's admin, and lets the colleague write.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	err := change(s, s.users, founder, func(person *user) error {
		return asError(s.saveProject(s.newProject(person), projectRequest{Key: &key, Name: &key}))
	})
	if err != nil {
		return err
	}
	return s.GiveRole(key, colleague, "developer")
}

func (s *Server) AddGroup(name string, logins ...string) error {
	s.mu.Lock()
	joined := s.ensureGroup(name)
	s.mu.Unlock()
	for _, login := range logins {
		if err := s.changeUser(login, func(person *user) { person.groups[joined] = true }); err != nil {
			return err
		}
	}
	return nil
}

// DeleteGroup deletes a group. Bitbucket cannot rename one.
func (s *Server) DeleteGroup(name string) error {
	return change(s, s.groups, name, func(g *group) error {
		s.removeGroup(g)
		return nil
	})
}

// MoveToDirectory makes the account one of a read-only LDAP directory, which may have disabled it.
func (s *Server) MoveToDirectory(login string, disabled bool) error {
	return s.changeUser(login, func(person *user) { person.external, person.disabled = true, disabled })
}

// NestGroup makes a group a member of the default group, which licenses its members.
func (s *Server) NestGroup(name string) error {
	if strings.EqualFold(name, defaultGroup) {
		return fmt.Errorf("%s cannot be a member of itself", name)
	}
	return change(s, s.groups, name, func(g *group) error {
		g.parent = s.ensureGroup(defaultGroup)
		return nil
	})
}

// RevokeToken makes Token invalid.
func (s *Server) RevokeToken() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tokenRevoked = true
}
