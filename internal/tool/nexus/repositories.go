package nexus

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	hostedType = "hosted"
	groupType  = "group"
)

type repository struct {
	Name   string `json:"name"`
	Format string `json:"format"`
	Type   string `json:"type"`
	Group  struct {
		Members  []string `json:"memberNames"`
		Writable string   `json:"writableMember"`
	} `json:"group"`
}

// repositories are all of the server's, by name.
type repositories map[string]repository

func (c *client) readRepositories(ctx context.Context) (repositories, error) {
	return c.repositories.Get(func() (repositories, error) {
		all := repositories{}
		return all, fill(ctx, c.api, "/v1/repositorySettings", nil, func(r repository) { all[r.Name] = r })
	})
}

// repositoriesFor reads them again if one of the shares' is missing, since this run may have created it meanwhile.
func (c *client) repositoriesFor(ctx context.Context, shares []share) (repositories, error) {
	if len(shares) == 0 {
		return repositories{}, nil
	}
	all, err := c.readRepositories(ctx)
	if err != nil || !slices.ContainsFunc(shares, all.lacks) {
		return all, err
	}
	c.repositories.Forget()
	return c.readRepositories(ctx)
}

func (all repositories) lacks(s share) bool {
	_, exists := all[s.repository]
	return !exists
}

func (s share) errMissing() error {
	return tool.BreaksRule(tool.FieldRepositories, "the %s repository %s does not exist: create it first, or name another", s.layout.name, s.repository)
}

// behind returns the repository and, for a group, its members at any depth. Nexus checks
// rights once, on the repository in the URL, so whoever reads a group reads all of these.
func (all repositories) behind(name string) []string {
	names := []string{name}
	for i := 0; i < len(names); i++ {
		names = append(names, tool.Without(all[names[i]].Group.Members, names)...)
	}
	return names
}

// meet reports whether some content shows in both repositories. An empty name is any.
func (all repositories) meet(a, b string) bool {
	others := all.behind(b)
	return a == "" || b == "" || slices.ContainsFunc(all.behind(a), func(name string) bool { return slices.Contains(others, name) })
}

// stores reports whether the share's content lies in its own repository.
func (all repositories) stores(s share) bool {
	return all[s.repository].Type == hostedType && all[s.repository].Format == s.layout.format
}

// check refuses a share that cannot be in its repository.
func (all repositories) check(s share) error {
	wanted := "a hosted %s repository, and list groups in extra_repositories"
	if s.extra {
		wanted = "a hosted or group %s repository in extra_repositories"
	}
	refuse := func(fault string) error {
		return tool.BreaksRule(tool.FieldRepositories, "the repository %s %s: name "+wanted, s.repository, fault, s.layout.name)
	}
	switch r, exists := all[s.repository]; {
	case !exists:
		return s.errMissing()
	case r.Format != s.layout.format:
		return refuse("has the format " + r.Format)
	case r.Type != hostedType && (r.Type != groupType || !s.extra):
		return refuse("is a " + r.Type + " repository")
	}
	return nil
}
