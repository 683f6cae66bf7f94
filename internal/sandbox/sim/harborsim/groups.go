package harborsim

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

type groupType int

const (
	ldapGroup groupType = 1
	oidcGroup groupType = 3
)

// group is Harbor's own row for a group of the directory.
type group struct {
	ID   int64     `json:"id,omitempty"`
	Name string    `json:"group_name,omitempty"`
	Type groupType `json:"group_type,omitempty"`
	DN   string    `json:"ldap_group_dn,omitempty"`
}

func (g *group) entity() entity { return entity{"g", g.ID} }

func (s *Server) insertGroup(g group) *group {
	g.ID, g.DN = s.groupIDs.next(), strings.ToLower(g.DN)
	s.groups = append(s.groups, &g)
	return &g
}

func (s *Server) groupWithID(id int64) *group {
	return first(s.groups, func(g *group) bool { return g.ID == id })
}

func (s *Server) groupNamed(name string) *group {
	return first(s.groups, func(g *group) bool { return g.Name == name })
}

// groupWithDN is exact, though DNs are stored in lower case.
func (s *Server) groupWithDN(dn string) *group {
	return first(s.groups, func(g *group) bool { return g.DN == dn })
}

// groupFor is the one row that counts for the people of a directory's group.
func (s *Server) groupFor(name, dn string) *group {
	named, dn := s.groupNamed(name), strings.ToLower(dn)
	if s.options.AuthMode == OIDCAuth || (named != nil && named.DN == dn) {
		return named
	}
	return s.groupWithDN(dn)
}

// onboard names an LDAP group by its DN if its name is taken.
func (s *Server) onboard(name, dn string) *group {
	if known := s.groupFor(name, dn); known != nil {
		return known
	}
	if s.options.AuthMode == OIDCAuth {
		return s.insertGroup(group{Name: name, Type: oidcGroup})
	}
	if s.groupNamed(name) != nil {
		name = strings.ToLower(dn)
	}
	return s.insertGroup(group{Name: name, Type: ldapGroup, DN: dn})
}

// resolveGroup finds or imports the group that a new membership names.
func (s *Server) resolveGroup(wanted group) (*group, error) {
	known, key, ownName := s.groupWithDN(wanted.DN), wanted.DN, wanted.Name
	switch {
	case wanted.ID > 0:
		if known = s.groupWithID(wanted.ID); known == nil {
			return nil, badRequest("Group %d not found", wanted.ID)
		}
	case wanted.DN == "":
		known = first(s.groups, func(g *group) bool { return g.Name == wanted.Name && g.Type == wanted.Type })
		key, ownName = wanted.Name, ""
	}
	switch {
	case known != nil:
		return known, nil
	case s.options.AuthMode == DatabaseAuth:
		return nil, notFound("%s not found: not supported", key)
	case s.options.AuthMode == OIDCAuth:
		// Source: core/auth/oidc/oidc.go takes any name for a group.
		return s.onboard(key, ""), nil
	}
	entry, err := s.directory.groupAt(key)
	switch {
	case err != nil:
		return nil, err
	case entry == nil:
		return nil, notFound("failed to searh ldap group with groupDN:%s", key)
	case s.groupWithDN(entry.dn) != nil:
		return nil, errInternal
	}
	return s.onboard(cmp.Or(ownName, entry.name), entry.dn), nil
}

func (s *Server) groupsLike(text string) []*group {
	return where(s.groups, func(g *group) bool { return strings.Contains(strings.ToLower(g.Name), strings.ToLower(text)) })
}

func (s *Server) listGroups(c *call) (reply, error) {
	if err := c.caller.requireInSystem("user-group", "list"); err != nil {
		return reply{}, err
	}
	dn := c.param("ldap_group_dn")
	rows := where(s.groupsLike(c.param("group_name")), func(g *group) bool { return dn == "" || s.options.AuthMode != LDAPAuth || g.DN == dn })
	return page(c, rows, func(g *group) group { return *g })
}

// searchGroups counts ignoring case, but finds with it.
func (s *Server) searchGroups(c *call) (reply, error) {
	if err := c.caller.requireLogin(); err != nil {
		return reply{}, err
	}
	counted := s.groupsLike(c.param("groupname"))
	found := where(counted, func(g *group) bool { return strings.Contains(g.Name, c.param("groupname")) })
	slices.SortFunc(found, func(a, b *group) int { return cmp.Or(len(a.Name)-len(b.Name), collate(a.Name, b.Name)) })
	return pageOfTotal(c, found, len(counted), func(g *group) group { return group{ID: g.ID, Name: g.Name, Type: g.Type} })
}

func (s *Server) postGroup(c *call) (reply, error) {
	if err := c.caller.requireInSystem("user-group", "create"); err != nil {
		return reply{}, err
	}
	body, err := decode[group](c, "usergroup")
	if err != nil || body.Name == "" {
		return bareBadRequest(), err
	}
	if entry, _ := s.directory.groupAt(body.DN); body.Type == ldapGroup && (entry == nil || s.options.AuthMode != LDAPAuth) {
		return reply{}, badRequest("LDAP Group DN is not found: DN:%s", body.DN)
	}
	if s.groupNamed(body.Name) != nil {
		return reply{}, conflict("duplicate user group, group name:%s, group type: %d, ldap group DN: %s", body.Name, body.Type, body.DN)
	}
	return created(c, s.insertGroup(body).ID)
}

func (s *Server) groupOf(c *call, action string) (*group, error) {
	id, err := c.idFor("user-group", action)
	if err != nil {
		return nil, err
	}
	if g := s.groupWithID(id); g != nil {
		return g, nil
	}
	return nil, notFound("the user group with id %d is not found", id)
}

// getGroup leaves out the ID.
func (s *Server) getGroup(c *call) (reply, error) {
	g, err := s.groupOf(c, "read")
	if err != nil {
		return reply{}, err
	}
	return document(group{Name: g.Name, Type: g.Type, DN: g.DN})
}

// putGroup changes the name only.
func (s *Server) putGroup(c *call) (reply, error) {
	g, err := s.groupOf(c, "update")
	if err != nil {
		return reply{}, err
	}
	body, err := decode[group](c, "usergroup")
	if err != nil || body.Name == "" {
		return bareBadRequest(), err
	}
	s.renameGroup(g, body.Name)
	return done()
}

func (s *Server) renameGroup(g *group, name string) {
	g.Name = name
	for _, p := range s.projects {
		if member := p.members[g.entity()]; member != nil {
			member.name = name
		}
	}
}

func (s *Server) deleteGroup(c *call) (reply, error) {
	id, err := c.idFor("user-group", "delete")
	if err != nil {
		return reply{}, err
	}
	s.groups = where(s.groups, func(g *group) bool { return g.ID != id })
	for _, p := range s.projects {
		delete(p.members, entity{"g", id})
	}
	return done()
}

// bareBadRequest has a content type, but no body.
func bareBadRequest() reply {
	return reply{status: http.StatusBadRequest, header: http.Header{"Content-Type": {"application/json"}}}
}
