package gitlabsim

import (
	"net/http"
	"slices"
)

// share lets the members of a group in, up to a level.
type share struct {
	group     *node
	level     level
	expiresAt string
}

type ldapLink struct {
	CN       string `json:"cn"`
	Level    level  `json:"group_access"`
	Provider string `json:"provider"`
}

type samlLink struct {
	Name  string `json:"name"`
	Level level  `json:"access_level"`
}

func (n *node) sharedWith(group *node) bool {
	return slices.ContainsFunc(n.shares, func(link share) bool { return link.group == group })
}

// share answers 404 for whatever it does not allow: app/services/concerns/group_linkable.rb.
func (s *Server) share(c *call, n *node) answer {
	group := s.lookUp(s.groups, c.text("group_id"))
	switch {
	case group == nil:
		return notFound("Group")
	case s.membersLocked(n):
		return refuse(http.StatusNotFound, "Not Found")
	case n.sharedWith(group):
		return refuse(http.StatusConflict, "The group has already been shared with this group")
	}
	n.shares = append(n.shares, share{group, level(c.number("group_access")), c.text("expires_at")})
	return created(s.viewNode(n))
}

// unshare in an archived group is unverified: see Options.ArchiveKeepsShares and ArchiveBarsOnlyAdding.
func (s *Server) unshare(c *call, n *node) answer {
	kept := filter(n.shares, func(link share) bool { return link.group.id != atoi(c.PathValue("group")) })
	switch {
	case len(kept) == len(n.shares):
		return notFound("Group Link")
	case !s.frozen(n) || s.options.ArchiveBarsOnlyAdding:
		n.shares = kept
	case n.project || !s.options.ArchiveKeepsShares:
		return forbidden()
	}
	return noContent()
}

func addLDAPLink(c *call, g *node) answer {
	link := ldapLink{c.text("cn"), level(c.number("group_access")), c.text("provider")}
	g.ldapLinks = append(g.ldapLinks, link)
	return created(link)
}

func addSAMLLink(c *call, g *node) answer {
	link := samlLink{c.text("saml_group_name"), level(c.number("access_level"))}
	g.samlLinks = append(g.samlLinks, link)
	return created(link)
}
