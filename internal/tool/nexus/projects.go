package nexus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// findProject returns the catalog and the given name even with ErrNotFound.
func (c *client) findProject(ctx context.Context, name tool.ProjectName) (*catalog, projectName, error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return nil, "", err
	}
	found, err := known.find(name)
	return known, found, err
}

// findDeclared is findProject with what is left of the deleted roles among the project's parts.
func (c *client) findDeclared(ctx context.Context, spec tool.ProjectSpec) (*catalog, projectName, error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return nil, "", err
	}
	known = known.withDeleted(spec.DeletedRoles)
	found, err := known.find(spec.Name)
	return known, found, err
}

// wantedParts asks the server only for extra repositories, to tell the groups among them.
func (c *client) wantedParts(ctx context.Context, name projectName, shares []share, retired bool, table actionTable) (_ parts, err error) {
	var all repositories
	if slices.ContainsFunc(shares, func(s share) bool { return s.extra }) {
		if all, err = c.readRepositories(ctx); err != nil {
			return parts{}, err
		}
	}
	wanted := newParts(c.roles)
	for _, s := range shares {
		wanted.selectors[name.selector(s.layout)] = s.selector(name)
	}
	for r, actions := range table {
		principal := role{ID: name.role(r), Name: name.role(r)}
		for _, s := range shares {
			allowed := actions
			if retired || s.extra && all[s.repository].Type == groupType {
				allowed = readOnly(actions)
			}
			p := privilege{
				Type: selectorType, Name: name.privilegeOn(s, r), Actions: tool.Map(allowed, strings.ToUpper),
				Format: s.layout.format, Repository: s.repository, Selector: name.selector(s.layout),
			}
			wanted.privileges[p.Name], principal.Privileges = p, append(principal.Privileges, p.Name)
		}
		wanted.roles[principal.ID] = principal
	}
	return wanted, nil
}

func (c *client) DesiredLayout(ctx context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	shares, err := declaredShares(spec)
	if err != nil {
		return tool.Layout{}, err
	}
	name := projectName(spec.Name)
	wanted, err := c.wantedParts(ctx, name, shares, spec.Retired, c.roles.actions)
	return tool.Layout{Objects: wanted.objects(name)}, err
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	known, name, err := c.findDeclared(ctx, spec)
	if err != nil {
		return tool.Project{}, err
	}
	// A faulty declaration is CheckProject's to refuse: it must not hide what exists.
	shares, _ := declaredShares(spec)
	wanted, err := c.wantedParts(ctx, name, shares, spec.Retired, c.roles.actions)
	if err != nil {
		return tool.Project{}, err
	}
	principals, err := c.principalsOfUnwanted(ctx, known, name, wanted)
	if err != nil {
		return tool.Project{}, err
	}
	observed := known.partsOf(name)
	handMadeExcess, handMadeShortfall, err := c.repairOfHandMadeRoles(ctx, known, observed, wanted)
	if err != nil {
		return tool.Project{}, err
	}
	objects := observed.objects(name)
	for key := range wanted.objects(name) {
		objects[key] = cmp.Or(objects[key], tool.Missing)
	}
	return tool.Project{
		Retired: observed.retired(), Repositories: known.declarations(name, spec.Key),
		Layout: tool.Layout{Objects: objects}, Excess: slices.Concat(observed.excess(name, wanted, shares), principals, handMadeExcess),
		Shortfall: append(known.shortfall(name, wanted, shares), handMadeShortfall...), Undeletable: known.checkDeletable(name),
	}, nil
}

func (c *client) ListProjects(ctx context.Context) (names []tool.ProjectName, err error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return nil, err
	}
	for _, spellings := range known.spellings {
		for _, name := range spellings {
			if known.isProject(name) {
				names = append(names, tool.ProjectName(name))
			}
		}
	}
	slices.Sort(names)
	return names, nil
}

// declarations states the project's shares, with defaults for what a damaged one does not tell.
func (k *catalog) declarations(name projectName, key model.Key) tool.Repositories {
	declared := tool.Repositories{}
	for _, l := range layouts {
		if _, exists := k.selectors[name.selector(l)]; !exists {
			continue
		}
		s := share{layout: l, repository: k.repositoryOf(name, l)}
		if folders := k.folders(name, l); len(folders) == 1 {
			s = folders[0]
		}
		declaration := s.declaration(key)
		if extras := tool.Without(k.extrasOf(name, l), []string{s.repository}); len(extras) > 0 {
			declaration.Extra = extras
		}
		if _, err := sharesOf(key, l.name, declaration); err == nil {
			declared[l.name] = declaration
		}
	}
	return declared
}

