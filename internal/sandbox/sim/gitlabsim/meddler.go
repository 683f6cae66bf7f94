package gitlabsim

import "fmt"

// meddling is something that takes at least a level in the group. The levels are those of doc/user/permissions.md.
type meddling struct {
	needs level
	do    func(g *node, u *user)
}

func (s *Server) Meddlings(key string) map[string]func(login, password string) string {
	all := map[string]func(login, password string) string{}
	for name, m := range s.meddlings() {
		all[name] = func(login, password string) string {
			if !s.CanLogIn(login, password) {
				return login
			}
			s.holds(key, login, func(g *node, u *user) bool {
				if m.needs == 0 || (g.level(u) >= m.needs && !s.frozen(g)) {
					m.do(g, u)
				}
				login = u.Username
				return true
			})
			return login
		}
	}
	return all
}

func (s *Server) meddlings() map[string]meddling {
	return map[string]meddling{
		"new username": {0, func(_ *node, u *user) {
			if name := u.Username + "2"; s.checkUsername(name) == nil {
				s.rename(u, name)
			}
		}},
		"new name": {0, func(_ *node, u *user) { u.Name = "*Someone* else" }},
		"new address": {0, func(_ *node, u *user) {
			u.Email = fmt.Sprintf("private%d@example.com", s.nextItem())
			s.addAddress(u, u.Email)
		}},
		"fork":                  {reporter, s.forkPersonally},
		"subgroup of their own": {maintainer, func(g *node, u *user) { s.ownSubgroup(g, u) }},
		"archived subgroup":     {maintainer, func(g *node, u *user) { s.ownSubgroup(g, u).archived = s.since("18.9") }},
		"project access token": {maintainer, func(g *node, u *user) {
			s.addBotToken(s.addRepository(g), u, "spare", maintainer, []string{"api"}, "")
		}},
		"deploy key": {maintainer, func(g *node, _ *user) {
			s.addRepository(g).items["deploy_keys"] = []item{{ID: s.nextItem(), Title: "laptop", CanPush: true}}
		}},
		"archived project": {owner, func(g *node, u *user) {
			p := s.addRepository(g)
			p.setMember(u, owner)
			p.archived = true
		}},
		"group access token": {owner, func(g *node, u *user) { s.addBotToken(g, u, "spare", owner, []string{"api"}, "") }},
		"invitation": {owner, func(g *node, u *user) {
			g.items["invitations"] = append(g.items["invitations"], item{InviteEmail: "private@example.com", Level: owner, sender: u})
		}},
		"new description": {owner, func(g *node, _ *user) { g.description = "Mine" }},
		"archived group":  {owner, func(g *node, _ *user) { g.archived = s.since("18.9") }},
		"provisioning account removed": {owner, func(g *node, _ *user) {
			if s.root.memberOf[g] && !s.fixed(g, s.root) {
				g.dropMember(s.root)
			}
		}},
	}
}

func (s *Server) ownSubgroup(g *node, u *user) *node {
	name := fmt.Sprintf("subgroup%d", s.nextItem())
	subgroup := s.addGroup(g, name, name)
	subgroup.dropMember(s.root)
	subgroup.setMember(u, owner)
	return subgroup
}

func (s *Server) forkPersonally(g *node, u *user) {
	sources := filter(g.descendants(), func(n *node) bool { return n.project })
	if len(sources) == 0 || len(u.personal) >= u.ProjectsLimit {
		return
	}
	name := fmt.Sprintf("fork%d", s.nextItem())
	fork := s.insert(&node{project: true, owner: u, path: name, name: name, visibility: "private", bytes: repositoryBytes})
	fork.setMember(u, owner)
	u.personal, sources[0].forks = append(u.personal, fork), append(sources[0].forks, fork)
}
