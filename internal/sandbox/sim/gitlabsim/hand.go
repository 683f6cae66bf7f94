package gitlabsim

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

func (s *Server) onUser(login string, change func(*user)) error {
	defer s.lock()()
	u := s.logins[strings.ToLower(login)]
	if u == nil {
		return fmt.Errorf("there is no user %s", login)
	}
	change(u)
	return nil
}

func (s *Server) onGroup(key string, change func(*node)) error {
	defer s.lock()()
	g := s.groupOf(key)
	if g == nil {
		return fmt.Errorf("there is no group %s", key)
	}
	change(g)
	return nil
}

func (s *Server) onMembership(key, login string, change func(*node, *user)) error {
	if !s.holds(key, login, func(g *node, u *user) bool { change(g, u); return true }) {
		return fmt.Errorf("there is no group %s, or no user %s", key, login)
	}
	return nil
}

func (s *Server) AddAccount(login, email, fullName, password string) error {
	defer s.lock()()
	if s.pathInUse(nil, login) || s.emails[strings.ToLower(email)] != nil {
		return fmt.Errorf("%s or %s %s", login, email, taken)
	}
	s.addUser(login, email, fullName).password = password
	return nil
}

func (s *Server) DeleteAccount(login string) error { return s.onUser(login, s.dropUser) }

func (s *Server) SetLocked(login string, locked bool) error {
	if locked {
		return s.SetState(login, Blocked)
	}
	return s.SetState(login, Active)
}

// SetState puts an account into a state, as the directory or an administrator would.
func (s *Server) SetState(login string, state State) error {
	return s.onUser(login, func(u *user) { u.State = state })
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.onUser(login, func(u *user) { u.IsAdmin = true })
}

func (s *Server) addRepository(g *node) *node {
	name := fmt.Sprintf("repository%d", s.lastProject+1)
	return s.insert(&node{project: true, parent: g, path: name, name: name, visibility: "private", bytes: repositoryBytes})
}

func (s *Server) AddContent(key string) error {
	return s.onGroup(key, func(g *node) { s.addRepository(g) })
}

// AddRepository adds a GitLab project to the group. A name such as backend/api makes the subgroup too.
func (s *Server) AddRepository(key, name string) error {
	defer s.lock()()
	parent := s.groupOf(key)
	if parent == nil || s.pathInUse(parent, name) {
		return fmt.Errorf("there is no group %s, or %s %s", key, name, taken)
	}
	segments := strings.Split(name, "/")
	for _, segment := range segments[:len(segments)-1] {
		if !s.pathInUse(parent, segment) {
			s.addGroup(parent, segment, segment)
		}
		parent = s.paths[strings.ToLower(parent.fullPath()+"/"+segment)]
	}
	leaf := path.Base(name)
	s.insert(&node{project: true, parent: parent, path: leaf, name: leaf, visibility: "private", bytes: repositoryBytes})
	return nil
}

// RenameRepository changes the last part of a GitLab project's path.
func (s *Server) RenameRepository(key, name, newName string) error {
	defer s.lock()()
	return s.renameNode(s.repositoryOf(key, name), path.Base(newName))
}

// MoveRepository transfers a GitLab project to another group. It keeps its ID and its direct members.
func (s *Server) MoveRepository(key, name, newKey string) error {
	defer s.lock()()
	p, target := s.repositoryOf(key, name), s.groupOf(newKey)
	if p == nil || target == nil || s.pathInUse(target, p.path) {
		return fmt.Errorf("there is no project %s/%s, or no room for it in %s", key, name, newKey)
	}
	delete(s.paths, strings.ToLower(p.fullPath()))
	p.parent.children = filter(p.parent.children, func(child *node) bool { return child != p })
	p.parent = target
	target.children = append(target.children, p)
	s.paths[strings.ToLower(p.fullPath())] = p
	return nil
}

// AddContainerImage adds a project with an image, which pins the group's path.
func (s *Server) AddContainerImage(key string) error {
	return s.onGroup(key, func(g *node) { s.addRepository(g).images = true })
}

func (s *Server) DeleteProject(key string) error { return s.onGroup(key, s.dropNode) }

// Widen makes the group public, which takes public ancestors.
func (s *Server) Widen(key string) error {
	return s.onGroup(key, func(g *node) {
		for _, n := range g.lineage() {
			n.visibility = "public"
		}
	})
}

