package gitlabsim

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// showNamespace finds users' and groups' alike. Only an administrator sees other users'.
func (s *Server) showNamespace(c *call) answer {
	if g := s.lookUp(s.groups, c.PathValue("id")); g != nil {
		return ok(namespaceView{"group", g.fullPath()})
	}
	if u := s.logins[strings.ToLower(c.PathValue("id"))]; u != nil && (s.actsAsAdmin() || u == s.root) {
		return ok(namespaceView{"user", u.Username})
	}
	return notFound("Namespace")
}

func (s *Server) listGroups(c *call) answer {
	return s.pageGroups(c, filter(byID(s.groups), func(g *node) bool { return g.parent == nil || !c.flag("top_level_only") }))
}

func (s *Server) pageGroups(c *call, nodes []*node) answer {
	rows := filter(nodes, func(n *node) bool { return !n.project && s.sees(n) && fuzzy(c.text("search"), n.path, n.name) })
	return paged(s, c, rows, func(g *node) nodeView {
		view := s.viewNode(g)
		if c.flag("statistics") && s.actsAsAdmin() {
			// Only the projects directly in the group count.
			view.Statistics = &statisticsView{}
			for _, child := range g.children {
				view.Statistics.StorageSize += child.bytes
			}
		}
		return view
	})
}

func (s *Server) showGroup(c *call, g *node) answer {
	view := s.viewNode(g)
	view.Shares = s.viewShares(g)
	if c.flag("with_custom_attributes") && s.actsAsAdmin() {
		view.Attributes = viewAttributes(g.attributes)
	}
	return ok(view)
}

func (s *Server) createGroup(c *call) answer {
	g := &node{
		parent: s.groups[c.number("parent_id")], path: c.text("path"), name: c.text("name"), description: c.text("description"),
		visibility: cmp.Or(c.text("visibility"), s.options.DefaultVisibility, "private"),
	}
	if c.text("parent_id") != "" && g.parent == nil {
		return notFound("Group")
	}
	if s.frozen(g.parent) || (g.parent != nil && !s.actsAsAdmin() && g.parent.level(s.root) < maintainer) {
		return forbidden()
	}
	if g.parent == nil && !s.root.CanCreateGroup {
		// app/policies/global_policy.rb makes no exception for administrators.
		return forbidden()
	}
	if s.groupsMade++; s.options.GroupsADay > 0 && s.groupsMade > s.options.GroupsADay {
		return s.tooMany(c, 24*time.Hour)
	}
	if f := s.checkNode(nil, g); f != nil {
		return refuse(http.StatusBadRequest, fmt.Sprintf("Failed to save group {:%s=>[%q]}", f.field, f.text))
	}
	return created(s.viewNode(s.insert(g)))
}

func (s *Server) update(c *call, n *node) answer {
	if s.frozen(n) {
		return forbidden()
	}
	next := *n
	c.assign("path", &next.path)
	c.assign("name", &next.name)
	c.assign("visibility", &next.visibility)
	if f := s.checkNode(n, &next); f != nil {
		return f.answer()
	}
	s.move(n, next.path)
	n.name, n.visibility = next.name, next.visibility
	c.assign("description", &n.description)
	return ok(s.viewNode(n))
}

func (s *Server) archiver(archived bool) nodeHandler {
	return func(_ *call, g *node) answer {
		switch {
		case !s.since("18.9") && !s.options.ArchiveFlag:
			return forbidden()
		case g.parent.inArchive():
			return refuse(http.StatusUnprocessableEntity, "One of the ancestor groups is archived!")
		case g.archived && archived:
			return refuse(http.StatusUnprocessableEntity, "Group is already archived!")
		case !g.archived && !archived:
			return refuse(http.StatusUnprocessableEntity, "Group is already unarchived!")
		}
		g.archived = archived
		return ok(s.viewNode(g))
	}
}

func (s *Server) deleteGroup(c *call, g *node) answer {
	switch {
	case c.flag("permanently_remove"):
		if g.parent == nil || g.deletionOn == "" || c.text("full_path") != g.fullPath() {
			return refuse(http.StatusBadRequest, "`permanently_remove` is only for a subgroup that is marked for deletion, with its `full_path`.")
		}
		g.removal = s.later(func() { s.dropNode(g) })
	case g.deletionOn != "":
		return refuse(http.StatusBadRequest, "Group has been already marked for deletion")
	default:
		s.deleteNode(g)
	}
	return accepted()
}

func (s *Server) deleteNode(n *node) {
	if !s.since("18.0") && !s.options.Enterprise {
		n.removal = s.later(func() { s.dropNode(n) })
		return
	}
	n.deletionOn = time.Now().Format(time.DateOnly)
	if s.since("18.5") && !n.holdsImages() {
		s.move(n, n.path+n.deletionSuffix())
		n.name += n.deletionSuffix()
	}
}

func (n *node) deletionSuffix() string { return fmt.Sprintf("-deletion_scheduled-%d", n.id) }

func (s *Server) restoreGroup(_ *call, g *node) answer {
	if g.deletionOn == "" {
		return refuse(http.StatusBadRequest, "Group has not been marked for deletion")
	}
	if path, renamed := strings.CutSuffix(g.path, g.deletionSuffix()); renamed {
		if s.pathInUse(g.parent, path) {
			path += "-" + rand.Text()[:5]
		}
		s.move(g, path)
	}
	g.name, g.deletionOn = strings.TrimSuffix(g.name, g.deletionSuffix()), ""
	return created(s.viewNode(g))
}

// archiveProject answers alike where nothing changes.
func (s *Server) archiveProject(archived bool) nodeHandler {
	return func(_ *call, p *node) answer {
		if p.parent.inArchive() {
			return forbidden()
		}
		p.archived = archived
		return created(s.viewNode(p))
	}
}

func setAttribute(c *call, attributes map[string]string) answer {
	attributes[c.PathValue("key")] = c.text("value")
	return ok(attributeView{c.PathValue("key"), c.text("value")})
}

func (s *Server) deleteAttribute(c *call, attributes map[string]string) answer {
	_, found := attributes[c.PathValue("key")]
	delete(attributes, c.PathValue("key"))
	switch {
	case found:
		return noContent()
	case s.since("19.0"):
		return notFound("Custom attribute")
	}
	return noRecord()
}

// namespaceExists serves the first release, which the tests still run. GitLab's limit of 20 calls a minute is not simulated.
func (s *Server) namespaceExists(c *call) answer {
	return ok(struct {
		Exists   bool     `json:"exists"`
		Suggests []string `json:"suggests"`
	}{s.pathInUse(s.groups[c.number("parent_id")], c.PathValue("id")), []string{}})
}
