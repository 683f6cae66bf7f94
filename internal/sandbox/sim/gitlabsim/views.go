package gitlabsim

import (
	"maps"
	"path"
	"slices"
	"time"
)

type nodeView struct {
	ID                int             `json:"id"`
	Name              string          `json:"name"`
	Path              string          `json:"path"`
	FullPath          string          `json:"full_path,omitempty"`
	PathWithNamespace string          `json:"path_with_namespace,omitempty"`
	Description       string          `json:"description"`
	Visibility        string          `json:"visibility"`
	CreatedAt         string          `json:"created_at"`
	ParentID          *int            `json:"parent_id"`
	Archived          *bool           `json:"archived,omitempty"`
	DeletionOn        *string         `json:"marked_for_deletion_on"`
	Shares            []shareView     `json:"shared_with_groups,omitempty"`
	Attributes        []attributeView `json:"custom_attributes,omitempty"`
	Statistics        *statisticsView `json:"statistics,omitempty"`
	LDAPLinks         []ldapLink      `json:"ldap_group_links,omitempty"`
	SAMLLinks         []samlLink      `json:"saml_group_links,omitempty"`
	Forks             *int            `json:"forks_count,omitempty"`
	Namespace         *namespaceView  `json:"namespace,omitempty"`
}

type namespaceView struct {
	Kind     string `json:"kind"`
	FullPath string `json:"full_path"`
}

type shareView struct {
	ID        int     `json:"group_id"`
	Name      string  `json:"group_name"`
	FullPath  string  `json:"group_full_path"`
	Level     level   `json:"group_access_level"`
	ExpiresAt *string `json:"expires_at"`
}

type attributeView struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

type statisticsView struct {
	StorageSize int64 `json:"storage_size"`
}

// viewNode is a row of a listing. A group's shares show only on its own route.
func (s *Server) viewNode(n *node) nodeView {
	view := nodeView{ID: n.id, Name: n.name, Path: n.path, Description: n.description, Visibility: n.visibility, CreatedAt: n.createdAt}
	if n.project {
		view.PathWithNamespace, view.Shares = n.fullPath(), s.viewShares(n)
		view.Forks, view.Namespace = new(len(s.forksOf(n))), &namespaceView{"group", path.Dir(n.fullPath())}
		if n.owner != nil {
			view.Namespace.Kind = "user"
		}
	} else {
		// ee/lib/ee/api/entities/group.rb shows the links where there are any.
		view.FullPath, view.LDAPLinks, view.SAMLLinks = n.fullPath(), n.ldapLinks, n.samlLinks
	}
	if !n.project && n.parent != nil {
		view.ParentID = &n.parent.id
	}
	if n.project || s.since("18.0") {
		view.Archived = new(n.inArchive())
	}
	if n.deletionOn != "" {
		view.DeletionOn = &n.deletionOn
	}
	return view
}

func (s *Server) viewShares(n *node) []shareView {
	live := filter(n.shares, func(link share) bool { return s.groups[link.group.id] != nil && s.sees(link.group) })
	return views(live, func(link share) shareView {
		return shareView{link.group.id, link.group.name, link.group.fullPath(), link.level, orNull(link.expiresAt)}
	})
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func viewAttributes(attributes map[string]string) []attributeView {
	return views(slices.Sorted(maps.Keys(attributes)), func(key string) attributeView { return attributeView{key, attributes[key]} })
}

// now is a time as GitLab shows it: to the millisecond, in the server's zone.
func now() string {
	const offset = 2 * 60 * 60
	return time.Now().In(time.FixedZone("", offset)).Format("2006-01-02T15:04:05.000Z07:00")
}