func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	admitted, err := c.admit(ctx, spec)
	if err != nil {
		return err
	}
	if len(admitted.awaited) > 0 {
		return admitted.awaited[0].errMissing()
	}
	known, name, shares := admitted.known, admitted.name, admitted.shares
	moves, err := c.robotMoves(ctx, known, name)
	if err != nil {
		return err
	}
	if len(moves) > 0 {
		if known, _, err = c.build(ctx, known, name, shares, spec.Retired, c.roles.actions.during(moves)); err != nil {
			return err
		}
		if err := c.moveRobots(ctx, moves); err != nil {
			return err
		}
	}
	built, deleted, err := c.build(ctx, known, name, shares, spec.Retired, c.roles.actions)
	if err == nil && spec.Retired && built != known {
		err = c.warnOfWriters(ctx, built, name)
	}
	if err == nil && len(deleted) > 0 {
		err = fmt.Errorf("the repository %s does not exist any more: create it, or take it out of nexus_repositories; all else is applied", deleted[0])
	}
	return err
}

// build makes the project's parts fit the table. It returns the catalog after that, which is the same one if nothing
// differed, and the deleted repositories that kept it from a write.
func (c *client) build(
	ctx context.Context, known *catalog, name projectName, shares []share, retired bool, table actionTable,
) (_ *catalog, deleted []string, _ error) {
	wanted, err := c.wantedParts(ctx, name, shares, retired, table)
	if err != nil {
		return nil, nil, err
	}
	if err := known.checkUnused(name, wanted); err != nil {
		return nil, nil, err
	}
	observed := known.partsOf(name)
	if len(stepsBetween(observed, wanted)) == 0 {
		return known, nil, nil
	}
	if len(shares) > 0 {
		if err := c.warnOfServer(ctx); err != nil {
			return nil, nil, err
		}
		all, err := c.readRepositories(ctx)
		if err != nil {
			return nil, nil, err
		}
		deleted = wanted.giveUpOnDeleted(observed, all)
	}
	return known.with(name, observed, wanted), deleted, c.run(ctx, name, observed, wanted)
}

// giveUpOnDeleted stops wanting the writes that Nexus would refuse because their repository is gone, and names
// those repositories. The first refusal would otherwise leave the project writable in all the others.
func (p parts) giveUpOnDeleted(observed parts, all repositories) (deleted []string) {
	for id, want := range p.privileges {
		was := observed.privileges[id]
		inPlace := was.Type == want.Type && was.Repository == want.Repository && was.Selector == want.Selector
		if _, exists := all[want.Repository]; exists || inPlace && sameSet(was.allows(), want.allows()) {
			continue
		}
		deleted = append(deleted, want.Repository)
		if p.privileges[id] = was; !inPlace {
			delete(p.privileges, id)
		}
	}
	for id, r := range p.roles {
		r.Privileges = slices.DeleteFunc(r.Privileges, func(name string) bool { return p.privileges[name].Name == "" })
		p.roles[id] = r
	}
	slices.Sort(deleted)
	return deleted
}

func (k *catalog) checkDeletable(name projectName) error {
	// With one spelling gone, a repeated deletion would take the other for the project.
	if spellings := k.spellings[name.folded()]; len(spellings) > 1 {
		return fmt.Errorf("the parts of %q differ only by case: delete those of one by hand", slices.Sorted(slices.Values(spellings)))
	}
	return k.checkUnused(name, parts{})
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	known, name, err := c.findDeclared(ctx, spec)
	if errors.Is(err, tool.ErrNotFound) {
		return c.deleteRobots(ctx, known, name)
	}
	if err != nil {
		return err
	}
	if err := known.checkDeletable(name); err != nil {
		return fmt.Errorf("%w: %w", tool.ErrRefused, err)
	}
	// Robots and content go first: once the parts are gone, nothing shows that work is left.
	if err := c.deleteRobots(ctx, known, name); err != nil {
		return err
	}
	if withContent {
		if err := c.deleteContent(ctx, known, name, spec); err != nil {
			return err
		}
	}
	if err := c.run(ctx, name, known.partsOf(name), parts{}); err != nil {
		return err
	}
	c.reservations.release(name)
	return nil
}
