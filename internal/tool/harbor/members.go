package harbor

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (tool.MemberList, error) {
	name := spell(project)
	c.listings.At(name).Forget()
	listed, err := c.allMemberships(ctx, name)
	if err != nil {
		return tool.MemberList{}, err
	}
	if listed.unlisted > 0 {
		tool.Warn(ctx, name+" has unlisted members",
			"The project %s has %s that Harbor counts but does not list, most likely as Limited Guest after an upgrade. "+
				"They may still pull. To end that, give them a role and then remove them.",
			name, tool.Count(listed.unlisted, "member", "members"))
	}
	p, err := c.projectWith(ctx, name, listed.rows)
	if err != nil {
		return tool.MemberList{}, err
	}
	groups, err := c.groupsAmong(ctx, listed.rows)
	if err != nil {
		return tool.MemberList{}, err
	}
	return tool.MemberList{
		Members:        c.membersAmong(listed.rows),
		Groups:         groups,
		ExactGroups:    c.authMode != ldapAuth,
		ProjectID:      formatID(projectID(p)),
		ProjectCreated: formatCreated(p.CreationTime),
	}, nil
}

// projectWith returns the project whose memberships were just read. It reads the project again if the one that the
// run remembers has been replaced since.
func (c *client) projectWith(ctx context.Context, name string, memberships []*models.ProjectMemberEntity) (*models.Project, error) {
	p, err := c.projects.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	if p != nil && (len(memberships) == 0 || memberships[0].ProjectID == projectID(p)) {
		return p, nil
	}
	c.projects.Forget(name)
	return c.knownProject(ctx, name)
}

func (c *client) membersAmong(memberships []*models.ProjectMemberEntity) (members []tool.Member) {
	for _, m := range memberships {
		if m.EntityType != userEntity {
			continue
		}
		members = append(members, tool.Member{
			ID:          formatID(m.EntityID),
			Login:       tool.Login(m.EntityName),
			Bot:         m.EntityID == adminID,
			Assignments: []tool.Assignment{c.assignment(levelOf(m), m.ID)},
		})
	}
	return members
}

// userMemberships reads the IDs of what the person holds now. Their own ID may be empty.
func (c *client) userMemberships(ctx context.Context, project string, login tool.Login, id string) (ids []int64, err error) {
	memberships, _, err := c.memberships(ctx, project, login)
	for _, m := range memberships {
		if m.EntityType == userEntity && m.EntityName == string(login) && (id == "" || id == formatID(m.EntityID)) {
			ids = append(ids, m.ID)
		}
	}
	return ids, err
}

func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	name := spell(project)
	return c.setLevel(ctx, name, observed, role, principal{
		add: func(wanted level) (int64, error) { return c.addMember(ctx, name, account, wanted) },
		find: func() (ids []int64, err error) {
			if account.ID == "" {
				if account, err = c.Account(ctx, account.Login); err != nil {
					return nil, err
				}
			}
			return c.userMemberships(ctx, name, account.Login, account.ID)
		},
	})
}

func (c *client) addMember(ctx context.Context, project string, account tool.Account, wanted level) (int64, error) {
	if account.ID == "" {
		return c.importMember(ctx, project, account.Login, wanted)
	}
	id, err := userID(account)
	if err != nil {
		return 0, err
	}
	return c.addPerson(ctx, project, &models.UserEntity{UserID: id}, wanted)
}

// importMember adds a person by name, which makes Harbor import them from its directory.
func (c *client) importMember(ctx context.Context, project string, login tool.Login, wanted level) (int64, error) {
	// When ada joins PAY and WEB, Harbor would refuse the second of two imports that overlap.
	defer c.importing.Lock("user " + strings.ToLower(string(login)))()
	id, refusal := c.addPerson(ctx, project, &models.UserEntity{Username: string(login)}, wanted)
	if !refused(refusal, codeConflict) {
		return id, c.blameDirectory(refusal)
	}
	// A conflict does not prove that they are a member: it is also Harbor's answer to an import that fails.
	account, err := c.Account(ctx, login)
	if errors.Is(err, tool.ErrNotFound) {
		// The refusal is quoted, not wrapped: it must not pass for that of a second membership.
		return 0, fmt.Errorf("%s cannot be imported from the directory, because another account has their e-mail address: "+
			"delete that account in Harbor, or change the address in the directory (%s)", login, refusal.Error())
	}
	if err != nil {
		return 0, err
	}
	return c.addMember(ctx, project, account, wanted)
}

func (c *client) addPerson(ctx context.Context, project string, person *models.UserEntity, wanted level) (int64, error) {
	request := &models.ProjectMember{RoleID: wanted.id, MemberUser: person}
	return c.createMembership(ctx, project, request, func(refusal error) error {
		return c.blameAccount(ctx, project, person, refusal)
	})
}

// blameAccount turns a refusal into ErrNoAccount where the person is what Harbor lacks.
func (c *client) blameAccount(ctx context.Context, project string, person *models.UserEntity, refusal error) error {
	switch {
	case person.UserID == 0 && refused(refusal, codeNotFound):
		if err := c.requireProject(ctx, project); err != nil {
			return err
		}
	case person.UserID != 0 && refused(refusal, codeBadRequest):
		if _, err := c.user(ctx, person.UserID); !errors.Is(err, tool.ErrNotFound) {
			return refusal
		}
	default:
		return refusal
	}
	wayOn := "create the account first"
	if c.authMode != databaseAuth {
		wayOn = "check the name, and have the person log in to Harbor once"
	}
	// The refusal is quoted, not wrapped: its 404 must not pass for a missing project.
	return fmt.Errorf("%w: %s (%s)", tool.ErrNoAccount, wayOn, refusal.Error())
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, leaver tool.Member) error {
	return c.dropMemberships(ctx, spell(project), leaver.Assignments, func() ([]int64, error) {
		return c.userMemberships(ctx, spell(project), leaver.Login, leaver.ID)
	})
}
