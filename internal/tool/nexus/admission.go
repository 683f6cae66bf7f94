package nexus

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// admission is a project that has passed the checks.
type admission struct {
	known  *catalog
	name   projectName
	shares []share
	// awaited are the new shares whose repository does not exist yet.
	awaited []share
}

// CheckProject only warns of a missing repository, which another resource may create in the same apply.
func (c *client) CheckProject(ctx context.Context, spec tool.ProjectSpec) error {
	admitted, err := c.admit(ctx, spec)
	for _, s := range admitted.awaited {
		tool.Warn(ctx, "the repository "+s.repository+" does not exist yet",
			"The %s repository %s does not exist. Unless this apply creates it first, the apply fails for %s: "+
				"refer to the repository's resource in nexus_repositories, or correct the name.", s.layout.name, s.repository, spec.Key)
	}
	return err
}

func (c *client) admit(ctx context.Context, spec tool.ProjectSpec) (admission, error) {
	if err := c.roles.checkName(projectName(spec.Name)); err != nil {
		return admission{}, err
	}
	shares, err := declaredShares(spec)
	if err != nil {
		return admission{}, err
	}
	known, name, err := c.findDeclared(ctx, spec)
	if tool.IgnoreAbsent(err) != nil {
		return admission{}, err
	}
	if err := known.checkRoleNames(name, shares); err != nil {
		return admission{}, err
	}
	// What the project already has is not judged again: that would keep a plan from taking access away.
	added := slices.DeleteFunc(slices.Clone(shares), func(s share) bool { return slices.Contains(known.claims(name, s.layout), s) })
	all, err := c.repositoriesFor(ctx, added)
	if err != nil {
		return admission{}, err
	}
	admitted := admission{known: known, name: name, shares: shares}
	for _, s := range added {
		// An extra repository must exist at plan: its privileges differ by whether it is a group.
		isNamed := !s.extra && spec.Repositories[s.layout.name].Name != ""
		if isNamed && all.lacks(s) {
			admitted.awaited = append(admitted.awaited, s)
		} else if err := all.check(s); err != nil {
			return admission{}, err
		}
		if err := known.checkShare(name, s, all); err != nil {
			return admission{}, err
		}
	}
	return admitted, c.reservations.reserve(name, added, all)
}

// checkShare keeps a new share apart from other projects.
func (k *catalog) checkShare(name projectName, s share, all repositories) error {
	if twin := k.caseTwin(name.selector(s.layout)); twin != "" {
		return tool.BreaksRule(tool.FieldKey, "Nexus takes the content selectors %s and %s for one when it checks permissions: delete the second, or use another key",
			name.selector(s.layout), twin)
	}
	return checkApart(s, k.othersClaims(name, s.layout), all)
}

// checkRoleNames refuses a role's or a privilege's name that is too long, or that maps a group already.
func (k *catalog) checkRoleNames(name projectName, shares []share) error {
	for _, r := range slices.Sorted(maps.Keys(k.actions)) {
		if k.roles[name.role(r)].mapsGroup() {
			return nameClash("the role %s maps the group of that name: use another key, or map it in project_names", name.role(r))
		}
		for _, s := range shares {
			if id := name.privilegeOn(s, r); len(id) > maxTextLength {
				return tool.BreaksRule(tool.FieldRepositories,
					"the privilege %s would have more than %d characters: use a shorter name in project_names", id, maxTextLength)
			}
		}
	}
	return nil
}

// nameClash is a rule that binds a project that exists too, since a new role can break it.
func nameClash(format string, args ...any) error {
	return fmt.Errorf("%w: %w", tool.ErrNameTaken, tool.BreaksRule(tool.FieldKey, format, args...))
}
