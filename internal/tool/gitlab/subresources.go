package gitlab

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The collections below a part's route in which grants are. Grant.Ref is the route of one entry: "members/7".
const (
	membersRoute = "members"
	sharesRoute  = "share"
)

// maxPartsToList is the size of a group above which an administrator first asks for the person's memberships.
// That takes a request for each person, and spares one for each subgroup and project.
const maxPartsToList = 20

func grantRef(collection string, id int) string { return fmt.Sprintf("%s/%d", collection, id) }

func (c *client) GrantsOf(ctx context.Context, project tool.ProjectName, grantee tool.Grantee) ([]tool.Grant, error) {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return nil, err
	}
	if grantee.Group != "" {
		return c.sharesBelow(ctx, g, grantee.Group)
	}
	if grantee.Account.ID == "" {
		return nil, nil
	}
	id, err := userID(grantee.Account.ID)
	if err != nil {
		return nil, err
	}
	defer c.memberLocks.Lock(membership{g.source(), id})()
	memberships, err := c.membershipsBelow(ctx, g, id)
	if err != nil || len(memberships) == 0 {
		return nil, err
	}
	marks, err := c.marksOf(ctx, g)
	if marks.hidden {
		tool.Warn(ctx, "Repository members of group "+string(g.FullPath)+" cannot be told apart",
			"While group %s is archived, GitLab hides the variables that mark its declared repository members. "+
				"A demotion or removal therefore ends those memberships too, and the next apply gives them back.", g.FullPath)
	}
	return tool.Map(memberships, func(m placedMember) tool.Grant { return membershipGrant(m.member, m.at, marks) }), err
}

type placedMember struct {
	member *sdk.GroupMember
	at     place
}

// membershipsBelow lists the person's direct memberships in the group's subgroups and projects.
func (c *client) membershipsBelow(ctx context.Context, g group, id int) ([]placedMember, error) {
	parts, err := c.partsToSearch(ctx, g, id)
	if err != nil {
		return nil, err
	}
	return tool.Gather(parts, func(p part) ([]placedMember, error) {
		members, err := c.knownMembers(ctx, p.source)
		for _, member := range members {
			if member.ID == id {
				return []placedMember{{member, g.place(p)}}, nil
			}
		}
		return nil, err
	})
}

func (c *client) partsToSearch(ctx context.Context, g group, id int) ([]part, error) {
	below, err := c.knownTree(ctx, g)
	parts := below.parts()
	if err != nil || !c.admin || len(parts) <= maxPartsToList {
		return parts, err
	}
	memberships, err := pages(sourceOf, func(page sdk.ListOptions) ([]*sdk.UserMembership, *sdk.Response, error) {
		return c.api.Users.GetUserMemberships(id, &sdk.GetUserMembershipOptions{ListOptions: page}, sdk.WithContext(ctx))
	})
	joined := tool.Map(memberships, sourceOf)
	parts = slices.DeleteFunc(parts, func(p part) bool { return !slices.Contains(joined, p.source) })
	return parts, ignoreAbsent(err, noUser)
}

// knownMembers is empty for a part that was deleted since it was listed.
func (c *client) knownMembers(ctx context.Context, of source) ([]*sdk.GroupMember, error) {
	return c.partMembers.At(of).Get(func() ([]*sdk.GroupMember, error) {
		members, err := c.members(ctx, of.route(membersRoute))
		return members, ignoreAbsent(err, noGroup, noProject)
	})
}

func (c *client) sharesBelow(ctx context.Context, g group, name tool.GroupName) ([]tool.Grant, error) {
	below, err := c.knownTree(ctx, g)
	if err != nil {
		return nil, err
	}
	grants, err := tool.Gather(below.subgroups, func(subgroup group) ([]tool.Grant, error) {
		shares, err := c.subgroupShares.At(subgroup.source()).Get(func() ([]share, error) {
			detailed, err := c.groupAt(ctx, strconv.Itoa(subgroup.ID))
			return detailed.Shares, tool.IgnoreAbsent(err)
		})
		return shareGrants(shares, g.place(subgroup.part())), err
	})
	if err != nil {
		return nil, err
	}
	for _, r := range below.repositories {
		grants = append(grants, shareGrants(r.Shares, g.place(r.part()))...)
	}
	return slices.DeleteFunc(grants, func(grant tool.Grant) bool { return !grant.Group.Is(name) }), nil
}

