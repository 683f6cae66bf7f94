package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// share lets another group's members in, each with the lower of this level and their own in that group.
type share struct {
	GroupID    int            `json:"group_id"`
	Group      tool.GroupName `json:"group_full_path"`
	Level      accessLevel    `json:"group_access_level"`
	ExpiresAt  moment         `json:"expires_at"`
	CustomRole int            `json:"member_role_id"`
}

// shareAssignment has the invited group's ID in Ref, after the level, so that a change finds the share under any name.
func (c *client) shareAssignment(s share) tool.Assignment {
	given := terms{level: s.Level, end: s.ExpiresAt.date()}
	if s.CustomRole != 0 {
		given.customRole = strconv.Itoa(s.CustomRole)
	}
	assignment := c.assignment(given)
	assignment.Ref += refSeparator + strconv.Itoa(s.GroupID)
	return assignment
}

func (c *client) groupOf(s share) tool.Group {
	return tool.Group{ID: strconv.Itoa(s.GroupID), Name: s.Group, Assignments: []tool.Assignment{c.shareAssignment(s)}}
}

// level is Grant.Level for a share below the project.
func (s share) level() model.Role {
	if s.CustomRole != 0 {
		return model.NoRole
	}
	return coveringRole(s.Level)
}

// shareWith finds the share of an entry of the member list. Its name counts only where its ID is not known.
func (g group) shareWith(invited tool.Group) (share, bool) {
	id := invited.ID
	if id == "" && len(invited.Assignments) > 0 {
		_, id, _ = strings.Cut(invited.Assignments[0].Ref, refSeparator)
	}
	for _, s := range g.Shares {
		if strconv.Itoa(s.GroupID) == id || (id == "" && s.Group.Is(invited.Name)) {
			return s, true
		}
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
			grant.Repository = at.repository
			grant.Ref = grantRef(sharesRoute, s.GroupID)
		}
		return grant
	})
}

// invitedGroup also finds a group that awaits deletion, whose members keep their access until then.
func (c *client) invitedGroup(ctx context.Context, name tool.GroupName) (group, error) {
	if !fullPathPattern.MatchString(string(name)) {
		return group{}, tool.BreaksRule(tool.FieldGroup, "%q is not a GitLab group's full path: map it in group_names, like teams/pay-devs", name)
	}
	path := groupPath(name)
	return c.invited.At(path.key()).Get(func() (group, error) { return c.visibleGroup(ctx, path) })
}

func (c *client) FindGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	found, err := c.groupToInvite(ctx, name)
	if err != nil {
		return tool.Group{}, err
	}
	return tool.Group{ID: strconv.Itoa(found.ID), Created: createdAt(found.CreatedAt), Name: tool.GroupName(found.FullPath)}, nil
}

func (c *client) groupToInvite(ctx context.Context, name tool.GroupName) (group, error) {
	if c.parent != "" && c.parent.within(groupPath(name)) {
		return group{}, tool.BreaksRule(tool.FieldGroup,
			"group %s holds the projects, so its members are in each of them already: name a group of its own", name)
	}
	return live(c.invitedGroup(ctx, name))
}

func (c *client) PeopleIn(ctx context.Context, name tool.GroupName) ([]tool.GroupMember, error) {
	members, err := c.invitedMembers(ctx, name)
	if errors.Is(err, tool.ErrNotFound) && !c.provesAbsence(groupPath(name)) {
		return nil, fmt.Errorf("%w: the token does not see group %s", tool.ErrUnsupported, name)
	}
	return tool.Map(members, func(member *sdk.GroupMember) tool.GroupMember {
		return tool.GroupMember{Login: tool.Login(member.Username), Limit: c.roles.HighestWithin(rightsAt(member.AccessLevel))}
	}), err
}

