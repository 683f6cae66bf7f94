package gitlabsim

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// conflict tells whether another user has the address or the name.
func (s *Server) conflict(c *call, self *user) (refusal answer, found bool) {
	if other := s.emails[strings.ToLower(c.text("email"))]; other != nil && other != self {
		return refuse(http.StatusConflict, "Email "+taken), true
	}
	if other := s.logins[strings.ToLower(c.text("username"))]; other != nil && other != self {
		return refuse(http.StatusConflict, "Username "+taken), true
	}
	return answer{}, false
}

func (s *Server) createUser(c *call) answer {
	random := c.flag("reset_password") || c.flag("force_random_password")
	if !random && !c.has("password") {
		return invalid("password, reset_password, force_random_password are missing, at least one parameter must be provided")
	}
	if refusal, found := s.conflict(c, nil); found {
		return refusal
	}
	username, email, name := c.text("username"), c.text("email"), c.text("name")
	if f := s.checkUsername(username); f != nil {
		return f.answer()
	}
	if f := checkPassword(c.text("password"), username, email, name); f != nil && !random {
		return f.answer()
	}
	if f := s.checkIdentity(c, nil); f != nil {
		return f.answer()
	}
	u := s.addUser(username, email, name)
	if !random {
		u.password = c.text("password")
	}
	u.resetLink, u.unconfirmed = c.flag("reset_password"), !c.flag("skip_confirmation")
	u.assignSettings(c)
	return created(u.userView)
}

func (s *Server) checkIdentity(c *call, self *user) *fault {
	wanted := identity{c.text("provider"), c.text("extern_uid")}
	if slices.ContainsFunc(s.users, func(u *user) bool { return u != self && slices.Contains(u.Identities, wanted) }) {
		return &fault{"identities.extern_uid", taken}
	}
	return nil
}

func (u *user) assignSettings(c *call) {
	c.assign("organization", &u.Organization)
	c.assign("note", &u.Note)
	c.assignFlag("admin", &u.IsAdmin)
	c.assignFlag("can_create_group", &u.CanCreateGroup)
	c.assignFlag("external", &u.External)
	if c.has("projects_limit") {
		u.ProjectsLimit = c.number("projects_limit")
	}
	if c.has("provider") {
		// app/services/users/update_service.rb keeps one identity for each provider.
		u.Identities = filter(u.Identities, func(i identity) bool { return i.Provider != c.text("provider") })
		u.Identities = append(u.Identities, identity{c.text("provider"), c.text("extern_uid")})
	}
}

func (s *Server) updateUser(c *call, u *user) answer {
	if refusal, found := s.conflict(c, u); found {
		return refusal
	}
	email, username := strings.ToLower(c.text("email")), cmp.Or(c.text("username"), u.Username)
	if email != "" && s.emails[email] != u && s.options.RefusesUnknownEmail {
		return (&fault{"email", "must be one of the user's verified addresses"}).answer()
	}
	if f := s.checkUsername(username); f != nil && !strings.EqualFold(username, u.Username) {
		return f.answer()
	}
	if f := s.checkIdentity(c, u); f != nil {
		if !slices.ContainsFunc(u.Identities, func(i identity) bool { return i.Provider == c.text("provider") }) {
			return f.answer()
		}
		// app/services/users/update_service.rb ignores whether an existing identity took the change.
		c.Form.Del("provider")
	}
	if c.has("password") {
		if f := checkPassword(c.text("password"), u.Username, u.Email, u.Name); f != nil {
			return f.answer()
		}
		u.password, u.passwordExpired, u.resetLink = c.text("password"), u != s.root, false
	}
	s.rename(u, username)
	// What the directory supplies is dropped without a word.
	if !u.fromLDAP() {
		c.assign("name", &u.Name)
		if s.emails[email] == u {
			u.Email = email
		}
	}
	u.assignSettings(c)
	return ok(u.userView)
}

func (s *Server) rename(u *user, username string) {
	for _, p := range u.personal {
		delete(s.paths, strings.ToLower(p.fullPath()))
	}
	delete(s.logins, strings.ToLower(u.Username))
	u.Username, s.logins[strings.ToLower(username)] = username, u
	for _, p := range u.personal {
		s.paths[strings.ToLower(p.fullPath())] = p
	}
}

type emailView struct {
	Email string `json:"email"`
}

func (s *Server) listEmails(c *call, u *user) answer {
	return paged(s, c, u.addresses, func(email string) emailView { return emailView{email} })
}

func (s *Server) addEmail(c *call, u *user) answer {
	email := strings.ToLower(c.text("email"))
	if s.emails[email] != nil {
		return (&fault{"email", taken}).answer()
	}
	s.addAddress(u, email)
	return created(emailView{email})
}

func (s *Server) block(_ *call, u *user) answer {
	switch {
	case u.State == LDAPBlocked:
		return refuse(http.StatusForbidden, "403 Forbidden - LDAP blocked users cannot be modified by the API")
	case u.internal || u == s.root:
		return refuse(http.StatusForbidden, "403 Forbidden - This user cannot be blocked")
	case u.State != Active && u.State != Deactivated:
		return created[*bool](nil)
	}
	u.State = Blocked
	return created(true)
}

func (s *Server) unblock(_ *call, u *user) answer {
	switch {
	case u.State == LDAPBlocked:
		return refuse(http.StatusForbidden, "403 Forbidden - LDAP blocked users cannot be unblocked by the API")
	case u.State == Deactivated:
		return refuse(http.StatusForbidden, "403 Forbidden - Deactivated users cannot be unblocked by the API")
	case u.State == Active || s.options.UnblockFails:
		return created(false)
	}
	u.State = Active
	return created(true)
}

func (s *Server) deleteUser(c *call, u *user) answer {
	owned := filter(slices.Collect(maps.Keys(u.memberOf)), func(n *node) bool { return n.lastOwner(u) })
	if len(owned) > 0 && !c.flag("hard_delete") {
		return refuse(http.StatusConflict, "User cannot be removed while is the sole-owner of a group")
	}
	u.State = Blocked
	u.removal = s.later(func() {
		for _, group := range owned {
			s.dropNode(group)
		}
		s.dropUser(u)
	})
	return noContent()
}
