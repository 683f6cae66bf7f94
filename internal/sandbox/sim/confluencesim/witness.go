package confluencesim

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// SpaceRecord is what the site holds about a space.
type SpaceRecord struct {
	Name, Description string
	Archived          bool
	// Anonymous and Groups have the permissions that are granted to them, by their headings.
	Anonymous []string
	Groups    map[string][]string
}

// UserRecord is what the site holds about a user.
type UserRecord struct {
	Key, Name, FullName, Email string
	Deactivated, Invited       bool
}

func headings(ticked func(right) bool) (found []string) {
	for _, c := range columns {
		if ticked(c.right) {
			found = append(found, c.heading)
		}
	}
	return found
}

func (a acl) headings(holder subject) []string {
	return headings(func(one right) bool { return slices.Contains(a[holder], one) })
}

func (s *Server) named(key, login string) (*space, *user) {
	return s.spaces[strings.ToLower(key)], s.usersByName[strings.ToLower(login)]
}

// Space is the zero record for a space that does not exist.
func (s *Server) Space(key string) SpaceRecord {
	defer s.enter()()
	place, _ := s.named(key, "")
	if place == nil {
		return SpaceRecord{}
	}
	record := SpaceRecord{
		Name: place.name, Description: place.description, Archived: place.archived,
		Anonymous: place.acl.headings(subject{}), Groups: map[string][]string{},
	}
	for holder := range place.acl {
		if holder.group != "" {
			record.Groups[holder.group] = place.acl.headings(holder)
		}
	}
	return record
}

// User is the zero record for a user who does not exist.
func (s *Server) User(login string) UserRecord {
	defer s.enter()()
	_, person := s.named("", login)
	if person == nil {
		return UserRecord{}
	}
	return UserRecord{
		Key: person.key, Name: person.name, FullName: person.fullName, Email: person.email,
		Deactivated: person.deactivated, Invited: person.invited,
	}
}

// Permissions lists, by their headings and sorted, all that the person can do in the space, by whatever way.
func (s *Server) Permissions(key, login string) []string {
	defer s.enter()()
	place, person := s.named(key, login)
	held := headings(func(one right) bool { return place != nil && s.may(person, place, one) })
	slices.Sort(held)
	return held
}

func (s *Server) HasAccount(login string) bool { return s.User(login).Key != "" }

func (s *Server) CanLogIn(login, password string) bool {
	defer s.enter()()
	_, person := s.named("", login)
	return person != nil && person.password == password && s.licensed(person)
}

func (s *Server) IsSystemAdmin(login string) bool {
	defer s.enter()()
	_, person := s.named("", login)
	return person != nil && (s.hasGlobal(person, administerSite) || s.hasGlobal(person, administerSystem))
}

func (s *Server) HasProject(key string) bool {
	defer s.enter()()
	place, _ := s.named(key, "")
	return place != nil && !place.doomed
}

func (s *Server) HasContent(key string) bool {
	defer s.enter()()
	place, _ := s.named(key, "")
	return place != nil && slices.ContainsFunc(place.contents, func(item *content) bool {
		return item != place.stockHome || item.version > 1
	})
}

func (s *Server) Roles(key, login string) []sim.Role {
	defer s.enter()()
	place, person := s.named(key, login)
	if person == nil {
		return nil
	}
	return place.rolesOf(subject{userKey: person.key})
}

func (s *Server) GroupRoles(key, group string) []sim.Role {
	defer s.enter()()
	place, _ := s.named(key, "")
	return place.rolesOf(subject{group: group})
}

func (p *space) rolesOf(holder subject) []sim.Role {
	if p == nil || p.acl[holder] == nil {
		return nil
	}
	for _, role := range roles {
		if slices.Equal(p.acl[holder], slices.Sorted(slices.Values(rightsOf(role)))) {
			return []sim.Role{role}
		}
	}
	return []sim.Role{sim.Role(strings.Join(p.acl.headings(holder), ", "))}
}

func (s *Server) CanRead(key, login string) bool { return len(s.Permissions(key, login)) > 0 }

func (s *Server) CanWrite(key, login string) bool {
	defer s.enter()()
	place, person := s.named(key, login)
	return place != nil && slices.ContainsFunc(spaceRights, func(one right) bool {
		return one != view && one != export && s.may(person, place, one)
	})
}

// HasGrantBelow is always false: page restrictions only take away what the space grants.
func (*Server) HasGrantBelow(string, string) bool { return false }
