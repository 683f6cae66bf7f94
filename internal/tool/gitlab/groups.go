package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// share lets another group's members in, each with the lower of this level and their own in that group.
type share struct {
	GroupID    int            `json:"group_id"`
	Group      tool.GroupName `json:"group_full_path"`
	Level      accessLevel    `json:"group_access_level"`
	ExpiresAt  moment         `json:"expires_at"`
	CustomRole int            `json:"member_role_id"`
}

func (s share) holding() tool.Assignment {
	var customRole string
	if s.CustomRole != 0 {
		customRole = strconv.Itoa(s.CustomRole)
	}
	return holdingAt(s.Level, customRole, s.ExpiresAt.date())
}

func (s share) asGroup() tool.Group {
	return tool.Group{Name: s.Group, Assignments: []tool.Assignment{s.holding()}}
}

// level is Grant.Level for a share below the project.
func (s share) level() model.Role {
	if s.CustomRole != 0 {
		return model.NoRole
	}
	return coveringRole(s.Level)
}

func shareWith(shares []share, name tool.GroupName) (share, bool) {
	if i := slices.IndexFunc(shares, func(s share) bool { return s.Group.Is(name) }); i >= 0 {
		return shares[i], true
	}
	return share{}, false
}

func shareGrants(shares []share, at place) []tool.Grant {
	return tool.Map(shares, func(s share) tool.Grant {
		grant := tool.Grant{
			Kind: tool.GroupGrant, Subject: string(s.Group), Group: s.Group, OnProject: at.top, ExpiresAt: s.ExpiresAt.date(),
			Detail: fmt.Sprintf("up to %s on %s, for the members of group %s", levelName(s.Level), at, s.Group),
		}
		if !at.top {
			grant.Level = s.level()
		}
		return grant
	})
}

func (c *client) invitedGroup(ctx context.Context, name tool.GroupName) (group, error) {
	if !fullPathPattern.MatchString(string(name)) {
		return group{}, tool.BreaksRule(tool.FieldGroup, "%q is not a GitLab group's full path: map it in group_names, like teams/pay-devs", name)
	}
	path := groupPath(name)
	return c.invited.At(path.key()).Get(func() (group, error) { return live(c.visibleGroup(ctx, path)) })
}

func (c *client) CheckGroup(ctx context.Context, name tool.GroupName) error {
	if c.parent != "" && c.parent.within(groupPath(name)) {
		return tool.BreaksRule(tool.FieldGroup, "group %s holds the projects, so its members are in each of them already: name a group of its own", name)
	}
	_, err := c.invitedGroup(ctx, name)
	return err
}

func (c *client) PeopleIn(ctx context.Context, name tool.GroupName) ([]tool.Login, error) {
	members, err := c.invitedMembers(ctx, name)
	if errors.Is(err, tool.ErrNotFound) && !c.provesAbsence(groupPath(name)) {
		return nil, fmt.Errorf("%w: the token does not see group %s", tool.ErrUnsupported, name)
	}
	return tool.Map(members, func(member *sdk.GroupMember) tool.Login { return tool.Login(member.Username) }), err
}

func (c *client) LimitIn(ctx context.Context, name tool.GroupName, login tool.Login) (model.Role, error) {
	members, err := c.invitedMembers(ctx, name)
	for _, member := range members {
		if login.Is(tool.Login(member.Username)) {
			return coveredRole(member.AccessLevel), err
		}
	}
	return model.NoRole, err
}

// invitedMembers leaves out the provisioning account, and Minimal Access, which no share passes on.
func (c *client) invitedMembers(ctx context.Context, name tool.GroupName) ([]*sdk.GroupMember, error) {
	invited, err := c.invitedGroup(ctx, name)
	if err != nil {
		return nil, err
	}
	members, err := c.members(ctx, invited.route("members"))
	return slices.DeleteFunc(members, func(member *sdk.GroupMember) bool {
		return member.ID == c.selfID || member.AccessLevel < sdk.GuestPermissions
	}), err
}

// SetGroupRole leaves a gap without access, since GitLab's API cannot change a share.
func (c *client) SetGroupRole(ctx context.Context, project tool.ProjectName, name tool.GroupName, _ []tool.Assignment, role model.Role) (tool.Assignment, error) {
	members, err := c.invitedMembers(ctx, name)
	if err != nil {
		return tool.Assignment{}, err
	}
	g, err := c.freshGroup(ctx, groupPath(project))
	if err != nil {
		return tool.Assignment{}, err
	}
	defer c.groups.At(g.FullPath.key()).Forget()
	wanted := holdingAt(levelOf(role), "", "")
	if present, _ := shareWith(g.Shares, name); present.holding() != wanted {
		err = c.change(ctx, g, func() error {
			if err := c.unshare(ctx, g.part(), present); err != nil {
				return err
			}
			return c.share(ctx, g, name, levelOf(role))
		})
	}
	if err != nil {
		return tool.Assignment{}, err
	}
	warnOfLowerLevels(ctx, g, name, members, levelOf(role))
	return wanted, nil
}

