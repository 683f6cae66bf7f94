package jirasim

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// role is defined for the whole server. Each project keeps its own actors.
type role struct {
	id                int
	name, description string
	// defaults are copied into every new project.
	defaults actors
}

// actor is a user or a group.
type actor struct {
	user  *user
	group *group
}

type actors map[actor]bool

type actorJSON struct {
	DisplayName string `json:"displayName"`
	Type        string `json:"type"`
	Name        string `json:"name"`
}

type roleJSON struct {
	Self        string      `json:"self"`
	ID          int         `json:"id"`
	Name        string      `json:"name"`
	Description string      `json:"description"`
	Actors      []actorJSON `json:"actors,omitempty"`
}

func (a actors) include(u *user) bool {
	if a[actor{user: u}] {
		return true
	}
	for one := range a {
		if one.group != nil && one.group.has(u) {
			return true
		}
	}
	return false
}

func find[T any](items []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return items[i]
	}
	return nil
}

func (s *Server) roleNamed(name string) *role {
	return find(s.roles, func(r *role) bool { return strings.EqualFold(r.name, name) })
}

func (s *Server) roleByID(id string) *role {
	return find(s.roles, func(r *role) bool { return strconv.Itoa(r.id) == id })
}

func (s *Server) addRole(name string) *role {
	if s.roleNamed(name) == nil {
		s.roles = append(s.roles, &role{id: s.nextID(), name: name, defaults: actors{}})
	}
	return s.roleNamed(name)
}

func (s *Server) showRole(c *call, r *role, held actors) roleJSON {
	shown := roleJSON{Self: c.link(fmt.Sprint("/role/", r.id)), ID: r.id, Name: r.name, Description: r.description}
	for one := range held {
		switch {
		case one.group != nil:
			shown.Actors = append(shown.Actors, actorJSON{one.group.name, "atlassian-group-role-actor", one.group.name})
		case one.user.gone && !s.options.ListGoneActors:
		case one.user.active || !s.options.HideInactiveActors:
			shown.Actors = append(shown.Actors, actorJSON{one.user.displayName, "atlassian-user-role-actor", one.user.name})
		}
	}
	slices.SortFunc(shown.Actors, func(a, b actorJSON) int { return cmp.Compare(a.Name, b.Name) })
	return shown
}

func (s *Server) roleLinks(c *call, p *project) map[string]string {
	links := map[string]string{}
	for _, r := range s.roles {
		links[r.name] = c.link(fmt.Sprintf("/project/%d/role/%d", p.id, r.id))
	}
	return links
}

func (s *Server) onRole(handle func(*call, *role) reply) handler {
	return func(c *call) reply {
		if r := s.roleByID(c.path("role")); r != nil {
			return handle(c, r)
		}
		return failure(http.StatusNotFound, "No project role with that id exists.")
	}
}

func (s *Server) onProjectRole(handle func(*call, *role, actors) reply) handler {
	return s.onLiveProject(func(c *call, p *project) reply {
		return s.onRole(func(c *call, r *role) reply { return handle(c, r, p.actorsOf(r)) })(c)
	})
}

func (s *Server) listRoles(c *call) reply {
	return ok(mapped(s.roles, func(r *role) roleJSON { return s.showRole(c, r, nil) }))
}

func (s *Server) createRole(c *call) reply {
	return withBody(c, func(in roleJSON) reply {
		switch {
		case in.Name == "" || strings.TrimSpace(in.Name) != in.Name:
			return invalid(fieldErrors{"name": "The name must not be blank, or start or end with a space."})
		case s.roleNamed(in.Name) != nil:
			return failure(http.StatusConflict, "A project role with name '"+in.Name+"' already exists.")
		}
		r := s.addRole(in.Name)
		r.description = in.Description
		return ok(s.showRole(c, r, nil))
	})
}

// deleteRole takes the role from every project's people without asking.
func (s *Server) deleteRole(_ *call, r *role) reply {
	grantsToRole := func(g grant) bool { return g.Holder == holder{"projectRole", strconv.Itoa(r.id)} }
	for _, m := range s.schemes {
		if slices.ContainsFunc(m.grants, grantsToRole) {
			return failure(http.StatusConflict, "The project role is used in a scheme.")
		}
	}
	s.roles = slices.DeleteFunc(s.roles, func(other *role) bool { return other == r })
	for _, p := range s.projects {
		delete(p.actors, r)
	}
	return noContent
}

func (s *Server) getProjectRole(c *call, p *project) reply {
	return s.onRole(func(c *call, r *role) reply {
		switch {
		case !s.isAdmin(c.caller), p.archived && s.options.ArchivedRoles == ArchivedRolesFail:
			return failure(http.StatusNotFound, "You cannot edit the configuration of this project.")
		case p.archived && s.options.ArchivedRoles == ArchivedRolesEmpty:
			return ok(s.showRole(c, r, nil))
		}
		return ok(s.showRole(c, r, p.actorsOf(r)))
	})(c)
}

type actorNames struct {
	Users  []string `json:"user"`
	Groups []string `json:"group"`
}

// resolve passes over the names that do not exist.
func (s *Server) resolve(names actorNames) []actor {
	all := slices.Concat(
		mapped(names.Users, func(name string) actor { return actor{user: s.user(name)} }),
		mapped(names.Groups, func(name string) actor { return actor{group: s.group(name)} }))
	return slices.DeleteFunc(all, func(one actor) bool { return one == actor{} })
}

const noSuchActor = "None of the specified groups and users exist."

func (s *Server) addActors(c *call, r *role, held actors) reply {
	return withBody(c, func(names actorNames) reply {
		added := s.resolve(names)
		if len(added) == 0 {
			return failure(http.StatusGone, noSuchActor)
		}
		if slices.ContainsFunc(added, func(one actor) bool { return held[one] }) {
			status := http.StatusNotFound
			if s.options.StrictActors {
				status = http.StatusBadRequest
			}
			return failure(status, fmt.Sprintf("%v is already a member of the project role.", slices.Concat(names.Users, names.Groups)))
		}
		for _, one := range added {
			held[one] = true
		}
		return ok(s.showRole(c, r, held))
	})
}

func (s *Server) removeActor(c *call, _ *role, held actors) reply {
	removed := s.resolve(actorNames{Users: []string{c.query("user")}, Groups: []string{c.query("group")}})
	switch {
	case len(removed) == 0:
		return failure(http.StatusGone, noSuchActor)
	case !held[removed[0]] && s.options.StrictActors:
		return failure(http.StatusNotFound, "The actor is not a member of the project role.")
	}
	delete(held, removed[0])
	return noContent
}
