package confluencesim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

func (s *Server) changeUser(login string, change func(*user)) error {
	defer s.enter()()
	_, person := s.named("", login)
	if person == nil {
		return fmt.Errorf("no user %q", login)
	}
	change(person)
	return nil
}

func (s *Server) changeSpace(key string, change func(*space)) error {
	defer s.enter()()
	place, _ := s.named(key, "")
	if place == nil {
		return fmt.Errorf("no space %q", key)
	}
	change(place)
	return nil
}

func (s *Server) setRights(key, login string, rights []right) error {
	defer s.enter()()
	place, person := s.named(key, login)
	if place == nil || person == nil {
		return fmt.Errorf("no space %q or no user %q", key, login)
	}
	place.acl.set(subject{userKey: person.key}, rights)
	return nil
}

// AddAccount takes any spelling, as an external directory does.
func (s *Server) AddAccount(login, email, fullName, password string) error {
	defer s.enter()()
	if s.usersByName[strings.ToLower(login)] != nil {
		return fmt.Errorf("the user %q exists", login)
	}
	s.addUser(login, fullName, email, password)
	return nil
}

func (s *Server) DeleteAccount(login string) error { return s.changeUser(login, s.removeUser) }

// DeleteInDirectory removes the person from the external directory alone: their grants stay.
func (s *Server) DeleteInDirectory(login string) error {
	return s.changeUser(login, func(person *user) { person.unsynced = true })
}

func (s *Server) SetLocked(login string, locked bool) error {
	return s.changeUser(login, func(person *user) { person.deactivated = locked })
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.changeUser(login, func(person *user) { s.groups[AdminGroup][person] = true })
}

// AddSpace makes a private space of the owner's, with any key: that of a personal space starts with "~".
func (s *Server) AddSpace(key, owner string) error {
	defer s.enter()()
	place, person := s.named(key, owner)
	if place != nil || person == nil {
		return fmt.Errorf("the space %q exists, or the user %q does not", key, owner)
	}
	s.addSpace(key, key, person)
	return nil
}

func (s *Server) attach(container *content, bytes int64) {
	s.addContent(container.space, container, "attachment", fmt.Sprintf("file-%d.bin", len(container.children))).bytes = bytes
}

func (s *Server) AddContent(key string) error {
	return s.changeSpace(key, func(place *space) {
		s.attach(s.addContent(place, nil, "page", fmt.Sprintf("Notes %d", len(place.contents))), 4096)
	})
}

// Attach uploads a file of that size to a page or a blog post.
func (s *Server) Attach(contentID string, bytes int64) error {
	defer s.enter()()
	if s.contents[contentID] == nil {
		return fmt.Errorf("no content %q", contentID)
	}
	s.attach(s.contents[contentID], bytes)
	return nil
}

// ReplaceHomePage makes a page that was written a day after the space its home page, and purges the rest.
func (s *Server) ReplaceHomePage(key string) error {
	return s.changeSpace(key, func(place *space) {
		for _, item := range place.contents {
			delete(s.contents, item.id)
		}
		place.contents = nil
		place.home = s.addContent(place, nil, "page", "Handbook")
		place.stockHome = nil
		place.created = place.home.written.Add(-24 * time.Hour)
	})
}

func (s *Server) DeleteProject(key string) error { return s.changeSpace(key, s.removeSpace) }

// Widen lets anonymous users read and comment.
func (s *Server) Widen(key string) error {
	return s.changeSpace(key, func(place *space) { place.acl.add(subject{}, view, addComments) })
}

func (s *Server) GiveRole(key, login string, role sim.Role) error {
	if !slices.Contains(roles, role) {
		return fmt.Errorf("no role %q", role)
	}
	return s.setRights(key, login, rightsOf(role))
}

// GiveOddLevel lets the person view and export.
func (s *Server) GiveOddLevel(key, login string) error {
	return s.setRights(key, login, []right{view, export})
}

func (s *Server) TakeRoles(key, login string) error { return s.setRights(key, login, nil) }

func (s *Server) GrantGroup(key, group string) error {
	return s.changeSpace(key, func(place *space) {
		if s.groups[group] == nil {
			s.groups[group] = map[*user]bool{}
		}
		place.acl.add(subject{group: group}, view, addPages)
	})
}

// GrantBelow has nothing to grant: page restrictions only take away what the space grants.
func (*Server) GrantBelow(string, string) error { return sim.ErrNoSuchThing }

func (s *Server) RenameAccount(login, newLogin string) error {
	if s.HasAccount(newLogin) {
		return fmt.Errorf("the user %q exists", newLogin)
	}
	return s.changeUser(login, func(person *user) {
		delete(s.usersByName, strings.ToLower(person.name))
		person.name, s.usersByName[strings.ToLower(newLogin)] = newLogin, person
	})
}

// AddStockProject makes a space with the site's default grants, and ticks the same boxes for the colleague.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	return cmp.Or(
		s.AddSpace(key, founder),
		s.changeSpace(key, func(place *space) { place.acl.add(subject{group: UsersGroup}, defaultGrants...) }),
		s.setRights(key, colleague, defaultGrants))
}

func (s *Server) AddGroup(group string, logins ...string) error {
	defer s.enter()()
	if s.groups[group] == nil {
		s.groups[group] = map[*user]bool{}
	}
	for _, login := range logins {
		_, person := s.named("", login)
		if person == nil {
			return fmt.Errorf("no user %q", login)
		}
		s.groups[group][person] = true
	}
	return nil
}

// NestGroup makes the group inner a member of the group outer.
func (s *Server) NestGroup(outer, inner string) {
	defer s.enter()()
	s.nested[outer] = append(s.nested[outer], inner)
}

// DeleteGroup deletes the group in Confluence, with its permissions. Confluence cannot rename a group.
func (s *Server) DeleteGroup(group string) error {
	if err := s.DeleteGroupInDirectory(group); err != nil {
		return err
	}
	defer s.enter()()
	s.global.set(subject{group: group}, nil)
	for _, place := range s.spaces {
		place.acl.set(subject{group: group}, nil)
	}
	return nil
}

// DeleteGroupInDirectory removes the group from the external directory alone: its permissions stay.
func (s *Server) DeleteGroupInDirectory(group string) error {
	defer s.enter()()
	if s.groups[group] == nil {
		return fmt.Errorf("no group %q", group)
	}
	delete(s.groups, group)
	delete(s.nested, group)
	return nil
}