func (s *Server) GiveRole(key, login string, role sim.Role) error {
	if roleLevels[role] == 0 {
		return fmt.Errorf("%q is not a role", role)
	}
	return s.onMembership(key, login, func(g *node, u *user) { g.setMember(u, roleLevels[role]) })
}

func (s *Server) GiveOddLevel(key, login string) error {
	return s.onMembership(key, login, func(g *node, u *user) { g.setMember(u, guest) })
}

func (s *Server) TakeRoles(key, login string) error {
	return s.onMembership(key, login, (*node).dropMember)
}

func (s *Server) GrantGroup(key, group string) error {
	return s.onGroup(key, func(g *node) {
		invited := s.paths[strings.ToLower(group)]
		if invited == nil {
			invited = s.addGroup(nil, group, group)
		}
		if !g.sharedWith(invited) {
			g.shares = append(g.shares, share{group: invited, level: developer})
		}
	})
}

func (s *Server) GrantBelow(key, login string) error {
	return s.onMembership(key, login, func(g *node, u *user) { s.addRepository(g).setMember(u, owner) })
}

// ShareBelow invites an existing group to a new repository, as Maintainer.
func (s *Server) ShareBelow(key, group string) error {
	return s.onGroup(key, func(g *node) {
		repository := s.addRepository(g)
		repository.shares = append(repository.shares, share{group: s.paths[strings.ToLower(group)], level: maintainer})
	})
}

func (s *Server) RenameAccount(login, newLogin string) error {
	defer s.lock()()
	u := s.logins[strings.ToLower(login)]
	if u == nil || s.checkUsername(newLogin) != nil {
		return fmt.Errorf("there is no user %s, or %s is not to be had", login, newLogin)
	}
	s.rename(u, newLogin)
	return nil
}

func (s *Server) RenameProject(key, newKey string) error {
	defer s.lock()()
	return s.renameNode(s.groupOf(key), newKey)
}

// AddStockProject makes the founder its only Owner.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	g, err := s.addGroupOf(s.options.ParentGroup, key, []string{founder, colleague})
	if err == nil {
		defer s.lock()()
		g.members[s.logins[strings.ToLower(colleague)].ID].level = developer
		g.dropMember(s.root)
	}
	return err
}

// AddGroup makes a top-level group of Owners, so that it caps no role.
func (s *Server) AddGroup(group string, logins ...string) error {
	_, err := s.addGroupOf("", group, logins)
	return err
}

// RenameGroup changes the last part of a group's path.
func (s *Server) RenameGroup(group, newName string) error {
	defer s.lock()()
	return s.renameNode(s.paths[strings.ToLower(group)], path.Base(newName))
}

func (s *Server) renameNode(n *node, newPath string) error {
	if n == nil || s.pathInUse(n.parent, newPath) {
		return fmt.Errorf("there is nothing to rename, or %s %s", newPath, taken)
	}
	s.move(n, newPath)
	return nil
}

// DeleteGroup removes a group for good, as GitLab does once the time to restore it is over.
func (s *Server) DeleteGroup(group string) error {
	defer s.lock()()
	g := s.paths[strings.ToLower(group)]
	if g == nil {
		return fmt.Errorf("there is no group %s", group)
	}
	s.dropNode(g)
	return nil
}

func (s *Server) addGroupOf(parentPath, path string, owners []string) (*node, error) {
	defer s.lock()()
	parent := s.paths[strings.ToLower(parentPath)]
	people := views(owners, func(login string) *user { return s.logins[strings.ToLower(login)] })
	if s.pathInUse(parent, path) || slices.Contains(people, nil) {
		return nil, fmt.Errorf("%s %s, or one of %v has no account", path, taken, owners)
	}
	g := s.addGroup(parent, path, path)
	for _, u := range people {
		g.setMember(u, owner)
	}
	return g, nil
}

// MakeServiceAccount turns the account into a bot that joins groups as people do.
func (s *Server) MakeServiceAccount(login string) error {
	return s.onUser(login, func(u *user) { u.Bot = true })
}

// SignIn records a log-in.
func (s *Server) SignIn(login string, at time.Time) error {
	return s.onUser(login, func(u *user) { u.SignedInAt = &at })
}

// Expire gives the person's membership, and the group's access tokens, a date that has passed.
func (s *Server) Expire(key, login string) error {
	const past = "2020-01-31"
	return s.onMembership(key, login, func(g *node, u *user) {
		if m := g.members[u.ID]; m != nil {
			m.expiresAt = past
		}
		for _, t := range s.tokensOf(g) {
			t.expiresAt = past
		}
	})
}
