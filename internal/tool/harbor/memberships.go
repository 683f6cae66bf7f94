package harbor

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/member"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// userEntity tells a user's membership from a group's. The two can share a name and an ID.
const userEntity = "u"

var errMembershipChanged = fmt.Errorf("%w: the change was accepted, but the membership does not show it: someone may be changing it too", transport.ErrNotYet)

// memberships lists those under exactly that name, or with none all of them. The count is always that of all.
func (c *client) memberships(ctx context.Context, project string, name tool.Login) (rows []*models.ProjectMemberEntity, count int, err error) {
	rows, err = list(func(m *models.ProjectMemberEntity) int64 { return m.ID }, func(page, size *int64) ([]*models.ProjectMemberEntity, int64, error) {
		answer, err := inProject(ctx, c, project, func() (*member.ListProjectMembersOK, error) {
			return c.api.members.ListProjectMembers(ctx, &member.ListProjectMembersParams{
				ProjectNameOrID: project, XIsResourceName: asName, Entityname: new(string(name)), Page: page, PageSize: size,
			})
		})
		if err != nil {
			return nil, 0, err
		}
		count = int(answer.XTotalCount)
		return answer.Payload, answer.XTotalCount, nil
	})
	return rows, count, err
}

// listing is all of a project's memberships.
type listing struct {
	rows []*models.ProjectMemberEntity
	// unlisted is how many Harbor counts but leaves out, because its table of roles lacks theirs.
	unlisted int
}

// allMemberships believes in unlisted members only after two equal reads: a change between count and list looks the same.
func (c *client) allMemberships(ctx context.Context, project string) (listing, error) {
	return c.listings.At(project).Get(func() (listing, error) {
		first, counted, err := c.memberships(ctx, project, "")
		if err != nil || counted <= len(first) {
			return listing{rows: first}, err
		}
		rows, recounted, err := c.memberships(ctx, project, "")
		if recounted != counted || len(rows) != len(first) {
			return listing{rows: rows}, err
		}
		return listing{rows: rows, unlisted: counted - len(rows)}, err
	})
}

// principal is a person or a group in one project.
type principal struct {
	// add returns the new membership's ID, or zero if the answer names none.
	add func(level) (int64, error)
	// find reads the IDs of the present memberships.
	find func() ([]int64, error)
}

func (c *client) setLevel(ctx context.Context, project string, observed []tool.Assignment, role model.Role, who principal) (tool.Assignment, error) {
	defer c.listings.At(project).Forget()
	wanted, err := c.levelFor(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	if assignment, err := c.changeLevels(ctx, project, membershipIDs(observed), wanted); !errors.Is(err, errMembershipChanged) {
		return assignment, err
	}
	id, err := who.add(wanted)
	if id != 0 {
		return c.assignment(wanted, id), nil
	}
	if err != nil && !refused(err, codeConflict) {
		return tool.Assignment{}, err
	}
	// They are a member already, and Harbor has left their role as it was.
	present, err := who.find()
	if err != nil {
		return tool.Assignment{}, err
	}
	return c.changeLevels(ctx, project, present, wanted)
}

// createMembership lets blame tell a missing person or group from a missing project.
func (c *client) createMembership(ctx context.Context, project string, wanted *models.ProjectMember, blame func(refusal error) error) (int64, error) {
	answer, err := inProject(ctx, c, project, func() (*member.CreateProjectMemberCreated, error) {
		answer, err := c.api.members.CreateProjectMember(ctx, &member.CreateProjectMemberParams{ProjectNameOrID: project, XIsResourceName: asName, ProjectMember: wanted})
		return answer, blame(err)
	})
	if err != nil {
		return 0, err
	}
	if id, found := createdID(answer.Location); found {
		return id, nil
	}
	return 0, nil
}

// changeLevels takes several, since Harbor can hold one LDAP group in several rows.
func (c *client) changeLevels(ctx context.Context, project string, ids []int64, wanted level) (tool.Assignment, error) {
	if len(ids) == 0 {
		return tool.Assignment{}, errMembershipChanged
	}
	if err := tool.Do(ids, func(id int64) error { return c.changeLevel(ctx, project, id, wanted) }); err != nil {
		return tool.Assignment{}, err
	}
	return c.assignment(wanted, ids[0]), nil
}

// changeLevel reads back, because Harbor answers 200 for a membership that no longer exists.
func (c *client) changeLevel(ctx context.Context, project string, id int64, wanted level) error {
	_, err := inProject(ctx, c, project, func() (*member.UpdateProjectMemberOK, error) {
		return c.api.members.UpdateProjectMember(ctx, &member.UpdateProjectMemberParams{
			ProjectNameOrID: project, XIsResourceName: asName, Mid: id, Role: &models.RoleRequest{RoleID: wanted.id},
		})
	})
	if err != nil {
		return err
	}
	after, err := c.api.members.GetProjectMember(ctx, &member.GetProjectMemberParams{ProjectNameOrID: project, XIsResourceName: asName, Mid: id})
	if refused(err, codeNotFound) || (err == nil && after.Payload.RoleID != wanted.id) {
		return errMembershipChanged
	}
	return err
}

// dropMemberships ends with a read, because whoever was added again has a new membership
// ID, and Harbor answers 200 to deleting the old one.
func (c *client) dropMemberships(ctx context.Context, project string, observed []tool.Assignment, find func() ([]int64, error)) (err error) {
	defer c.listings.At(project).Forget()
	const rounds = 3
	ids := membershipIDs(observed)
	for range rounds {
		for _, id := range ids {
			_, err := inProject(ctx, c, project, func() (*member.DeleteProjectMemberOK, error) {
				return c.api.members.DeleteProjectMember(ctx, &member.DeleteProjectMemberParams{ProjectNameOrID: project, XIsResourceName: asName, Mid: id})
			})
			if err != nil {
				return tool.IgnoreAbsent(err)
			}
		}
		if ids, err = find(); err != nil || len(ids) == 0 {
			return tool.IgnoreAbsent(err)
		}
	}
	return errMembershipChanged
}

func membershipIDs(observed []tool.Assignment) (ids []int64) {
	for _, assignment := range observed {
		if id, err := strconv.ParseInt(assignment.Ref, 10, 64); err == nil {
			ids = append(ids, id)
		}
	}
	return ids
}
