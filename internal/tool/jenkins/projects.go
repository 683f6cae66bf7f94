package jenkins

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (p place) roleName(level model.Role) string { return p.path + "-" + string(level) }

// levelOf is the level that one of the project's own roles, or its parking role, stands for.
func (p place) levelOf(roleName string) model.Role {
	for _, level := range p.levels {
		if strings.TrimSuffix(roleName, parkedSuffix) == p.roleName(level) {
			return level
		}
	}
	return model.NoRole
}

// owns reports whether the role stands for a configured one, or is named after the project and applies only there.
func (p place) owns(r role) bool {
	return p.levelOf(r.name) != model.NoRole || (p.lendsNameTo(r.name) && p.confines(r))
}

// confines also counts a role that a rename by case has left behind: renaming back would revive it.
func (p place) confines(r role) bool { return r.pattern.confinedTo(r.pattern.respell(p.path)) }

func (p place) lendsNameTo(roleName string) bool {
	prefix := p.path + "-"
	return len(roleName) > len(prefix) && strings.EqualFold(roleName[:len(prefix)], prefix)
}

func (c *client) rolesOf(ctx context.Context, at place) ([]role, error) {
	named, err := c.projectRoles.matching(ctx, func(name string, _ []entry) bool { return at.lendsNameTo(name) })
	return slices.DeleteFunc(named, func(r role) bool { return !r.exists || !at.owns(r) }), err
}

// findProject returns ErrNotFound unless the folder or one of its roles exists. Where all four built-in ones do,
// an item of another kind in the folder's place does not hide them: a member can put it there, and they apply to it.
func (c *client) findProject(ctx context.Context, name tool.ProjectName) (place, []role, error) {
	at, err := c.locate(ctx, name)
	if err != nil {
		return at, nil, err
	}
	roles, err := c.rolesOf(ctx, at)
	switch levels := at.levelsIn(roles); {
	case err != nil, at.hasFolder(), len(tool.Without(model.Roles(), levels)) == 0:
		return at, roles, err
	case at.taken() != nil:
		return at, nil, at.taken()
	case len(levels) == 0:
		return at, nil, fmt.Errorf("the folder %s: %w", name, tool.ErrNotFound)
	}
	return at, roles, nil
}

// levelsIn lists the levels that have a role.
func (p place) levelsIn(roles []role) []model.Role {
	return slices.DeleteFunc(slices.Clone(p.levels), func(level model.Role) bool {
		return !slices.ContainsFunc(roles, func(r role) bool { return p.levelOf(r.name) == level })
	})
}

func (c *client) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	top, err := c.itemsIn(ctx, "")
	if err != nil {
		return nil, err
	}
	listing, err := c.projectRoles.assignments(ctx)
	if err != nil {
		return nil, err
	}
	candidates := slices.Collect(maps.Keys(top))
	// A nested folder is a project only if it has roles of its own.
	for _, name := range listing.names(func(name string, _ []entry) bool { return strings.Contains(name, "/") }) {
		for _, level := range model.Roles() {
			if path, found := strings.CutSuffix(name, "-"+string(level)); found {
				candidates = append(candidates, path)
			}
		}
	}
	var names []tool.ProjectName
	for _, path := range candidates {
		at, err := c.locate(ctx, tool.ProjectName(path))
		if err != nil {
			return nil, err
		}
		if at.hasFolder() {
			names = append(names, tool.ProjectName(at.path))
		}
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// EnsureProject labels the folder last, so that a label never holds back a change of access.
func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	defer c.lockProject(spec.Name)()
	c.warnOfUnavailable(ctx)
	at, roles, err := c.findProject(ctx, spec.Name)
	switch {
	case errors.Is(err, tool.ErrNameTaken), tool.IgnoreAbsent(err) != nil:
		return err
	case at.taken() != nil:
		tool.Warn(ctx, at.path+" is no folder", "The project's roles apply to something else than its folder: %v.", at.taken())
	case !at.hasFolder():
		if err := c.createFolder(ctx, at.path, spec); err != nil {
			return err
		}
	}
	if err := c.ensureRoles(ctx, at, spec, roles); err != nil || !at.hasFolder() {
		return err
	}
	return c.relabel(ctx, at, spec)
}

func (c *client) ensureRoles(ctx context.Context, at place, spec tool.ProjectSpec, before []role) error {
	err := tool.Do(c.levels, func(level model.Role) error {
		_, err := c.projectRoles.ensure(ctx, at.roleName(level), c.wanted(at, level, spec))
		return err
	})
	if err != nil {
		return err
	}
	// The viewer's role comes first, so that the public can be moved there before it loses another.
	for _, level := range append([]model.Role{model.Viewer}, tool.Without(c.levels, []model.Role{model.Viewer})...) {
		err := c.projectRoles.define(ctx, at.roleName(level), c.wanted(at, level, spec))
		if err == nil && c.keepsPublic(level, spec) {
			err = c.makePublicViewers(ctx, at, before)
		}
		if err != nil {
			return fmt.Errorf("the role %s: %w", at.roleName(level), err)
		}
	}
	return c.removeLeftovers(ctx, at, spec)
}

// keepsPublic is false for a viewer who was granted more, such as Job/Build: the public would get that too.
func (c *client) keepsPublic(level model.Role, spec tool.ProjectSpec) bool {
	onlyViews := permissionsOf(c.roles[model.Viewer]).level() == model.Viewer
	return spec.KeepVisibility && level == model.Viewer && onlyViews
}

// makePublicViewers lets the public go on reading when it loses a higher role.
func (c *client) makePublicViewers(ctx context.Context, at place, roles []role) error {
	for _, r := range roles {
		level := at.levelOf(r.name)
		opensFolder := r.permissions.allow(jobRead) && r.pattern.matchesFolder(at.path)
		if level == model.NoRole || level == model.Viewer || !opensFolder {
			continue
		}
		for _, e := range r.shared {
			if !e.isPublic() {
				continue
			}
			if err := c.projectRoles.grant(ctx, at.roleName(model.Viewer), e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	defer c.lockProject(spec.Name)()
	at, _, err := c.findProject(ctx, spec.Name)
	if errors.Is(err, tool.ErrNameTaken) || tool.IgnoreAbsent(err) != nil {
		return tool.IgnoreAbsent(err)
	}
	if at.hasFolder() && !withContent {
		// Jenkins has no call that deletes only an empty folder.
		content, err := c.Content(ctx, spec)
		if err != nil {
			return err
		}
		if len(content) > 0 {
			return fmt.Errorf("%w: the folder %s holds %s", tool.ErrRefused, at.path, strings.Join(content, " and "))
		}
	}
	if err := c.removeLeftovers(ctx, at, spec); err != nil {
		return err
	}
	if err := c.deleteRoles(ctx, at); err != nil || !at.hasFolder() {
		return err
	}
	return c.deleteFolder(ctx, at.path)
}

// deleteRoles keeps a new folder of the same name from inheriting the old one's members.
func (c *client) deleteRoles(ctx context.Context, at place) error {
	roles, err := c.rolesOf(ctx, at)
	if err != nil {
		return err
	}
	// One of the project's own goes last, so that a project without a folder shows until all are gone.
	isOther := func(r role) bool { return at.levelOf(r.name) == model.NoRole }
	others := slices.DeleteFunc(slices.Clone(roles), func(r role) bool { return !isOther(r) })
	for _, r := range append(others, slices.DeleteFunc(roles, isOther)...) {
		if err := c.removeProjectRole(ctx, r); err != nil {
			return err
		}
	}
	return nil
}
