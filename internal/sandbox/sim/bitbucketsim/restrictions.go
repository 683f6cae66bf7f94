package bitbucketsim

import (
	"net/http"
	"slices"
	"strings"
)

// restrictionJSON is a branch permission, with the groups that are exempt from it.
type restrictionJSON struct {
	ID      int      `json:"id"`
	Type    string   `json:"type"`
	Groups  []string `json:"groups"`
	Matcher struct {
		ID        string `json:"id"`
		DisplayID string `json:"displayId"`
	} `json:"matcher"`
	Scope struct {
		Type string `json:"type"`
	} `json:"scope"`
}

// Spec, all routes. Unverified: whether a repository lists its project's restrictions too (InheritedRestrictions).
// No push is checked against them.
func (s *Server) routeRestrictions() {
	for scopeType, at := range map[string]struct {
		path string
		on   scoped
	}{"PROJECT": {projectRoute, s.onProject}, "REPOSITORY": {repositoryRoute, s.onRepository}} {
		route := " /rest/branch-permissions/latest" + at.path + "/restrictions"
		s.handle("GET"+route, none, at.on(s.listRestrictions))
		s.handle("POST"+route, none, at.on(func(c *call, in scope) answer {
			return withBody(c, func(added restrictionJSON) answer {
				added.ID = s.nextID()
				added.Scope.Type = scopeType
				added.Matcher.DisplayID = strings.TrimPrefix(added.Matcher.ID, "refs/heads/")
				in.restrictions = append(in.restrictions, added)
				return reply(http.StatusOK, added)
			})
		}))
	}
}

func (s *Server) listRestrictions(c *call, in scope) answer {
	all := in.restrictions
	if p, _ := s.projectAt(c.PathValue("key")); s.options.InheritedRestrictions && p.grants != in.grants {
		all = slices.Concat(p.restrictions, all)
	}
	return paged(s, c, all, func(r restrictionJSON) restrictionJSON { return r })
}
