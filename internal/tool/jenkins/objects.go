package jenkins

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	folderObject       = "folder"
	globalRolesObject  = "global_roles"
	projectRolesObject = "project_roles"
	present            = "present"
)

func roleObject(level model.Role) string { return "role." + string(level) }

func rightsText(rights model.Role) string { return string(rights) + " rights" }

func (c *client) definition(at place, ids permissions) definition {
	unavailable, _ := c.unavailable()
	return definition{pattern: folderPattern(at.path), needed: tool.Without(ids, unavailable), allowed: ids}
}

// wanted is what the project role is to be.
func (c *client) wanted(at place, level model.Role, spec tool.ProjectSpec) definition {
	d := c.definition(at, c.permissionsIn(level, spec.Retired))
	d.public = c.keepsPublic(level, spec)
	return d
}

// wantedText tells an edited role by how it differs from a default one: "developer rights plus Job/Cancel".
func (c *client) wantedText(level model.Role, spec tool.ProjectSpec) string {
	at := place{path: string(spec.Name)}
	return c.describePermissions(at, c.wanted(at, level, spec).needed, c.baseIn(level, spec.Retired))
}

func (c *client) DesiredLayout(ctx context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	c.warnOfUnavailable(ctx)
	layout := tool.Layout{Objects: tool.Objects{folderObject: present}}
	for _, level := range c.levels {
		layout.Objects[roleObject(level)] = c.wantedText(level, spec)
	}
	err := c.noteSharedWriters(ctx, spec, &layout)
	return layout, err
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	defer c.shareProject(spec.Name)()
	at, roles, err := c.findProject(ctx, spec.Name)
	if err != nil {
		return tool.Project{}, err
	}
	project := tool.Project{Layout: tool.Layout{Objects: tool.Objects{folderObject: present}}, Retired: c.isRetired(at, roles)}
	switch {
	case at.hasFolder():
		project.Title, project.Description = &at.item.DisplayName, &at.item.Description
	case at.taken() != nil:
		project.Objects[folderObject], project.UnsupportedKind = "replaced by a "+at.item.Class, "a "+at.item.Class
	default:
		project.Objects[folderObject] = tool.Missing
		tool.Warn(ctx, "the folder "+at.path+" is gone",
			"The roles of %s are there, but its folder was deleted, renamed or moved, and an apply makes an empty one. If it still exists, give it its name and place back first.", at.path)
	}
	byName := map[string]role{}
	for _, r := range roles {
		byName[r.name] = r
		project.Excess = append(project.Excess, c.excessOf(at, r, spec)...)
	}
	for _, level := range c.levels {
		r, parked := byName[at.roleName(level)], byName[at.roleName(level)+parkedSuffix]
		project.Objects[roleObject(level)] = c.describe(at, r, spec)
		if parked.exists {
			project.Objects[roleObject(level)] += ", change unfinished"
		}
		project.Shortfall = append(project.Shortfall, c.shortfallOf(at, r, spec)...)
	}
	if err := c.showLeftovers(ctx, at, spec, &project); err != nil {
		return tool.Project{}, err
	}
	if len(at.levelsIn(roles)) == 0 {
		if err := c.warnOfReload(ctx); err != nil {
			return tool.Project{}, err
		}
	}
	err = c.noteSharedWriters(ctx, spec, &project.Layout)
	return project, err
}

// warnOfReload is for a folder without roles. It cannot tell a reload from a server that is new to the provider.
func (c *client) warnOfReload(ctx context.Context) error {
	if !c.hasPlugin(configAsCodePlugin) {
		return nil
	}
	own, err := c.globalRoles.getAll(ctx, []string{usersRole, membersRole, lockedRole})
	if err == nil && !slices.ContainsFunc(own, func(r role) bool { return r.exists }) {
		tool.Warn(ctx, "Configuration as Code may drop the roles",
			"Configuration as Code is active, and the provider's roles are missing. If it declares roleBased, each reload or restart drops them, "+
				"and nobody gets in until the next apply. Take authorizationStrategy out of that configuration; the Helm chart sets it by default.")
	}
	return err
}

func (c *client) describe(at place, r role, spec tool.ProjectSpec) string {
	if !r.exists {
		return tool.Missing
	}
	level := at.levelOf(r.name)
	text := c.wantedText(level, spec)
	if !c.wanted(at, level, spec).isMetBy(r.permissions) {
		text = c.describePermissions(at, r.permissions, c.baseIn(level, spec.Retired))
	}
	if r.pattern.text != folderPattern(at.path) {
		text += fmt.Sprintf(", pattern %q", r.pattern.text)
	}
	if !c.keepsPublic(level, spec) && slices.ContainsFunc(r.shared, entry.isPublic) {
		text += ", given to everyone"
	}
	return text
}

// describePermissions names the default role that has just those, or else says how they differ from the base role's.
func (c *client) describePermissions(at place, observed permissions, base model.Role) string {
	for _, rights := range model.Roles() {
		if c.definition(at, defaultPermissions(rights)).isMetBy(observed) {
			return rightsText(rights)
		}
	}
	text, d := rightsText(base), c.definition(at, defaultPermissions(base))
	if extra := tool.Without(observed, d.allowed); len(extra) > 0 {
		text += " plus " + extra.String()
	}
	if lacking := tool.Without(d.needed, observed); len(lacking) > 0 {
		text += " without " + lacking.String()
	}
	return text
}

// excessOf is what one of the project's roles gives beyond the role model.
func (c *client) excessOf(p place, r role, spec tool.ProjectSpec) (excess []tool.Grant) {
	level := p.levelOf(r.name)
	if level == model.NoRole {
		return nil
	}
	widened := func(format string, args ...any) {
		excess = append(excess, tool.Grant{Kind: tool.WidenedRole, Subject: r.name, Role: level, Detail: fmt.Sprintf(format, args...)})
	}
	if extra := tool.Without(r.permissions, permissionsOf(c.roles[level])); len(extra) > 0 {
		widened("the role %s also has %s", r.name, extra)
	}
	if !r.pattern.confinedTo(p.path) {
		widened("the role %s applies beyond the folder, to %q", r.name, r.pattern.text)
	}
	for _, e := range r.shared {
		if !e.isPublic() || c.keepsPublic(level, spec) {
			continue
		}
		grant := tool.Grant{Kind: tool.PublicAccess, Subject: e.SID, Detail: fmt.Sprintf("the role %s is given to %s", r.name, e.SID)}
		if spec.KeepVisibility {
			grant.Kind, grant.PrincipalKind = tool.WidenedRole, model.PublicPrincipal
			grant.Detail += ", which may only read"
		}
		excess = append(excess, grant)
	}
	return excess
}

// shortfallOf is what those who have one of the project's roles gain by its repair.
func (c *client) shortfallOf(at place, r role, spec tool.ProjectSpec) (shortfall []tool.Grant) {
	level := at.levelOf(r.name)
	if !slices.ContainsFunc(r.entries, func(e entry) bool { return !e.isPublic() || c.keepsPublic(level, spec) }) {
		return nil
	}
	gains := func(detail string) {
		shortfall = append(shortfall, tool.Grant{Kind: tool.NarrowedRole, Subject: r.name, Role: level, Detail: detail})
	}
	if lacking := r.permissions.lackOf(c.wanted(at, level, spec).needed); len(lacking) > 0 {
		gains(lacking.String() + " in the folder")
	}
	if !r.pattern.covers(at.path) {
		gains(fmt.Sprintf("the role's permissions on the whole folder, not only on %q", r.pattern.text))
	}
	return shortfall
}
