package bitbucketsim

import (
	"maps"
	"net/http"
	"slices"
	"strings"
)

type group struct {
	name string
	// parent is a group that has this one as a member.
	parent *group
}

func (g *group) spelling() string { return g.name }

func showGroup(g *group) nameJSON { return nameJSON{Name: g.name} }

func (s *Server) ensureGroup(name string) *group {
	key := strings.ToLower(name)
	if s.groups[key] == nil {
		s.groups[key] = &group{name: name}
	}
	return s.groups[key]
}

// Spec, all routes. Unverified: a repeated join or leave (StrictRepeats). The spec gives /admin/users/more-members
// another route's text, so its meaning is read from its twin, more-non-members.
func (s *Server) routeGroups() {
	s.api("GET /groups", licensedUser, func(c *call) answer {
		return paged(s, c, s.filterGroups(c, slices.Collect(maps.Values(s.groups))), (*group).spelling)
	})
	s.api("GET /admin/groups", licensedUser, func(c *call) answer {
		return s.listGroups(c, slices.Collect(maps.Values(s.groups)))
	})
	s.api("POST /admin/groups", admin, s.createGroup)
	s.api("DELETE /admin/groups", admin, s.deleteGroup)
	s.api("GET /admin/groups/more-members", licensedUser, func(c *call) answer {
		wanted := lookUp(s, s.groups, c.query("context"))
		return paged(s, c, where(s.filterUsers(c), func(person *user) bool { return person.groups[wanted] }), s.showDetails)
	})
	s.api("GET /admin/users/more-members", licensedUser, func(c *call) answer {
		return s.withUser(c.query("context"), func(person *user) answer {
			return s.listGroups(c, slices.Collect(maps.Keys(person.groups)))
		})
	})
	s.api("POST /admin/users/add-groups", admin, s.joinGroups)
	s.api("POST /admin/users/remove-group", admin, s.leaveGroup)
}

func noSuchGroup(name string) answer {
	return failure(http.StatusNotFound, "user.NoSuchGroupException", "Group "+name+" does not exist.")
}

func (s *Server) listGroups(c *call, groups []*group) answer {
	return paged(s, c, s.filterGroups(c, groups), showGroup)
}

func (s *Server) filterGroups(c *call, groups []*group) []*group {
	slices.SortFunc(groups, byName)
	return where(groups, func(g *group) bool { return s.matches(g.name, c.query("filter")) })
}

func (s *Server) createGroup(c *call) answer {
	name := c.query("name")
	switch {
	case name == "" || length(name) > maxUserField:
		return invalid("name", "The name must be between 1 and 255 characters long.")
	case s.groups[strings.ToLower(name)] != nil:
		return failure(http.StatusConflict, "IntegrityException", "A group with this name already exists.")
	}
	return reply(http.StatusOK, showGroup(s.ensureGroup(name)))
}

func (s *Server) deleteGroup(c *call) answer {
	doomed := lookUp(s, s.groups, c.query("name"))
	if doomed == nil {
		return noSuchGroup(c.query("name"))
	}
	s.removeGroup(doomed)
	return reply(http.StatusOK, showGroup(doomed))
}

func (s *Server) removeGroup(doomed *group) {
	delete(s.groups, strings.ToLower(doomed.name))
	delete(s.global.groups, doomed)
	for _, person := range s.users {
		delete(person.groups, doomed)
	}
	if s.options.ListsDeletedGroups {
		return
	}
	for _, p := range s.projects {
		delete(p.groups, doomed)
		for _, r := range p.repositories {
			delete(r.groups, doomed)
		}
	}
}

func (s *Server) joinGroups(c *call) answer {
	type request struct {
		User   string
		Groups []string
	}
	return withBody(c, func(body request) answer {
		return s.withMutableUser(body.User, func(person *user) answer {
			joined := map[*group]bool{}
			for _, name := range body.Groups {
				g := lookUp(s, s.groups, name)
				switch {
				case g == nil:
					return noSuchGroup(name)
				case s.global.groups[g] > s.globalLevel(c.caller):
					return outranked()
				case s.global.groups[g] != none && s.lacksSeats(person):
					return noSeat()
				case person.groups[g] && s.options.StrictRepeats:
					return failure(http.StatusConflict, "IntegrityException", "The user is already a member of "+name+".")
				}
				joined[g] = true
			}
			maps.Copy(person.groups, joined)
			return answer{status: http.StatusOK}
		})
	})
}

func (s *Server) leaveGroup(c *call) answer {
	return withBody(c, func(body struct{ Context, ItemName string }) answer {
		return s.withMutableUser(body.Context, func(person *user) answer {
			g := lookUp(s, s.groups, body.ItemName)
			switch {
			case g == nil, !person.groups[g] && s.options.StrictRepeats:
				return noSuchGroup(body.ItemName)
			case s.global.groups[g] > s.globalLevel(c.caller):
				return outranked()
			}
			delete(person.groups, g)
			return answer{status: http.StatusOK}
		})
	})
}
