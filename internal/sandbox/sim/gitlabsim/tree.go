package gitlabsim

import (
	"maps"
	"net/http"
	"slices"
	"strings"
)

// node is a group or a project.
type node struct {
	id      int
	project bool
	// A personal project has an owner in place of a parent.
	parent   *node
	owner    *user
	children []*node

	path, name, description, visibility string
	archived                            bool
	removal                             *job
	createdAt                           string
	deletionOn                          string
	bytes                               int64
	images                              bool

	members     map[int]*member
	shares      []share
	attributes  map[string]string
	items       map[string][]item
	variables   []*variable
	ldapLinks   []ldapLink
	samlLinks   []samlLink
	protections map[string][]protection
	forks       []*node
}

type nodeHandler func(*call, *node) answer

func (n *node) fullPath() string {
	switch {
	case n.parent != nil:
		return n.parent.fullPath() + "/" + n.path
	case n.owner != nil:
		return n.owner.Username + "/" + n.path
	}
	return n.path
}

// lineage is the node and its ancestors. That of nil is empty.
func (n *node) lineage() (nodes []*node) {
	for ; n != nil; n = n.parent {
		nodes = append(nodes, n)
	}
	return nodes
}

func (n *node) descendants() (nodes []*node) {
	for _, child := range n.children {
		nodes = append(append(nodes, child), child.descendants()...)
	}
	return nodes
}

func (n *node) subtree() []*node { return append(n.descendants(), n) }

func (n *node) inArchive() bool {
	return slices.ContainsFunc(n.lineage(), func(n *node) bool { return n.archived })
}

func (n *node) awaitsDeletion() bool {
	return slices.ContainsFunc(n.lineage(), func(n *node) bool { return n.deletionOn != "" })
}

func (n *node) holdsImages() bool {
	return slices.ContainsFunc(n.subtree(), func(n *node) bool { return n.images })
}

// frozen tells whether changes are barred, for administrators too.
func (s *Server) frozen(n *node) bool {
	return n.inArchive() || (n.awaitsDeletion() && s.since("19.0"))
}

// membersLocked tells whether admin_group_member is denied to everyone: app/policies/group_policy.rb, and its EE part.
func (s *Server) membersLocked(n *node) bool { return s.frozen(n) || len(n.ldapLinks) > 0 }

func byID[T any](rows map[int]T) []T {
	return views(slices.Sorted(maps.Keys(rows)), func(id int) T { return rows[id] })
}

func (s *Server) insert(n *node) *node {
	n.members, n.attributes, n.items = map[int]*member{}, map[string]string{}, map[string][]item{}
	n.createdAt = now()
	if n.project {
		s.lastProject++
		n.id, s.projects[s.lastProject] = s.lastProject, n
	} else {
		s.lastGroup++
		n.id, s.groups[s.lastGroup] = s.lastGroup, n
		n.setMember(s.root, owner)
	}
	if n.parent != nil {
		n.parent.children = append(n.parent.children, n)
	}
	s.paths[strings.ToLower(n.fullPath())] = n
	return n
}

func (s *Server) addGroup(parent *node, path, name string) *node {
	return s.insert(&node{parent: parent, path: path, name: name, visibility: "private"})
}

func (s *Server) move(n *node, path string) {
	subtree := n.subtree()
	for _, moved := range subtree {
		delete(s.paths, strings.ToLower(moved.fullPath()))
	}
	n.path = path
	for _, moved := range subtree {
		s.paths[strings.ToLower(moved.fullPath())] = moved
	}
}

func (s *Server) dropNode(n *node) {
	if s.groups[n.id] != n && s.projects[n.id] != n {
		return
	}
	for _, dropped := range n.subtree() {
		delete(s.paths, strings.ToLower(dropped.fullPath()))
		if dropped.project {
			delete(s.projects, dropped.id)
		} else {
			delete(s.groups, dropped.id)
		}
		for _, m := range dropped.members {
			dropped.dropMember(m.user)
		}
	}
	others := func(other *node) bool { return other != n }
	if n.parent != nil {
		n.parent.children = filter(n.parent.children, others)
	}
	if n.owner != nil {
		n.owner.personal = filter(n.owner.personal, others)
	}
}

// lookUp reads digits as an ID, never as a path. What the caller may not see is missing.
func (s *Server) lookUp(ids map[int]*node, reference string) *node {
	n := s.paths[strings.ToLower(reference)]
	if strings.Trim(reference, "0123456789") == "" {
		n = ids[atoi(reference)]
	}
	if n == nil || ids[n.id] != n || !s.sees(n) {
		return nil
	}
	return n
}

func (s *Server) sees(n *node) bool {
	return s.actsAsAdmin() || n.visibility != "private" || n.level(s.root) > 0
}

func (s *Server) withGroup(handle nodeHandler) handler { return s.withNode(s.groups, "Group", handle) }

func (s *Server) withProject(handle nodeHandler) handler {
	return s.withNode(s.projects, "Project", handle)
}

func (s *Server) withNode(ids map[int]*node, what string, handle nodeHandler) handler {
	return func(c *call) answer {
		n := s.lookUp(ids, c.PathValue("id"))
		if n == nil {
			return notFound(what)
		}
		n.removal.poll()
		if c.Method != http.MethodGet {
			return s.ownerOnly(handle)(c, n)
		}
		return handle(c, n)
	}
}
