package nexus

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) OtherGrants(ctx context.Context, project tool.ProjectName) (grants []tool.Grant, err error) {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return nil, err
	}
	var anonymous anonymousAccess
	var ways []accessPath
	err = tool.Together(
		func() (err error) { anonymous, err = c.readAnonymous(ctx); return err },
		func() (err error) { ways, err = c.accessPaths(ctx, known, name); return err },
		func() (err error) { grants, err = c.defaultRoleGrants(ctx, known, name); return err },
	)
	if err != nil {
		return nil, err
	}
	t, err := c.territoryOf(ctx, known, name)
	if err != nil {
		return nil, err
	}
	grants = append(grants, known.nameClashes(name)...)
	err = c.readDirectory(ctx, func(d *directory) {
		for _, id := range known.assignmentIDs(name) {
			grants = append(grants, ownRoleGrants(id, d.withAnyRole(id), anonymous)...)
		}
		for _, group := range known.groupsOf(name) {
			grants = append(grants, groupGrants(group, d.withAnyRole(string(group.Name)), anonymous)...)
		}
		for _, way := range ways {
			grants = append(grants, t.grantsThrough(way, d.withAnyRole(way.role), anonymous)...)
		}
	})
	return grants, err
}

// defaultRoleGrants finds what everyone who logs in has. No listing of users shows that role.
func (c *client) defaultRoleGrants(ctx context.Context, known *catalog, name projectName) ([]tool.Grant, error) {
	given, err := c.readDefaultRole(ctx)
	if err != nil || !given.active {
		return nil, err
	}
	grant := tool.Grant{Kind: tool.PublicAccess, Subject: "everyone who logs in", Inherited: true}
	if given.id == "" {
		grant.Detail = "the Default Role capability gives a role that this version's API does not name: check that it reads no repository"
		return []tool.Grant{grant}, nil
	}
	t, err := c.territoryOf(ctx, known, name)
	roles, _ := known.expand(given.id)
	if !slices.ContainsFunc(roles, known.isMemberRole(name)) && !t.wayOf(known.roles[given.id]).exists() {
		return nil, err
	}
	grant.Detail = "the Default Role capability gives the role " + given.id + ", which reaches the project"
	return []tool.Grant{grant}, err
}

func groupGrants(group tool.Group, principals []person, anonymous anonymousAccess) []tool.Grant {
	detail := "role " + string(group.Name) + " contains " + list(tool.Map(group.Assignments, func(h tool.Assignment) string { return h.Ref }))
	grants := []tool.Grant{{Kind: tool.GroupGrant, Subject: string(group.Name), Group: group.Name, OnProject: true, Detail: detail}}
	if anonymous.Enabled && slices.ContainsFunc(principals, anonymous.is) {
		grants = append(grants, tool.Grant{Kind: tool.PublicAccess, Subject: string(anonymous.User), Detail: "for anyone, " + detail})
	}
	return grants
}

// nameClashes finds objects that were made for something else and are tied to the project by their name.
func (k *catalog) nameClashes(name projectName) (grants []tool.Grant) {
	for _, l := range layouts {
		own := name.selector(l)
		if twin := k.caseTwin(own); twin != "" && k.selectors[own].Name != "" {
			grants = append(grants, tool.Grant{
				Kind: tool.WidenedRole, Subject: "content selector " + twin,
				Detail: fmt.Sprintf("privileges on %s also open what %s matches", own, twin),
			})
		}
	}
	// A lone ldap-admin is no half-made project LDAP, and its members may be a group that is not listed.
	for _, r := range k.configured {
		if observed := k.roles[name.role(r)]; len(observed.Privileges)+len(observed.Roles) > 0 && !k.isProject(name) {
			grants = append(grants, tool.Grant{Kind: tool.GroupGrant, Subject: observed.ID, Detail: "role " + observed.ID + " exists for another purpose"})
		}
	}
	return grants
}

// anyInGroup reports whether someone has the role from a directory, where no write to the user takes it.
func anyInGroup(people []person, id string) bool {
	return slices.ContainsFunc(slices.Concat(people...), func(u user) bool { return slices.Contains(u.Groups, id) })
}

// ownRoleGrants finds those who have one of the project's roles that are no members.
func ownRoleGrants(id string, principals []person, anonymous anonymousAccess) (grants []tool.Grant) {
	if anyInGroup(principals, id) {
		grants = append(grants, tool.Grant{Kind: tool.GroupGrant, Subject: id, Group: tool.GroupName(id), Detail: "the directory group " + id + " has the role of that name"})
	}
	if anonymous.Enabled && slices.ContainsFunc(principals, anonymous.is) {
		grants = append(grants, tool.Grant{Kind: tool.PublicAccess, Subject: string(anonymous.User), Detail: "anyone has the role " + id})
	}
	return grants
}

func (a anonymousAccess) is(p person) bool { return p.id() == a.User }

func (w accessPath) detail() string {
	detail := "role " + w.role + " contains a role of the project"
	if len(w.actions) > 0 {
		detail = "role " + w.role + " allows " + list(w.actions)
	}
	if !w.aimed {
		detail += ", through privileges that are not limited to the project"
	}
	return detail
}

func (t territory) grantsThrough(w accessPath, principals []person, anonymous anonymousAccess) (grants []tool.Grant) {
	if anonymous.Enabled && slices.ContainsFunc(principals, anonymous.is) {
		grants = append(grants, tool.Grant{Kind: tool.PublicAccess, Subject: string(anonymous.User), Detail: "for anyone, " + w.detail(), Inherited: !w.aimed})
	}
	principals = slices.DeleteFunc(principals, anonymous.is)
	for _, p := range principals {
		if w.confined && p.wasGiven(w.role) {
			grants = append(grants, w.grantOf(p))
		}
	}
	// A role that nobody is seen to hold may still be a directory group's.
	shared := !t.roles[w.role].BuiltIn
	if len(principals) > 0 {
		shared = !w.confined || anyInGroup(principals, w.role)
	}
	if !shared {
		return grants
	}
	revocable, rest := t.splitMapping(w.role)
	grants = append(grants, revocable...)
	if left := t.wayOf(rest); left.exists() {
		grants = append(grants, tool.Grant{Kind: tool.GroupGrant, Subject: w.role, Group: tool.GroupName(w.role), Detail: left.detail(), Inherited: !left.aimed})
	}
	return grants
}
