package gitlabsim

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var roleLevels = map[sim.Role]level{"viewer": reporter, "developer": developer, "master": maintainer, "admin": owner}

func (s *Server) groupOf(key string) *node {
	g := s.paths[strings.ToLower(path.Join(s.options.ParentGroup, key))]
	if g == nil || g.project || g.awaitsDeletion() {
		return nil
	}
	return g
}

func (s *Server) userIs(login string, test func(*user) bool) bool {
	defer s.lock()()
	u := s.logins[strings.ToLower(login)]
	return u != nil && test(u)
}

func (s *Server) holds(key, login string, test func(*node, *user) bool) bool {
	return s.userIs(login, func(u *user) bool { return s.groupOf(key) != nil && test(s.groupOf(key), u) })
}

func (s *Server) HasAccount(login string) bool {
	return s.userIs(login, func(*user) bool { return true })
}

// CanLogIn takes an expired password, which leads to the page that changes it.
// A deactivated account wakes up at log-in.
func (s *Server) CanLogIn(login, password string) bool {
	return s.userIs(login, func(u *user) bool {
		return (u.State == Active || u.State == Deactivated) && !u.unconfirmed && u.password == password
	})
}

// MustChangePassword reports whether the password has expired.
func (s *Server) MustChangePassword(login string) bool {
	return s.userIs(login, func(u *user) bool { return u.passwordExpired })
}

// HasResetLink reports whether the person was mailed a link to set a password, and it still works.
func (s *Server) HasResetLink(login string) bool {
	return s.userIs(login, func(u *user) bool { return u.resetLink })
}

func (s *Server) HasProject(key string) bool {
	defer s.lock()()
	return s.groupOf(key) != nil
}

func (s *Server) HasContent(key string) bool {
	defer s.lock()()
	g := s.groupOf(key)
	return g != nil && slices.ContainsFunc(g.descendants(), func(n *node) bool { return !n.awaitsDeletion() })
}

func (s *Server) Roles(key, login string) []sim.Role {
	defer s.lock()()
	g, u := s.groupOf(key), s.logins[strings.ToLower(login)]
	if g == nil || u == nil || g.members[u.ID] == nil {
		return nil
	}
	return []sim.Role{g.members[u.ID].level.role()}
}

func (l level) role() sim.Role {
	for role, known := range roleLevels {
		if known == l {
			return role
		}
	}
	return sim.Role(levelNames[l])
}

func (s *Server) GroupRoles(key, group string) []sim.Role {
	defer s.lock()()
	g, invited := s.groupOf(key), s.paths[strings.ToLower(group)]
	if g == nil || !g.sharedWith(invited) {
		return nil
	}
	return views(filter(g.shares, func(link share) bool { return link.group == invited }), func(link share) sim.Role { return link.level.role() })
}

// Permissions has the person's effective level in the group, if any. An administrator acts as an Owner.
func (s *Server) Permissions(key, login string) (names []string) {
	s.holds(key, login, func(g *node, u *user) bool {
		if effective := g.effectiveLevel(u); effective > 0 {
			names = []string{levelNames[effective]}
		}
		return true
	})
	return names
}

func (n *node) effectiveLevel(u *user) level {
	if u.IsAdmin {
		return owner
	}
	return n.level(u)
}

func (s *Server) CanRead(key, login string) bool {
	return s.holds(key, login, func(g *node, u *user) bool {
		return u.IsAdmin || g.visibility != "private" || g.level(u) >= reporter
	})
}

func (s *Server) CanWrite(key, login string) bool {
	return s.holds(key, login, func(g *node, u *user) bool { return !g.inArchive() && (u.IsAdmin || g.level(u) >= developer) })
}

func (s *Server) repositoryOf(key, name string) *node {
	p := s.paths[strings.ToLower(path.Join(s.options.ParentGroup, key, name))]
	if p == nil || !p.project {
		return nil
	}
	return p
}

// CanOnRepository tells whether the person can clone, push, and change the settings and members of one GitLab project.
func (s *Server) CanOnRepository(key, name, login string) (read, write, administer bool) {
	s.userIs(login, func(u *user) bool {
		p := s.repositoryOf(key, name)
		if p == nil || u.State != Active {
			return false
		}
		effective := p.effectiveLevel(u)
		read = effective >= reporter || p.visibility != "private"
		write = effective >= developer && !p.inArchive()
		administer = effective >= maintainer && !p.inArchive()
		return true
	})
	return read, write, administer
}

func (s *Server) HasGrantBelow(key, login string) bool {
	return s.holds(key, login, func(g *node, u *user) bool {
		return slices.ContainsFunc(g.descendants(), func(n *node) bool { return u.memberOf[n] })
	})
}

func (s *Server) IsSystemAdmin(login string) bool {
	return s.userIs(login, func(u *user) bool { return u.IsAdmin })
}

// RobotCan takes any username that is not blank: doc/user/group/settings/group_access_tokens.md.
func (s *Server) RobotCan(key, login, secret string) (read, write bool) {
	defer s.lock()()
	g, i := s.groupOf(key), slices.IndexFunc(s.tokens, func(t *accessToken) bool { return t.secret == secret })
	if g == nil || i < 0 || login == "" {
		return false, false
	}
	t := s.tokens[i]
	open := g.visibility == "public" || (g.visibility == "internal" && !t.bot.External)
	return t.allows("api", "read_repository", "write_repository") && (open || g.level(t.bot) >= reporter),
		t.allows("api", "write_repository") && g.level(t.bot) >= developer && !g.inArchive()
}

// RobotSecrets counts the tokens that have the name as a word in theirs, also in a group that awaits deletion.
func (s *Server) RobotSecrets(key, name string) int {
	defer s.lock()()
	return len(filter(s.tokens, func(t *accessToken) bool {
		return strings.EqualFold(strings.TrimSuffix(t.source.path, t.source.deletionSuffix()), key) &&
			t.active() && t.source.members[t.bot.ID] != nil && slices.Contains(strings.Fields(t.name), name)
	}))
}

func (s *Server) Delivered(key, robot, tool string) (login, secret string) {
	defer s.lock()()
	g := s.groupOf(key)
	if g == nil {
		return "", ""
	}
	stem := strings.ToUpper("devops_" + strings.ReplaceAll(robot, "-", "_") + "_" + tool)
	none := &variable{}
	return cmp.Or(g.variable(stem+"_USERNAME", "*"), none).inJob(), cmp.Or(g.variable(stem+"_PASSWORD", "*"), none).inJob()
}
