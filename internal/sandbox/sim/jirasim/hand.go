package jirasim

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

func (s *Server) withUser(login string, use func(*user)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.user(login) == nil {
		return fmt.Errorf("there is no user %q", login)
	}
	use(s.user(login))
	return nil
}

func (s *Server) withProject(key string, use func(*project)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.projects[key] == nil {
		return fmt.Errorf("there is no project %q", key)
	}
	use(s.projects[key])
	return nil
}

func (s *Server) withMember(key, login string, use func(*project, *user)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.projects[key] == nil || s.user(login) == nil {
		return fmt.Errorf("there is no project %q or no user %q", key, login)
	}
	use(s.projects[key], s.user(login))
	return nil
}

func (s *Server) AddAccount(login, email, fullName, password string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.user(login) != nil {
		return fmt.Errorf("the user %q exists", login)
	}
	s.groups[licensedGroup].members[s.addUser(login, email, fullName, password)] = true
	return nil
}

func (s *Server) DeleteAccount(login string) error { return s.withUser(login, s.removeUser) }

func (s *Server) SetLocked(login string, locked bool) error {
	return s.withUser(login, func(u *user) { u.active = !locked })
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.withUser(login, func(u *user) { s.groups[adminGroup].members[u] = true })
}

func (s *Server) AddContent(key string) error {
	return s.withProject(key, func(p *project) {
		s.addIssue(p, "Keep the books", s.user(adminName)).attachments = []attachment{{"ledger.csv", 4096}}
	})
}

func (s *Server) DeleteProject(key string) error { return s.withProject(key, s.removeProject) }

// Widen moves the project to the default scheme, which lets every licensed user in.
func (s *Server) Widen(key string) error {
	return s.withProject(key, func(p *project) { p.scheme = s.schemes[0] })
}

func (s *Server) GiveRole(key, login string, role sim.Role) error {
	if roleNames[role] == "" {
		return fmt.Errorf("there is no role %q", role)
	}
	return s.AddToRole(key, login, roleNames[role])
}

func (s *Server) GiveOddLevel(key, login string) error {
	return s.AddToRole(key, login, "Administrators")
}

// AddToRole puts the person in any project role, which it defines if need be.
func (s *Server) AddToRole(key, login, name string) error {
	return s.withMember(key, login, func(p *project, u *user) { p.actorsOf(s.addRole(name))[actor{user: u}] = true })
}

func (s *Server) TakeRoles(key, login string) error {
	return s.withMember(key, login, (*project).dropUser)
}

func (s *Server) GrantGroup(key, name string) error {
	return s.withProject(key, func(p *project) { p.actorsOf(s.addRole("Developer"))[actor{group: s.addGroup(name)}] = true })
}

func (s *Server) GrantBelow(_, _ string) error { return sim.ErrNoSuchThing }

func (s *Server) RenameAccount(login, newLogin string) error {
	if s.HasAccount(newLogin) {
		return fmt.Errorf("the user %q exists", newLogin)
	}
	return s.withUser(login, func(u *user) { s.rename(u, newLogin) })
}

// RenameProject leaves the former key leading to the project.
func (s *Server) RenameProject(key, newKey string) error {
	return s.withProject(key, func(p *project) { p.key, s.projects[newKey] = newKey, p })
}

// DeleteInDirectory removes the person from the external directory alone: their roles stay.
func (s *Server) DeleteInDirectory(login string) error {
	return s.withUser(login, func(u *user) {
		delete(s.users, strings.ToLower(u.name))
		u.gone, s.gone = true, append(s.gone, u)
	})
}

// AddStockProject makes a software project on the stock scheme, with the roles that its template brings.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	err := s.withUser(founder, func(*user) {
		s.addProject(projectInput{Key: key, Name: "Project " + key, Lead: founder, Type: "software"}, s.schemes[1])
	})
	return cmp.Or(err, s.AddToRole(key, founder, "Administrators"), s.AddToRole(key, colleague, "Developers"))
}

func (s *Server) AddGroup(name string, logins ...string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	g := s.addGroup(name)
	for _, login := range logins {
		if s.user(login) == nil {
			return fmt.Errorf("there is no user %q", login)
		}
		g.members[s.user(login)] = true
	}
	return nil
}

// NestGroup makes inner a member of outer.
func (s *Server) NestGroup(outer, inner string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	g := s.addGroup(outer)
	g.nested = append(g.nested, s.addGroup(inner))
}

// DeleteGroup deletes the group in Jira, which takes it out of every role. Jira cannot rename a group.
func (s *Server) DeleteGroup(name string) error {
	return s.removeGroup(name, func(g *group) {
		for _, r := range s.roles {
			delete(r.defaults, actor{group: g})
		}
		for _, p := range s.projects {
			for _, held := range p.actors {
				delete(held, actor{group: g})
			}
		}
	})
}

// DeleteGroupInDirectory removes the group from the external directory alone: its roles stay.
func (s *Server) DeleteGroupInDirectory(name string) error {
	return s.removeGroup(name, func(*group) {})
}

func (s *Server) removeGroup(name string, cleanUp func(*group)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	g := s.group(name)
	if g == nil {
		return fmt.Errorf("there is no group %q", name)
	}
	delete(s.groups, strings.ToLower(name))
	g.members = nil
	g.nested = nil
	cleanUp(g)
	return nil
}