func warnOfLowerLevels(ctx context.Context, g group, name tool.GroupName, members []*sdk.GroupMember, level accessLevel) {
	var lower []string
	for _, member := range members {
		if member.AccessLevel < level {
			lower = append(lower, fmt.Sprintf("%s (%s)", member.Username, levelName(member.AccessLevel)))
		}
	}
	if len(lower) > 0 {
		tool.Warn(ctx, fmt.Sprintf("Some in %s get less than %s in %s", name, levelName(level), g.FullPath),
			"GitLab gives each person the lower of the group's role and their own in group %s: %s. Raise them there, or make them members of the project.",
			name, model.JoinSome(lower))
	}
}

func (c *client) share(ctx context.Context, g group, name tool.GroupName, level accessLevel) error {
	invited, err := c.invitedGroup(ctx, name)
	if err != nil {
		return err
	}
	body := struct {
		GroupID int         `json:"group_id"`
		Level   accessLevel `json:"group_access"`
	}{invited.ID, level}
	err = c.send(ctx, http.MethodPost, g.route("share"), body)
	// GitLab answers 404 for a share that it does not allow.
	switch {
	case !tool.HasStatus(err, http.StatusForbidden, http.StatusNotFound):
		return err
	case len(g.LDAPLinks) > 0:
		return g.ruledByLDAP(err)
	}
	return fmt.Errorf("%w: %w: see that no group above %s is archived, or forbids invitations to groups outside it", errBarred, err, g.FullPath)
}

// unshare does nothing for the zero share. It reads a group back, whose route answers 204 whatever became of the share.
func (c *client) unshare(ctx context.Context, p part, s share) error {
	if s.GroupID == 0 {
		return nil
	}
	err := c.send(ctx, http.MethodDelete, p.route(fmt.Sprintf("share/%d", s.GroupID)), nil)
	if err != nil || p.isProject {
		return ignoreAbsent(err, noShare, noGroup, noProject)
	}
	after, err := c.groupAt(ctx, strconv.Itoa(p.id))
	if _, stays := shareWith(after.Shares, s.Group); stays {
		return fmt.Errorf("%w: group %s is still invited: remove it on the page Members of %s", errBarred, s.Group, p.path)
	}
	return tool.IgnoreAbsent(err)
}

func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, invited tool.Group) error {
	g, err := c.freshGroup(ctx, groupPath(project))
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	defer c.groups.At(g.FullPath.key()).Forget()
	// Those below go first: once the group's own share is gone, no plan would show them.
	refusals := c.unshareBelow(ctx, g, invited.Name, model.NoRole)
	if transport.Passing(refusals) {
		return refusals
	}
	present, _ := shareWith(g.Shares, invited.Name)
	return errors.Join(refusals, c.change(ctx, g, func() error { return c.unshare(ctx, g.part(), present) }))
}

func (c *client) TrimGroupGrants(ctx context.Context, project tool.ProjectName, name tool.GroupName, ceiling model.Role) error {
	g, err := c.freshGroup(ctx, groupPath(project))
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	return c.unshareBelow(ctx, g, name, ceiling)
}

func (c *client) unshareBelow(ctx context.Context, g group, name tool.GroupName, ceiling model.Role) error {
	below, err := c.treeOf(ctx, g)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	detailed, err := tool.Each(below.subgroups, func(listed group) (group, error) {
		subgroup, err := c.groupAt(ctx, strconv.Itoa(listed.ID))
		return subgroup, tool.IgnoreAbsent(err)
	})
	if err != nil {
		return err
	}
	shares := map[part]share{}
	for _, subgroup := range detailed {
		shares[subgroup.part()], _ = shareWith(subgroup.Shares, name)
	}
	for _, r := range below.repositories {
		shares[r.part()], _ = shareWith(r.Shares, name)
	}
	shared := slices.DeleteFunc(below.parts(), func(p part) bool {
		return shares[p].GroupID == 0 || !tool.Grant{Level: shares[p].level()}.GoesWith(ceiling)
	})
	return c.endBelow(ctx, g, below, shared, "the share with "+string(name), func(p part) error { return c.unshare(ctx, p, shares[p]) })
}
