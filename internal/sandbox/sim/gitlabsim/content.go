package gitlabsim

import (
	"cmp"
	"net/http"
	"slices"
)

// repositoryBytes is the size of a project with a first commit.
const repositoryBytes = 40_960

// item is an entry in one of a group's or a project's own collections.
type item struct {
	ID          int    `json:"id,omitempty"`
	Name        string `json:"name,omitempty"`
	Title       string `json:"title,omitempty"`
	Slug        string `json:"slug,omitempty"`
	InviteEmail string `json:"invite_email,omitempty"`
	Level       level  `json:"access_level,omitempty"`
	URL         string `json:"url,omitempty"`
	Enabled     bool   `json:"enabled,omitempty"`
	CanPush     bool   `json:"can_push,omitempty"`
	// ExpiresAt is a time, as in the specification's DeployKey and DeployToken.
	ExpiresAt string `json:"expires_at,omitempty"`
	// sender made an invitation.
	sender *user
}

func (s *Server) itemLister(collection string) nodeHandler {
	return func(c *call, g *node) answer {
		rows := g.items[collection]
		switch {
		case collection == "invitations" && s.membersLocked(g):
			// lib/api/invitations.rb: reading them takes the right to add members.
			return forbidden()
		case collection == "wikis":
			return ok(views(rows, itself))
		case collection == "labels" && c.text("include_ancestor_groups") != "false":
			rows = nil
			for _, n := range g.lineage() {
				rows = append(rows, n.items[collection]...)
			}
		}
		return paged(s, c, rows, itself)
	}
}

func (s *Server) itemAdder(collection, field string) nodeHandler {
	return func(c *call, g *node) answer {
		if s.frozen(g) {
			return forbidden()
		}
		entry := item{
			ID: s.nextItem(), Name: c.text("name"), Title: c.text("title"), URL: c.text("url"), Enabled: c.flag("enabled"), CanPush: c.flag("can_push"),
		}
		switch collection {
		case "deploy_keys", "deploy_tokens":
			entry.ExpiresAt = c.text("expires_at")
		case "wikis":
			entry = item{Title: c.text(field), Slug: c.text(field)}
		case "invitations":
			entry = item{InviteEmail: c.text(field), Level: level(c.number("access_level"))}
		}
		g.items[collection] = append(g.items[collection], entry)
		return created(entry)
	}
}

type projectIdentityView struct {
	ID int `json:"id"`
}

type deployKeyView struct {
	ID       int                   `json:"id"`
	Title    string                `json:"title"`
	Writable []projectIdentityView `json:"projects_with_write_access"`
	Readable []projectIdentityView `json:"projects_with_readonly_access"`
}

func (s *Server) listAllDeployKeys(c *call) answer {
	var rows []deployKeyView
	for _, p := range byID(s.projects) {
		for _, key := range p.items["deploy_keys"] {
			row := deployKeyView{ID: key.ID, Title: key.Title, Writable: []projectIdentityView{}, Readable: []projectIdentityView{}}
			if key.CanPush {
				row.Writable = append(row.Writable, projectIdentityView{p.id})
			} else {
				row.Readable = append(row.Readable, projectIdentityView{p.id})
			}
			rows = append(rows, row)
		}
	}
	return paged(s, c, rows, itself)
}

// listAllDeployTokens does not tell whose each token is. The filter active is not simulated.
func (s *Server) listAllDeployTokens(c *call) answer {
	var rows []item
	for _, n := range slices.Concat(byID(s.groups), byID(s.projects)) {
		rows = append(rows, n.items["deploy_tokens"]...)
	}
	return paged(s, c, rows, itself)
}

func newProject(c *call) *node {
	return &node{
		project: true, name: c.text("name"), path: cmp.Or(c.text("path"), c.text("name")),
		visibility: cmp.Or(c.text("visibility"), "private"), bytes: repositoryBytes,
	}
}

func (s *Server) createProject(c *call) answer {
	p := newProject(c)
	if p.parent = s.groups[c.number("namespace_id")]; p.parent == nil {
		return notFound("Namespace")
	}
	if s.frozen(p.parent) {
		return forbidden()
	}
	if f := s.checkNode(nil, p); f != nil {
		return f.answer()
	}
	return created(s.viewNode(s.insert(p)))
}

func (s *Server) createPersonalProject(c *call, u *user) answer {
	p := newProject(c)
	p.owner = u
	if s.lookUp(s.projects, p.fullPath()) != nil {
		return (&fault{"path", taken}).answer()
	}
	u.personal = append(u.personal, s.insert(p))
	p.setMember(u, owner)
	return created(s.viewNode(p))
}

func (s *Server) deleteProject(_ *call, p *node) answer {
	if p.deletionOn != "" {
		return refuse(http.StatusBadRequest, "Project has been already marked for deletion")
	}
	s.deleteNode(p)
	return accepted()
}

func (s *Server) listPersonalProjects(c *call, u *user) answer {
	return paged(s, c, u.personal, s.viewNode)
}

func (s *Server) forksOf(p *node) []*node {
	return filter(p.forks, func(fork *node) bool { return s.projects[fork.id] == fork })
}

func (s *Server) listForks(c *call, p *node) answer {
	return paged(s, c, filter(s.forksOf(p), s.sees), s.viewNode)
}

func (s *Server) listGroupProjects(c *call, g *node) answer {
	nodes := g.children
	if c.flag("include_subgroups") {
		nodes = g.descendants()
	}
	rows := filter(nodes, func(n *node) bool { return n.project })
	// Other groups' projects are listed too, unless the caller opts out.
	if c.text("with_shared") != "false" {
		rows = append(rows, filter(byID(s.projects), func(p *node) bool { return p.sharedWith(g) })...)
	}
	return paged(s, c, rows, s.viewNode)
}
