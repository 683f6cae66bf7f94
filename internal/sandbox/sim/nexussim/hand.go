package nexussim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

func (s *Server) AddAccount(login, email, fullName, password string) error {
	first, last, _ := strings.Cut(fullName, " ")
	return s.addUser(&user{password: password, userView: userView{
		UserID: login, FirstName: first, LastName: cmp.Or(last, first), EmailAddress: email, Source: localSource, Status: statusActive,
	}})
}

// AddDirectoryUser puts a person into LDAP, in those groups, with neither a name nor an address.
func (s *Server) AddDirectoryUser(login, password string, groups ...string) error {
	return s.addUser(&user{password: password, userView: userView{
		UserID: login, Source: "LDAP", Status: statusActive, ReadOnly: true, ExternalRoles: groups,
	}})
}

func (s *Server) addUser(u *user) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users.find(u.UserID, u.Source) != nil {
		return fmt.Errorf("the user %s exists", u.UserID)
	}
	s.users.add(u)
	if u.Source != localSource {
		s.activate("LdapRealm")
	}
	return nil
}

func (s *Server) activate(realm string) {
	if !slices.Contains(s.realms, realm) {
		s.realms = append(s.realms, realm)
	}
}

// SetHidden has the directory stop or resume returning a user. Nexus keeps their roles meanwhile.
func (s *Server) SetHidden(login string, hidden bool) error {
	return s.withUser(login, func(u *user) error {
		u.hidden = hidden
		return nil
	})
}

// IssueUserToken lets the two codes stand in for the user's name and password.
func (s *Server) IssueUserToken(login, nameCode, passCode string) error {
	return s.withUser(login, func(u *user) error {
		s.tokens[nameCode] = userToken{passCode: passCode, owner: u}
		return nil
	})
}

func (s *Server) withUser(login string, change func(*user) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	u := s.users.find(login, "")
	if u == nil {
		return fmt.Errorf("there is no user %s", login)
	}
	return change(u)
}

func (s *Server) assign(u *user, id string) error {
	if s.roles[id] == nil {
		return fmt.Errorf("there is no role %s", id)
	}
	u.Roles = set(append([]string{id}, u.Roles...))
	return nil
}

func (s *Server) DeleteAccount(login string) error {
	return s.withUser(login, func(u *user) error {
		s.users.remove(u)
		return nil
	})
}

func (s *Server) SetLocked(login string, locked bool) error {
	return s.withUser(login, func(u *user) error {
		if u.Status = statusActive; locked {
			u.Status = statusDisabled
		}
		return nil
	})
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.withUser(login, func(u *user) error { return s.assign(u, "nx-admin") })
}

// AddContent works without the project too, since the repositories are shared.
func (s *Server) AddContent(key string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.placesOf(key) {
		s.store(p.in, p.prefix+sampleFile, []byte(`{"schemaVersion":2}`))
		s.filled[key] = append(s.filled[key], p)
	}
	return nil
}

func (s *Server) DeleteProject(key string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.placesOf(key) {
		for _, a := range p.in.under(p.prefix) {
			p.in.discard(a)
		}
	}
	roles, privileges, selectors := s.partNames(key)
	for _, id := range roles {
		s.dropRole(id)
	}
	for name, p := range s.privileges {
		if slices.Contains(privileges, name) || slices.Contains(selectors, p.ContentSelector) {
			s.dropPrivilege(name)
		}
	}
	for _, name := range selectors {
		delete(s.selectors, name)
	}
	return nil
}

// Widen lets viewers do everything to the project's content, or read every repository if it has none.
func (s *Server) Widen(key string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	viewer := s.roles[key+"-viewer"]
	if viewer == nil {
		return fmt.Errorf("there is no project %s", key)
	}
	if own := s.privileges[s.viewerPrivilege(key)]; own != nil {
		own.Actions = []string{"ALL"}
	} else {
		viewer.Privileges = set(append(viewer.Privileges, "nx-repository-view-*-*-read"))
	}
	return nil
}

func (s *Server) viewerPrivilege(key string) string {
	return key + "-" + s.placesOf(key)[0].kind + "-viewer"
}

func (s *Server) GiveRole(key, login string, role sim.Role) error {
	return s.withUser(login, func(u *user) error { return s.assign(u, key+"-"+string(role)) })
}

// GiveOddLevel gives a fifth role, KEY-auditor, made of one of the project's privileges.
func (s *Server) GiveOddLevel(key, login string) error {
	return s.withUser(login, func(u *user) error {
		name := s.viewerPrivilege(key)
		if s.privileges[name] == nil {
			return fmt.Errorf("there is no privilege %s", name)
		}
		return s.assign(u, s.putRole(role{ID: key + "-auditor", Privileges: []string{name}}).ID)
	})
}

func (s *Server) TakeRoles(key, login string) error {
	return s.withUser(login, func(u *user) error {
		u.Roles = slices.DeleteFunc(set(u.Roles), func(id string) bool { return strings.HasPrefix(id, key+"-") })
		return nil
	})
}

// GrantGroup maps a directory group: a role with the group's name contains the developers' role.
func (s *Server) GrantGroup(key, group string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.roles[key+"-developer"] == nil {
		return fmt.Errorf("there is no project %s", key)
	}
	mapped := cmp.Or(s.roles[group], &role{ID: group})
	mapped.Roles = append(mapped.Roles, key+"-developer")
	s.putRole(*mapped)
	return nil
}

// GrantBelow gives a role with all rights to one folder inside the project's path.
func (s *Server) GrantBelow(key, login string) error {
	return s.withUser(login, func(u *user) error {
		name, p := innerName(key), s.placesOf(key)[0]
		if err := s.putSelector(selector{Name: name, Expression: fmt.Sprintf("path =^ %q", p.prefix+innerFolder)}); err != nil {
			return err
		}
		s.privileges[name] = &privilege{
			Type: selectorType, Name: name, Actions: []string{"ALL"}, Format: p.in.Format, Repository: p.in.Name, ContentSelector: name,
		}
		return s.assign(u, s.putRole(role{ID: name, Privileges: []string{name}}).ID)
	})
}