func (c *client) invitedMembers(ctx context.Context, name tool.GroupName) ([]*sdk.GroupMember, error) {
	invited, err := c.invitedGroup(ctx, name)
	if err != nil {
		return nil, err
	}
	return c.reachedBy(ctx, invited.source())
}

// reachedBy lists whom a share lets in. It leaves out the provisioning account, and Minimal Access, which no share passes on.
func (c *client) reachedBy(ctx context.Context, invited source) ([]*sdk.GroupMember, error) {
	members, err := c.members(ctx, invited.route(membersRoute))
	return slices.DeleteFunc(members, func(member *sdk.GroupMember) bool {
		return member.ID == c.selfID || member.AccessLevel < sdk.GuestPermissions
	}), err
}

// SetGroupRole leaves a gap without access, since GitLab's API cannot change a share.
func (c *client) SetGroupRole(
	ctx context.Context, project tool.ProjectName, name tool.GroupName, observed []tool.Assignment, role model.Role,
) (tool.Assignment, error) {
	level, err := c.levelOf(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	g, err := c.freshGroup(ctx, groupPath(project))
	if err != nil {
		return tool.Assignment{}, err
	}
	defer c.groups.At(g.FullPath.key()).Forget()
	present, isShared := g.shareWith(tool.Group{Name: name, Assignments: observed})
	wanted := share{GroupID: present.GroupID, Group: present.Group, Level: level}
	if !isShared {
		invited, err := live(c.invitedGroup(ctx, name))
		if err != nil {
			return tool.Assignment{}, err
		}
		wanted.GroupID = invited.ID
		wanted.Group = name
	}
	members, err := c.reachedBy(ctx, source{id: wanted.GroupID})
	if err == nil && present != wanted {
		err = c.change(ctx, g, func() error {
			if err := c.unshare(ctx, g.part(), present.GroupID); err != nil {
				return err
			}
			return c.share(ctx, g, wanted)
		})
	}
	if err != nil {
		return tool.Assignment{}, err
	}
	warnOfLowerLevels(ctx, g, name, members, wanted.Level)
	return c.shareAssignment(wanted), nil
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

func (c *client) share(ctx context.Context, g group, wanted share) error {
	body := struct {
		GroupID int         `json:"group_id"`
		Level   accessLevel `json:"group_access"`
	}{wanted.GroupID, wanted.Level}
	err := c.send(ctx, http.MethodPost, g.route(sharesRoute), body)
	// GitLab answers 404 for a share that it does not allow.
	switch {
	case !tool.HasStatus(err, http.StatusForbidden, http.StatusNotFound):
		return err
	case len(g.LDAPLinks) > 0:
		return g.ruledByLDAP(err)
	}
	return fmt.Errorf("%w: %w: see that no group above %s is archived, or forbids invitations to groups outside it", errBarred, err, g.FullPath)
}

// unshare does nothing for the ID zero. It reads a group back, whose route answers 204 whatever became of the share.
func (c *client) unshare(ctx context.Context, p part, invitedID int) error {
	if invitedID == 0 {
		return nil
	}
	err := c.send(ctx, http.MethodDelete, p.route(grantRef(sharesRoute, invitedID)), nil)
	if err != nil || p.isProject {
		return ignoreAbsent(err, noShare, noGroup, noProject)
	}
	after, err := c.groupAt(ctx, strconv.Itoa(p.id))
	if kept, stays := after.shareWith(tool.Group{ID: strconv.Itoa(invitedID)}); stays {
		return fmt.Errorf("%w: group %s is still invited: remove it on the page Members of %s", errBarred, kept.Group, p.path)
	}
	return tool.IgnoreAbsent(err)
}

func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, invited tool.Group) error {
	g, err := c.freshGroup(ctx, groupPath(project))
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	present, isShared := g.shareWith(invited)
	if !isShared {
		return nil
	}
	defer c.groups.At(g.FullPath.key()).Forget()
	return c.change(ctx, g, func() error { return c.unshare(ctx, g.part(), present.GroupID) })
}
