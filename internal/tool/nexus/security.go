package nexus

import (
	"context"
	"maps"
	"net/url"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	rolesPath      = "/v1/security/roles"
	privilegesPath = "/v1/security/privileges"
	selectorsPath  = "/v1/security/content-selectors"

	adminRole    = "nx-admin"
	selectorType = "repository-content-selector"
	viewType     = "repository-view"
	wildcardType = "wildcard"
)

type role struct {
	ID          string   `json:"id"`
	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	Privileges  []string `json:"privileges,omitempty"`
	Roles       []string `json:"roles,omitempty"`
	BuiltIn     bool     `json:"readOnly,omitempty"`
}

type privilege struct {
	Type        string   `json:"type,omitempty"`
	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	Actions     []string `json:"actions"`
	Format      string   `json:"format"`
	Repository  string   `json:"repository"`
	Selector    string   `json:"contentSelector"`
	Pattern     string   `json:"pattern,omitempty"`
}

type selector struct {
	Name        string `json:"name,omitempty"`
	Description string `json:"description,omitempty"`
	Expression  string `json:"expression"`
	// equivalent is another expression that a wanted selector may have.
	equivalent string
	reach      []span
	// vague is set if the expression may match less than reach.
	vague bool
}

func (s selector) isMetBy(observed selector) bool {
	return observed.Expression == s.Expression || s.equivalent != "" && observed.Expression == s.equivalent
}

// parts are security objects by their names, which are case-sensitive.
type parts struct {
	roleSet
	roles      map[string]role
	privileges map[string]privilege
	selectors  map[string]selector
}

func newParts(set roleSet) parts {
	return parts{roleSet: set, roles: map[string]role{}, privileges: map[string]privilege{}, selectors: map[string]selector{}}
}

// catalog is all the server's security objects. Three requests read it, for every project at once.
type catalog struct {
	parts
	// spellings has, by lower-case name, the projects of which any part exists.
	spellings map[string][]projectName
	// extras has, by the name of a privilege, the extra repositories for which it has a like.
	extras map[string][]string
	ways   memo.Map[projectName, []accessPath]
}

func (c *client) readCatalog(ctx context.Context) (*catalog, error) {
	return c.catalog.Get(func() (*catalog, error) {
		all := newParts(c.roles)
		err := tool.Together(
			// Without a source, directories would be asked for their groups too.
			func() error {
				return fill(ctx, c.api, rolesPath, url.Values{"source": {localSource}}, func(r role) { all.roles[r.ID] = r })
			},
			func() error {
				return fill(ctx, c.api, privilegesPath, nil, func(p privilege) { all.privileges[p.Name] = p })
			},
			func() error {
				return fill(ctx, c.api, selectorsPath, nil, func(s selector) { all.selectors[s.Name] = s.read() })
			},
		)
		if err != nil {
			return nil, err
		}
		return newCatalog(all), nil
	})
}

func newCatalog(all parts) *catalog {
	known := &catalog{parts: all, spellings: map[string][]projectName{}, extras: all.extraRepositories()}
	for name := range all.projectNames() {
		known.spellings[name.folded()] = append(known.spellings[name.folded()], name)
	}
	return known
}

func fill[T any](ctx context.Context, api rest.API, path string, query url.Values, keep func(T)) error {
	items, err := rest.Get[[]T](ctx, api, path, query)
	for _, item := range items {
		keep(item)
	}
	return err
}

// with returns the catalog once the project's parts are replaced.
func (k *catalog) with(name projectName, before, now parts) *catalog {
	next := &catalog{spellings: maps.Clone(k.spellings), parts: parts{
		roleSet:    k.roleSet,
		roles:      replaced(k.roles, before.roles, now.roles),
		privileges: replaced(k.privileges, before.privileges, now.privileges),
		selectors:  replaced(k.selectors, before.selectors, now.selectors),
	}}
	next.extras = replaced(k.extras, before.extraRepositories(), now.extraRepositories())
	others := slices.DeleteFunc(slices.Clone(k.spellings[name.folded()]), func(n projectName) bool { return n == name })
	if next.spellings[name.folded()] = others; len(now.roles) > 0 {
		next.spellings[name.folded()] = append(others, name)
	}
	// Nexus takes what is deleted out of every role.
	lostPrivileges, lostRoles := dropped(before.privileges, now.privileges), dropped(before.roles, now.roles)
	if len(lostPrivileges)+len(lostRoles) > 0 {
		for id, r := range next.roles {
			r.Privileges, r.Roles = tool.Without(r.Privileges, lostPrivileges), tool.Without(r.Roles, lostRoles)
			next.roles[id] = r
		}
	}
	return next
}

// withRoles returns the catalog once roles that are no project's parts are saved or deleted.
func (k *catalog) withRoles(deleted, saved map[string]role) *catalog {
	next := &catalog{parts: k.parts, spellings: k.spellings, extras: k.extras}
	next.roles = replaced(k.roles, deleted, saved)
	return next
}

func (p parts) extraRepositories() map[string][]string {
	extras := map[string][]string{}
	for name := range p.privileges {
		if like, repository := p.cutExtra(name); repository != "" {
			extras[like] = append(extras[like], repository)
		}
	}
	return extras
}

func replaced[T any](all, before, now map[string]T) map[string]T {
	all = maps.Clone(all)
	for name := range before {
		delete(all, name)
	}
	maps.Copy(all, now)
	return all
}

// dropped returns, sorted, the names that only before has.
func dropped[T any](before, now map[string]T) []string {
	return tool.Without(slices.Sorted(maps.Keys(before)), slices.Collect(maps.Keys(now)))
}

// expand returns the roles with all that are nested in them, and the privileges of those.
func (k *catalog) expand(ids ...string) (roles []string, privileges []privilege) {
	seen := map[string]bool{}
	for queue := slices.Clone(ids); len(queue) > 0; queue = queue[1:] {
		r, exists := k.roles[queue[0]]
		if !exists || seen[r.ID] {
			continue
		}
		seen[r.ID], roles, queue = true, append(roles, r.ID), append(queue, r.Roles...)
		for _, name := range r.Privileges {
			privileges = append(privileges, k.privileges[name])
		}
	}
	return roles, privileges
}
