package harborsim

import (
	"cmp"
	"slices"
)

// entity is a user ("u") or a group ("g"). Their IDs and names overlap.
type entity struct {
	kind string
	id   int64
}

func (u *user) entity() entity { return entity{"u", u.id} }

type membership struct {
	entity    entity
	id        int64
	projectID int64
	name      string
	role      roleID
}

// shows is false for a row whose role is not in Harbor's table of roles. Such a row is only counted.
func (s *Server) shows(m *membership) bool {
	return m != nil && roleNames[m.role] != "" && (m.role != roleLimitedGuest || !s.options.HidesLimitedGuests)
}

type memberView struct {
	ID         int64  `json:"id"`
	ProjectID  int64  `json:"project_id"`
	EntityID   int64  `json:"entity_id"`
	EntityName string `json:"entity_name"`
	EntityType string `json:"entity_type"`
	Role       roleID `json:"role_id"`
	RoleName   string `json:"role_name"`
}

func (m *membership) view() memberView {
	return memberView{m.id, m.projectID, m.entity.id, m.name, m.entity.kind, m.role, roleNames[m.role]}
}

func (s *Server) insertMember(p *project, who entity, name string, role roleID) int64 {
	p.members[who] = &membership{entity: who, id: s.memberIDs.next(), projectID: p.id, name: name, role: role}
	return p.members[who].id
}

func (s *Server) listMembers(c *call) (reply, error) {
	p, err := s.projectOf(c, "member", "list")
	if err != nil {
		return reply{}, err
	}
	name := c.param("entityname")
	var rows []*membership
	for _, member := range p.members {
		if s.shows(member) && (name == "" || member.name == name) {
			rows = append(rows, member)
		}
	}
	slices.SortFunc(rows, func(a, b *membership) int { return cmp.Or(collate(a.name, b.name), cmp.Compare(a.id, b.id)) })
	return pageOfTotal(c, rows, len(p.members), (*membership).view)
}

type memberRequest struct {
	Role roleID `json:"role_id"`
	User struct {
		ID   int64  `json:"user_id"`
		Name string `json:"username"`
	} `json:"member_user"`
	Group group `json:"member_group"`
}

func (s *Server) postMember(c *call) (reply, error) {
	p, err := s.projectOf(c, "member", "create")
	if err != nil {
		return reply{}, err
	}
	body, err := decode[memberRequest](c, "projectMember")
	if err != nil {
		return reply{}, err
	}
	who, name, err := s.resolve(body)
	switch {
	case err != nil:
		return reply{}, err
	case s.shows(p.members[who]):
		return reply{}, conflict("The project member specified already exist")
	case roleNames[body.Role] == "":
		return reply{}, badRequest("Failed to update project member, role is not in 1,2,3")
	}
	return created(c, s.insertMember(p, who, name, body.Role))
}

func (s *Server) resolve(body memberRequest) (who entity, name string, err error) {
	var u *user
	switch {
	case body.User.ID > 0:
		if u, err = s.userWithID(body.User.ID); err != nil {
			return who, "", badRequest("Failed to get user %d: %v", body.User.ID, err)
		}
	case body.User.Name != "":
		u = s.userNamed(body.User.Name)
		if u == nil && s.options.AuthMode == LDAPAuth {
			if u, err = s.findOrImport(body.User.Name); err != nil {
				return who, "", err
			}
		}
		if u == nil {
			return who, "", notFound("user %s is not found", body.User.Name)
		}
	case body.Group != group{}:
		g, err := s.resolveGroup(body.Group)
		if err != nil {
			return who, "", err
		}
		return g.entity(), g.Name, nil
	default:
		return who, "", errInternal
	}
	return u.entity(), u.name, nil
}

// membershipOf returns nil for an ID that the project does not have.
func (s *Server) membershipOf(c *call, action string) (*project, *membership, error) {
	p, err := s.projectOf(c, "member", action)
	if err != nil {
		return nil, nil, err
	}
	id, err := c.pathID()
	if err != nil {
		return nil, nil, err
	}
	if id == 0 {
		return nil, nil, badRequest("the member id is required")
	}
	for _, member := range p.members {
		if member.id == id {
			return p, member, nil
		}
	}
	return p, nil, nil
}

func (s *Server) getMember(c *call) (reply, error) {
	p, member, err := s.membershipOf(c, "read")
	if err != nil {
		return reply{}, err
	}
	if !s.shows(member) {
		return reply{}, notFound("the project member is not found, project id %d, member id %s", p.id, c.PathValue("id"))
	}
	return document(member.view())
}

func (s *Server) putMember(c *call) (reply, error) {
	_, member, err := s.membershipOf(c, "update")
	if err != nil {
		return reply{}, err
	}
	body, err := decode[memberRequest](c, "role")
	if err != nil {
		return reply{}, err
	}
	if member != nil {
		member.role = body.Role
	}
	return done()
}

func (s *Server) deleteMember(c *call) (reply, error) {
	p, member, err := s.membershipOf(c, "delete")
	if err != nil {
		return reply{}, err
	}
	if member != nil {
		delete(p.members, member.entity)
	}
	return done()
}
