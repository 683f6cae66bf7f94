package gitlabsim

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

type level int

const (
	minimal    level = 5
	guest      level = 10
	reporter   level = 20
	developer  level = 30
	maintainer level = 40
	owner      level = 50
)

var levelNames = map[level]string{
	minimal: "Minimal Access", guest: "Guest", 15: "Planner", reporter: "Reporter",
	25: "Security Manager", developer: "Developer", maintainer: "Maintainer", owner: "Owner",
}

type member struct {
	user       *user
	level      level
	expiresAt  string
	customRole int
	createdAt  string
}

type customRoleView struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
}

type memberView struct {
	ID         int             `json:"id"`
	Username   string          `json:"username"`
	Name       string          `json:"name"`
	State      State           `json:"state"`
	Level      level           `json:"access_level"`
	CreatedAt  string          `json:"created_at"`
	ExpiresAt  *string         `json:"expires_at"`
	CustomRole *customRoleView `json:"member_role,omitempty"`
}

func (m *member) view() memberView {
	view := memberView{ID: m.user.ID, Username: m.user.Username, Name: m.user.Name, State: m.user.State, Level: m.level, CreatedAt: m.createdAt}
	if m.expiresAt != "" {
		view.ExpiresAt = &m.expiresAt
	}
	if m.customRole != 0 {
		view.CustomRole = &customRoleView{m.customRole, fmt.Sprintf("Custom %d", m.customRole)}
	}
	return view
}

func (n *node) setMember(u *user, l level) *member {
	n.members[u.ID], u.memberOf[n] = &member{user: u, level: l, createdAt: now()}, true
	return n.members[u.ID]
}

func (n *node) dropMember(u *user) {
	delete(n.members, u.ID)
	delete(u.memberOf, n)
}

// allMembers has everyone once, at their highest level.
func (n *node) allMembers() map[int]*member {
	all := map[int]*member{}
	admit := func(members map[int]*member, ceiling level) {
		for id, m := range members {
			if capped := min(m.level, ceiling); capped > minimal && (all[id] == nil || capped > all[id].level) {
				all[id] = &member{m.user, capped, m.expiresAt, m.customRole, m.createdAt}
			}
		}
	}
	for _, source := range n.lineage() {
		admit(source.members, owner)
		for _, link := range source.shares {
			// doc/user/project/members/sharing_projects_groups.md: only a project's share reaches inherited members.
			admit(link.group.members, link.level)
			for _, above := range link.group.parent.lineage() {
				if source.project {
					admit(above.members, link.level)
				}
			}
		}
	}
	return all
}

func (n *node) level(u *user) level {
	if m := n.allMembers()[u.ID]; m != nil {
		return m.level
	}
	return 0
}

// lastOwner counts the Owners of ancestors and blocked ones, but no bots.
func (n *node) lastOwner(u *user) bool {
	if n.project || n.members[u.ID].level != owner {
		return false
	}
	for _, source := range n.lineage() {
		for _, m := range source.members {
			if m.level == owner && !m.user.Bot && m != n.members[u.ID] {
				return false
			}
		}
	}
	return true
}

func today() string { return time.Now().UTC().Format(time.DateOnly) }

func noRecord() answer { return refuse(http.StatusNotFound, "404 Not found") }

func (s *Server) pageMembers(c *call, members map[int]*member) answer {
	ids := slices.Concat(c.Form["user_ids[]"], c.Form["user_ids"])
	rows := filter(byID(members), func(m *member) bool {
		return fuzzy(c.text("query"), m.user.Username, m.user.Name) && (len(ids) == 0 || slices.Contains(ids, fmt.Sprint(m.user.ID)))
	})
	return paged(s, c, rows, (*member).view)
}

func showMember(c *call, members map[int]*member) answer {
	if m := members[atoi(c.PathValue("user"))]; m != nil {
		return ok(m.view())
	}
	return noRecord()
}

