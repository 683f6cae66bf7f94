package gitlabsim

import (
	"crypto/rand"
	"slices"
	"strings"
	"time"
)

// State is the state of an account.
type State string

// The states.
const (
	Active          State = "active"
	Blocked         State = "blocked"
	LDAPBlocked     State = "ldap_blocked"
	PendingApproval State = "blocked_pending_approval"
	Banned          State = "banned"
	Deactivated     State = "deactivated"
)

type identity struct {
	Provider  string `json:"provider"`
	ExternUID string `json:"extern_uid"`
}

// userView is what an administrator sees.
type userView struct {
	ID             int             `json:"id"`
	Username       string          `json:"username"`
	Name           string          `json:"name"`
	State          State           `json:"state"`
	Locked         bool            `json:"locked"`
	Bot            bool            `json:"bot"`
	Email          string          `json:"email,omitempty"`
	Organization   string          `json:"organization"`
	Note           string          `json:"note"`
	IsAdmin        bool            `json:"is_admin,omitempty"`
	CanCreateGroup bool            `json:"can_create_group"`
	ProjectsLimit  int             `json:"projects_limit"`
	Identities     []identity      `json:"identities"`
	External       bool            `json:"external"`
	SignedInAt     *time.Time      `json:"current_sign_in_at"`
	CreatedAt      string          `json:"created_at,omitempty"`
	Maker          *makerView      `json:"created_by,omitempty"`
	Attributes     []attributeView `json:"custom_attributes,omitempty"`
}

type makerView struct {
	ID       int    `json:"id"`
	Username string `json:"username"`
}

type user struct {
	userView
	addresses       []string
	password        string
	passwordExpired bool
	resetLink       bool
	unconfirmed     bool
	internal        bool
	tokenBot        bool
	maker           *user
	attributes      map[string]string
	memberOf        map[*node]bool
	personal        []*node
	removal         *job
}

func (u *user) fromLDAP() bool {
	return slices.ContainsFunc(u.Identities, func(i identity) bool { return strings.HasPrefix(i.Provider, "ldap") })
}

func (s *Server) addUser(username, email, name string) *user {
	s.lastUser++
	u := &user{password: rand.Text(), memberOf: map[*node]bool{}, attributes: map[string]string{}, userView: userView{
		ID: s.lastUser, Username: username, Name: name, Email: strings.ToLower(email), State: Active,
		CanCreateGroup: true, ProjectsLimit: 100_000, Identities: []identity{}, CreatedAt: now(),
	}}
	s.users = append(s.users, u)
	s.userIDs[u.ID], s.logins[strings.ToLower(username)] = u, u
	s.addAddress(u, u.Email)
	return u
}

func (s *Server) addAddress(u *user, email string) {
	u.addresses, s.emails[email] = append(u.addresses, email), u
}

func (s *Server) dropUser(u *user) {
	if s.userIDs[u.ID] == nil {
		return
	}
	for n := range u.memberOf {
		n.dropMember(u)
	}
	for _, project := range u.personal {
		s.dropNode(project)
	}
	for _, email := range u.addresses {
		delete(s.emails, email)
	}
	delete(s.userIDs, u.ID)
	delete(s.logins, strings.ToLower(u.Username))
	s.users = slices.DeleteFunc(s.users, func(other *user) bool { return other == u })
}

func (s *Server) withUser(handle func(*call, *user) answer) handler {
	return func(c *call) answer {
		if u := s.userIDs[atoi(c.PathValue("id"))]; u != nil {
			u.removal.poll()
			return handle(c, u)
		}
		return notFound("User")
	}
}

func (s *Server) viewUser(c *call, u *user) userView {
	if !s.actsAsAdmin() {
		return userView{ID: u.ID, Username: u.Username, Name: u.Name, State: u.State}
	}
	view := u.userView
	if u.maker != nil && s.userIDs[u.maker.ID] != nil {
		view.Maker = &makerView{u.maker.ID, u.maker.Username}
	}
	if c.flag("with_custom_attributes") {
		view.Attributes = viewAttributes(u.attributes)
	}
	return view
}

// showUser tells everyone whether it is a bot, which a listing does not.
func (s *Server) showUser(c *call, u *user) answer {
	view := s.viewUser(c, u)
	view.Bot = u.Bot
	return ok(view)
}

// listed follows app/finders/users_finder.rb, which hides blocked and banned users from all but administrators.
func (s *Server) listed(c *call, u *user) bool {
	switch {
	case !s.actsAsAdmin() && slices.Contains([]State{Blocked, LDAPBlocked, Banned}, u.State),
		u.internal && c.flag("exclude_internal"),
		u.tokenBot && c.flag("without_project_bots"),
		!u.Bot && !u.internal && c.flag("exclude_humans") && s.since("17.9"):
		return false
	}
	return !c.has("search") || fuzzy(c.text("search"), u.Username, u.Name, u.Email)
}

func (s *Server) currentUser(*call) answer {
	view := s.root.userView
	view.IsAdmin = view.IsAdmin && !s.options.HidesOwnAdminFlag
	return ok(view)
}

func (s *Server) listUsers(c *call) answer {
	rows := s.users
	if c.has("username") {
		rows = filter([]*user{s.logins[strings.ToLower(c.text("username"))]}, func(u *user) bool { return u != nil })
	}
	after, view := c.number("cursor"), func(u *user) userView { return s.viewUser(c, u) }
	rows = filter(rows, func(u *user) bool { return u.ID > after && s.listed(c, u) })
	if c.text("pagination") == "keyset" {
		if size := c.pageSize(); len(rows) > size {
			rows = rows[:size]
			c.linkNext("cursor", rows[size-1].ID)
		}
		return ok(views(rows, view))
	}
	if c.text("sort") != "asc" {
		slices.Reverse(rows)
	}
	return paged(s, c, rows, view)
}