func (c *client) RevokeGrant(ctx context.Context, project tool.ProjectName, grant tool.Grant) error {
	collection, number, _ := strings.Cut(grant.Ref, "/")
	id, err := strconv.Atoi(number)
	if err != nil {
		return fmt.Errorf("%s is neither a membership nor a share: end it in GitLab", grant.Detail)
	}
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	below, p, err := c.findPart(ctx, g, grant.Repository)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	if collection == sharesRoute {
		defer c.trees.At(g.source()).Forget()
		defer c.subgroupShares.At(p.source).Forget()
		return c.endBelow(ctx, g, below, p, "the share with "+string(grant.Group), func() error { return c.unshare(ctx, p, id) })
	}
	err = c.endBelow(ctx, g, below, p, "the membership of "+string(grant.Login), func() error { return c.leave(ctx, p.source, id) })
	if err != nil || !grant.Managed {
		return err
	}
	return c.unmarkMember(ctx, g, membership{p.source, id})
}

// findPart returns ErrNotFound for what is no longer in the group. It looks again for one that may be newer than the run.
func (c *client) findPart(ctx context.Context, g group, wanted tool.CodeRepository) (tree, part, error) {
	for range 2 {
		below, err := c.knownTree(ctx, g)
		if err != nil {
			return tree{}, part{}, err
		}
		for _, p := range below.parts() {
			if p.handle() == wanted.ID {
				return below, p, nil
			}
		}
		c.trees.At(g.source()).Forget()
	}
	return tree{}, part{}, fmt.Errorf("%s in group %s: %w", wanted.Name, g.FullPath, tool.ErrNotFound)
}

// endBelow ends a grant in a part, through whatever is archived on the way.
func (c *client) endBelow(ctx context.Context, g group, below tree, p part, grant string, end func() error) error {
	err := c.change(ctx, g, c.reaching(ctx, g, p, end))
	if err == nil {
		return nil
	}
	if barred(err) && !slices.Contains(below.withoutDeleted().parts(), p) {
		tool.Warn(ctx, fmt.Sprintf("GitLab keeps %s in %s", grant, p), "GitLab does not end %s in %s while that awaits deletion, "+
			"and its Owners can still restore it. Delete it permanently, or restore it and remove them there.", grant, p)
		return nil
	}
	for _, subgroup := range below.subgroups {
		if barred(err) && subgroup.part() == p && len(subgroup.LDAPLinks) > 0 {
			err = subgroup.ruledByLDAP(err)
		}
	}
	return fmt.Errorf("ending %s in %s: %w", grant, p, err)
}

// leave ends one membership, and none further down.
func (c *client) leave(ctx context.Context, from source, id int) (err error) {
	if from.isProject {
		err = done(c.api.ProjectMembers.DeleteProjectMember(from.id, id, sdk.WithContext(ctx)))
	} else {
		options := &sdk.RemoveGroupMemberOptions{SkipSubresources: new(true)}
		err = done(c.api.GroupMembers.RemoveGroupMember(from.id, id, options, sdk.WithContext(ctx)))
	}
	if err := ignoreAbsent(c.confirmRemoval(ctx, from.route(membersRoute), id, err), noGroup, noProject); err != nil {
		c.partMembers.At(from).Forget()
		return err
	}
	c.partMembers.At(from).Update(func(members []*sdk.GroupMember) []*sdk.GroupMember {
		return slices.DeleteFunc(slices.Clone(members), func(member *sdk.GroupMember) bool { return member.ID == id })
	})
	return nil
}