func checkMember(c *call, n *node, u *user) *fault {
	wanted := level(c.number("access_level"))
	if levelNames[wanted] == "" {
		return &fault{"access_level", "is not included in the list"}
	}
	if date := c.text("expires_at"); date != "" && date < today() {
		return &fault{"expires_at", "cannot be a date in the past"}
	}
	for _, ancestor := range n.parent.lineage() {
		if above := ancestor.members[u.ID]; above != nil && above.level > wanted {
			return &fault{"access_level", fmt.Sprintf(
				"should be greater than or equal to %s inherited membership from group %s", levelNames[above.level], ancestor.name)}
		}
	}
	return nil
}

func (s *Server) addMember(c *call, n *node) answer {
	u := cmp.Or(s.userIDs[c.number("user_id")], s.logins[strings.ToLower(c.text("username"))])
	switch {
	case c.has("user_id") == c.has("username"):
		return invalid("user_id, username are mutually exclusive, and one must be provided")
	case s.membersLocked(n):
		return forbidden()
	case u == nil:
		return notFound("User")
	case n.members[u.ID] != nil:
		return refuse(http.StatusConflict, "Member already exists")
	}
	if f := checkMember(c, n, u); f != nil {
		return f.answer()
	}
	m := n.setMember(u, level(c.number("access_level")))
	s.assignTerms(c, m)
	return created(m.view())
}

func (s *Server) assignTerms(c *call, m *member) {
	if c.text("expires_at") != "" || !s.options.KeepsExpiry {
		c.assign("expires_at", &m.expiresAt)
	}
	if s.options.Enterprise {
		m.customRole = c.number("member_role_id")
	}
}

// fixed tells whether a membership can be neither changed nor ended: app/policies/group_member_policy.rb.
func (s *Server) fixed(n *node, u *user) bool {
	return u.tokenBot || n.lastOwner(u) || len(n.ldapLinks) > 0 || (s.frozen(n) && !s.options.ArchiveBarsOnlyAdding)
}

func (s *Server) withMember(handle func(*call, *node, *member) answer) nodeHandler {
	return func(c *call, n *node) answer {
		m := n.members[atoi(c.PathValue("user"))]
		switch {
		case m == nil:
			return noRecord()
		case s.fixed(n, m.user):
			return forbidden()
		}
		return handle(c, n, m)
	}
}

func (s *Server) editMember(c *call, n *node, m *member) answer {
	if f := checkMember(c, n, m.user); f != nil {
		return f.answer()
	}
	if !c.has("expires_at") && m.expiresAt != "" && m.expiresAt < today() {
		return (&fault{"expires_at", "cannot be a date in the past"}).answer()
	}
	m.level = level(c.number("access_level"))
	s.assignTerms(c, m)
	return ok(m.view())
}

func (s *Server) removeMember(c *call, n *node, m *member) answer {
	if m.level == owner && s.options.OwnerRemovalLosesRace {
		return noContent()
	}
	n.dropMember(m.user)
	if c.flag("skip_subresources") {
		return noContent()
	}
	// app/services/members/destroy_service.rb checks each membership below, after the first is gone.
	for _, below := range n.descendants() {
		if m.user.memberOf[below] && s.fixed(below, m.user) {
			return forbidden()
		}
		below.dropMember(m.user)
	}
	for _, source := range n.subtree() {
		source.items["invitations"] = filter(source.items["invitations"], func(i item) bool { return i.sender != m.user })
	}
	return noContent()
}

type membershipView struct {
	SourceID   int    `json:"source_id"`
	SourceName string `json:"source_name"`
	SourceType string `json:"source_type"`
	Level      level  `json:"access_level"`
}

func (s *Server) listMemberships(c *call, u *user) answer {
	rows := views(slices.Collect(maps.Keys(u.memberOf)), func(n *node) membershipView {
		view := membershipView{n.id, n.name, "Namespace", n.members[u.ID].level}
		if n.project {
			view.SourceType = "Project"
		}
		return view
	})
	rows = filter(rows, func(row membershipView) bool { return !c.has("type") || c.text("type") == row.SourceType })
	slices.SortFunc(rows, func(a, b membershipView) int {
		return cmp.Or(cmp.Compare(a.SourceType, b.SourceType), cmp.Compare(a.SourceID, b.SourceID))
	})
	return paged(s, c, rows, itself)
}
