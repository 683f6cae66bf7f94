package gitea

import (
	"context"
	"errors"
	"fmt"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// collaboratorLevels gives the lowest role that includes each level. An Admin
// becomes the administrator of each repository that they create. Gitea answers "owner" for an owner or a
// site administrator, and hides the collaboration's own level, which then counts as the highest.
var collaboratorLevels = map[sdk.AccessMode]model.Role{
	sdk.AccessModeRead:  model.Viewer,
	sdk.AccessModeWrite: model.Developer,
	sdk.AccessModeAdmin: model.Admin,
	sdk.AccessModeOwner: model.Admin,
}

// collaboration is a direct grant on one repository. It outlives every team membership.
type collaboration struct {
	repository *sdk.Repository
	user       *sdk.User
}

type collaborationID struct{ repository, user int64 }

const collaborationRef = "%d/%d"

func (id collaborationID) String() string {
	return fmt.Sprintf(collaborationRef, id.repository, id.user)
}

func (g collaboration) id() collaborationID { return collaborationID{g.repository.ID, g.user.ID} }

// level is a collaborator's effective access, which is never below that of the grant itself.
type level struct {
	account string
	access  sdk.AccessMode
}

func (c *client) collaborationsOn(ctx context.Context, key orgKey, repository *sdk.Repository) ([]collaboration, error) {
	users, err := c.memory(key).collaborators.At(repository.ID).Get(func() ([]*sdk.User, error) {
		return listBelow(ctx, c, repository, userID, func(owner, name string, page sdk.ListOptions) ([]*sdk.User, *sdk.Response, error) {
			return c.api(ctx).ListCollaborators(owner, name, sdk.ListCollaboratorsOptions{ListOptions: page})
		})
	})
	return tool.Map(users, func(user *sdk.User) collaboration { return collaboration{repository, user} }), err
}

func (c *client) collaborationsIn(ctx context.Context, key orgKey) ([]collaboration, error) {
	repositories, err := c.knownRepositories(ctx, key)
	if err != nil {
		return nil, err
	}
	return tool.Gather(repositories, func(repository *sdk.Repository) ([]collaboration, error) {
		return c.collaborationsOn(ctx, key, repository)
	})
}

func (c *client) collaborationsOf(ctx context.Context, key orgKey, account tool.Account) ([]collaboration, error) {
	grants, err := c.collaborationsIn(ctx, key)
	return slices.DeleteFunc(slices.Clone(grants), func(grant collaboration) bool {
		if account.ID == "" {
			return !account.Login.Is(tool.Login(grant.user.UserName))
		}
		return formatID(grant.user.ID) != account.ID
	}), err
}

// onCollaboration finds both the repository and the user under the names that they have now.
func (c *client) onCollaboration(ctx context.Context, grant collaboration, call func(owner, name, login string) error) error {
	return c.underCurrentName(ctx, toAccount(grant.user), func(login string) error {
		return c.onRepository(ctx, grant.repository, func(owner, name string) error { return call(owner, name, login) })
	})
}

// accessOf is none for a collaboration that has ended meanwhile.
func (c *client) accessOf(ctx context.Context, key orgKey, grant collaboration) (sdk.AccessMode, error) {
	known, err := c.memory(key).levels.At(grant.id()).Get(func() (level, error) {
		found := level{account: formatID(grant.user.ID), access: sdk.AccessModeNone}
		err := c.onCollaboration(ctx, grant, func(owner, name, login string) error {
			permission, err := result(c.api(ctx).CollaboratorPermission(owner, name, login))
			if err == nil && permission != nil {
				found.access = permission.Permission
			}
			return err
		})
		return found, tool.IgnoreAbsent(err)
	})
	return known.access, err
}

func (c *client) administeredBy(ctx context.Context, key orgKey, account tool.Account) ([]*sdk.Repository, error) {
	grants, err := c.collaborationsOf(ctx, key, account)
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	return tool.Gather(grants, func(grant collaboration) ([]*sdk.Repository, error) {
		if access, err := c.accessOf(ctx, key, grant); collaboratorLevels[access] != model.Admin {
			return nil, err
		}
		return []*sdk.Repository{grant.repository}, nil
	})
}

// GrantsOf lists an account's collaborations. Gitea has no groups, so a group has none.
func (c *client) GrantsOf(ctx context.Context, project tool.ProjectName, grantee tool.Grantee) ([]tool.Grant, error) {
	if grantee.Group != "" {
		_, err := c.existingOrg(ctx, project)
		return nil, err
	}
	key := keyOf(project)
	collaborations, err := c.collaborationsOf(ctx, key, grantee.Account)
	if err != nil {
		return nil, err
	}
	return tool.Each(collaborations, func(grant collaboration) (tool.Grant, error) {
		return c.describeCollaboration(ctx, key, grant)
	})
}

func (c *client) describeCollaboration(ctx context.Context, key orgKey, grant collaboration) (tool.Grant, error) {
	access, managed, err := c.ownLevel(ctx, key, grant)
	if err != nil {
		return tool.Grant{}, err
	}
	described := tool.Grant{
		Kind:       tool.RepositoryGrant,
		Login:      tool.Login(grant.user.UserName),
		Level:      collaboratorLevels[access],
		Detail:     fmt.Sprintf("%s on repository %s, as a collaborator", access, grant.repository.Name),
		Repository: toCodeRepository(grant.repository),
		Ref:        grant.id().String(),
		Managed:    managed,
	}
	if access == sdk.AccessModeOwner {
		described.Detail += ", whose own level Gitea hides"
	}
	if _, isRobot := robotOf(grant.user); isRobot {
		described.PrincipalKind = model.RobotPrincipal
	}
	return described, nil
}

func (c *client) RevokeGrant(ctx context.Context, project tool.ProjectName, grant tool.Grant) error {
	var id collaborationID
	if _, err := fmt.Sscanf(grant.Ref, collaborationRef, &id.repository, &id.user); err != nil {
		return fmt.Errorf("%q is no collaboration: %w", grant.Ref, err)
	}
	key := keyOf(project)
	repositories, err := c.knownRepositories(ctx, key)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	if repository := withID(repositories, id.repository); repository != nil {
		if err := c.dismiss(ctx, key, repository, id.user); err != nil {
			return fmt.Errorf("collaborator on repository %s: %w", repository.Name, err)
		}
	}
	return c.deleteNote(ctx, key, memberNote(id))
}

// findCollaboration returns nil if the user is no collaborator.
func (c *client) findCollaboration(ctx context.Context, key orgKey, repository *sdk.Repository, user int64) (*collaboration, error) {
	collaborations, err := c.collaborationsOn(ctx, key, repository)
	for _, grant := range collaborations {
		if grant.user.ID == user {
			return &grant, nil
		}
	}
	return nil, err
}

// dismiss ends the user's collaboration, if there is one.
func (c *client) dismiss(ctx context.Context, key orgKey, repository *sdk.Repository, user int64) error {
	found, err := c.findCollaboration(ctx, key, repository, user)
	if found == nil {
		return err
	}
	grant := *found
	// The level only decides on a warning, so one that cannot be read does not stop the removal, and gets the warning.
	access, _, levelErr := c.ownLevel(ctx, key, grant)
	if err := c.endCollaboration(ctx, key, grant); err != nil {
		return err
	}
	if levelErr != nil || above(access, sdk.AccessModeWrite) {
		c.warnOfAttachments(ctx, grant)
	}
	return nil
}

func (c *client) endCollaboration(ctx context.Context, key orgKey, grant collaboration) error {
	defer c.memory(key).levels.At(grant.id()).Forget()
	collaborators := c.memory(key).collaborators.At(grant.repository.ID)
	err := c.onCollaboration(ctx, grant, func(owner, name, login string) error {
		return done(c.api(ctx).DeleteCollaborator(owner, name, login))
	})
	if tool.IgnoreAbsent(err) != nil {
		collaborators.Forget()
		return err
	}
	collaborators.Update(func(users []*sdk.User) []*sdk.User {
		return filter(users, func(user *sdk.User) bool { return user.ID != grant.user.ID })
	})
	return nil
}

// revokeAllGrants is for a robot, which has no use for any. It goes on past a grant that is refused.
func (c *client) revokeAllGrants(ctx context.Context, project tool.ProjectName, account tool.Account) error {
	grants, err := c.GrantsOf(ctx, project, tool.Grantee{Account: account})
	failures := []error{tool.IgnoreAbsent(err)}
	for _, grant := range grants {
		failures = append(failures, c.RevokeGrant(ctx, project, grant))
	}
	return errors.Join(failures...)
}

// warnOfAttachments speaks when the collaboration ends, since nothing ties the person to the repository afterwards.
func (c *client) warnOfAttachments(ctx context.Context, grant collaboration) {
	login, repository := grant.user.UserName, grant.repository.FullName
	about := fmt.Sprintf("%s may have left a way into %s", login, repository)
	switch attached, err := c.leftIn(ctx, grant.repository); {
	case err != nil:
		tool.Warn(ctx, about, "%s administered %s. Check its deploy keys, webhooks, push mirrors and Actions runners, which could not be read: %v", login, repository, err)
	case len(attached) > 0:
		tool.Warn(ctx, about, "%s administered %s, which has the %s. Gitea does not tell who added what: delete what is theirs in the repository's settings.",
			login, repository, model.JoinSome(tool.Map(attached, func(grant tool.Grant) string { return grant.Subject })))
	}
}

func (c *client) OtherGrants(ctx context.Context, project tool.ProjectName) ([]tool.Grant, error) {
	org, err := c.existingOrg(ctx, project)
	if err != nil {
		return nil, err
	}
	var collaborators, outlets []tool.Grant
	err = tool.Together(
		func() (err error) {
			collaborators, err = c.collaborators(ctx, org, func(*sdk.Repository) bool { return true })
			return err
		},
		func() (err error) { outlets, err = c.outletsOf(ctx, org); return err },
	)
	return append(collaborators, outlets...), err
}

// collaborators describes those of the repositories that count. One of the project's own robots counts only as an
// administrator: its token's scopes keep any lower level within its role.
func (c *client) collaborators(ctx context.Context, org *sdk.Organization, counts func(*sdk.Repository) bool) ([]tool.Grant, error) {
	key := keyOfOrg(org)
	collaborations, err := c.collaborationsIn(ctx, key)
	if err != nil {
		return nil, err
	}
	return tool.Gather(collaborations, func(grant collaboration) ([]tool.Grant, error) {
		if !counts(grant.repository) {
			return nil, nil
		}
		described, err := c.describeCollaboration(ctx, key, grant)
		if isRobotOf(org, grant.user) && described.Level != model.Admin {
			return nil, err
		}
		return []tool.Grant{described}, err
	})
}
