package jirasim

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
)

type scheme struct {
	id                int
	name, description string
	grants            []grant
	attributes        map[string]bool
}

type holder struct {
	Type      string `json:"type"`
	Parameter string `json:"parameter,omitempty"`
}

type grant struct {
	ID         int    `json:"id"`
	Holder     holder `json:"holder"`
	Permission string `json:"permission"`
}

type schemeJSON struct {
	ID          int     `json:"id"`
	Name        string  `json:"name"`
	Description string  `json:"description"`
	Grants      []grant `json:"permissions,omitempty"`
}

func (m *scheme) show(c *call) schemeJSON {
	shown := schemeJSON{ID: m.id, Name: m.name, Description: m.description}
	if c.query("expand") != "" {
		shown.Grants = m.grants
	}
	return shown
}

func (s *Server) schemeByID(id string) *scheme {
	return find(s.schemes, func(m *scheme) bool { return strconv.Itoa(m.id) == id })
}

const noSuchScheme = "The permission scheme does not exist."

func (s *Server) onScheme(handle func(*call, *scheme) reply) handler {
	return func(c *call) reply {
		if m := s.schemeByID(c.path("scheme")); m != nil {
			return handle(c, m)
		}
		return failure(http.StatusNotFound, noSuchScheme)
	}
}

func (s *Server) listSchemes(c *call) reply {
	return ok(map[string][]schemeJSON{"permissionSchemes": mapped(s.schemes, func(m *scheme) schemeJSON { return m.show(c) })})
}

func (s *Server) createScheme(c *call) reply {
	return withBody(c, func(in schemeJSON) reply {
		taken := find(s.schemes, func(m *scheme) bool { return strings.EqualFold(m.name, in.Name) }) != nil
		if in.Name == "" || (taken && !s.options.AllowDuplicates) {
			return invalid(fieldErrors{"name": "The name is empty, or a scheme with this name already exists."})
		}
		m := &scheme{id: s.nextID(), name: in.Name, description: in.Description, attributes: map[string]bool{}}
		for _, g := range in.Grants {
			if outcome := s.addGrant(m, g); outcome.status != http.StatusCreated {
				return outcome
			}
		}
		s.schemes = append(s.schemes, m)
		return answer(http.StatusCreated, m.show(c))
	})
}

// updateScheme keeps the grants unless the body has a list of them.
func (s *Server) updateScheme(c *call, m *scheme) reply {
	return withBody(c, func(in schemeJSON) reply {
		if in.Name == "" {
			return invalid(fieldErrors{"name": "The name is empty."})
		}
		m.name = in.Name
		m.description = in.Description
		if in.Grants != nil {
			m.grants = nil
		}
		for _, g := range in.Grants {
			if outcome := s.addGrant(m, g); outcome.status != http.StatusCreated {
				return outcome
			}
		}
		return ok(m.show(c))
	})
}

// deleteScheme moves the scheme's projects to the default scheme, which lets everyone in.
func (s *Server) deleteScheme(_ *call, m *scheme) reply {
	if m == s.schemes[0] {
		return failure(http.StatusBadRequest, "The default permission scheme cannot be deleted.")
	}
	s.schemes = slices.DeleteFunc(s.schemes, func(other *scheme) bool { return other == m })
	for _, p := range s.projects {
		if p.scheme == m {
			p.scheme = s.schemes[0]
		}
	}
	return noContent
}

func (s *Server) assignScheme(c *call, p *project) reply {
	return withBody(c, func(in schemeJSON) reply {
		m := s.schemeByID(strconv.Itoa(in.ID))
		if m == nil {
			return failure(http.StatusNotFound, noSuchScheme)
		}
		p.scheme = m
		return ok(m.show(c))
	})
}

func listGrants(_ *call, m *scheme) reply {
	return ok(map[string][]grant{"permissions": append([]grant{}, m.grants...)})
}

func (s *Server) createGrant(c *call, m *scheme) reply {
	return withBody(c, func(g grant) reply { return s.addGrant(m, g) })
}

func (s *Server) addGrant(m *scheme, g grant) reply {
	repeated := slices.ContainsFunc(m.grants, func(held grant) bool { return held.Holder == g.Holder && held.Permission == g.Permission })
	switch {
	case !slices.Contains(s.projectPermissions(), g.Permission):
		return invalid(fieldErrors{"permission": "Unrecognized permission: " + g.Permission})
	case g.Holder.Type == "", g.Holder.Type == "projectRole" && s.roleByID(g.Holder.Parameter) == nil:
		return invalid(fieldErrors{"holder": "The holder does not exist."})
	case repeated && !s.options.AllowDuplicates:
		return failure(http.StatusBadRequest, "The permission is already granted in the scheme.")
	}
	g.ID = s.nextID()
	m.grants = append(m.grants, g)
	return answer(http.StatusCreated, g)
}

func deleteGrant(c *call, m *scheme) reply {
	i := slices.IndexFunc(m.grants, func(g grant) bool { return strconv.Itoa(g.ID) == c.path("grant") })
	if i < 0 {
		return failure(http.StatusNotFound, "The permission grant does not exist.")
	}
	m.grants = slices.Delete(m.grants, i, i+1)
	return noContent
}

func getAttribute(c *call, m *scheme) reply {
	value, isSet := m.attributes[c.path("name")]
	if !isSet {
		return failure(http.StatusNotFound, "The attribute does not exist.")
	}
	return ok(map[string]string{"key": c.path("name"), "value": strconv.FormatBool(value)})
}

func setAttribute(c *call, m *scheme) reply {
	if !strings.HasPrefix(c.request.Header.Get("Content-Type"), "text/plain") {
		return filtered(http.StatusUnsupportedMediaType, "Unsupported Media Type")
	}
	m.attributes[c.path("name")] = strings.EqualFold(string(c.body), "true")
	return noContent
}
