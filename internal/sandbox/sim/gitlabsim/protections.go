package gitlabsim

import (
	"fmt"
	"strings"
)

// protection is a protected branch or tag: doc/api/protected_branches.md and protected_tags.md.
type protection struct {
	Name   string      `json:"name"`
	Push   []refAccess `json:"push_access_levels,omitempty"`
	Merge  []refAccess `json:"merge_access_levels,omitempty"`
	Create []refAccess `json:"create_access_levels,omitempty"`
}

// refAccess names a level, or from Premium on a group.
type refAccess struct {
	Level   *level `json:"access_level"`
	GroupID *int   `json:"group_id"`
}

func (s *Server) protectionLister(collection string) nodeHandler {
	return func(c *call, p *node) answer { return paged(s, c, p.protections[collection], itself) }
}

// Protect lets only the group push to a repository's main and create its tags v*. Maintainers merge.
func (s *Server) Protect(key, name, group string) error {
	defer s.lock()()
	p, allowed := s.repositoryOf(key, name), s.paths[strings.ToLower(group)]
	if p == nil || allowed == nil {
		return fmt.Errorf("there is no project %s/%s, or no group %s", key, name, group)
	}
	named := []refAccess{{GroupID: &allowed.id}}
	p.protections = map[string][]protection{
		"protected_branches": {{Name: "main", Push: named, Merge: []refAccess{{Level: new(maintainer)}}}},
		"protected_tags":     {{Name: "v*", Create: named}},
	}
	return nil
}
