package gitea

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// CodeRepositories reads afresh, since another provider may have created one during the run.
func (c *client) CodeRepositories(ctx context.Context, project tool.ProjectName) ([]tool.CodeRepository, error) {
	repositories, err := c.repositories(ctx, keyOf(project))
	if err != nil {
		return nil, err
	}
	c.memory(keyOf(project)).repositories.Set(repositories)
	return tool.Map(repositories, toCodeRepository), nil
}

func (c *client) CodeRepositoryByID(ctx context.Context, id string) (tool.CodeRepository, error) {
	number, err := parseID(id)
	if err != nil {
		return tool.CodeRepository{}, err
	}
	repository, err := result(c.api(ctx).GetRepoByID(number))
	if err != nil {
		return tool.CodeRepository{}, err
	}
	found := toCodeRepository(repository)
	found.Name = repository.FullName
	return found, nil
}

// findRepository also finds one that has left the organization, and has taken its collaborators along.
func (c *client) findRepository(ctx context.Context, key orgKey, id string) (*sdk.Repository, error) {
	number, err := parseID(id)
	if err != nil {
		return nil, err
	}
	repositories, err := c.knownRepositories(ctx, key)
	if tool.IgnoreAbsent(err) != nil {
		return nil, err
	}
	if repository := withID(repositories, number); repository != nil {
		return repository, nil
	}
	return result(c.api(ctx).GetRepoByID(number))
}

func (c *client) RepositoryMembers(ctx context.Context, project tool.ProjectName, repository tool.CodeRepository) ([]tool.Member, error) {
	org, err := c.existingOrg(ctx, project)
	if err != nil {
		return nil, err
	}
	key := keyOf(project)
	found, err := c.findRepository(ctx, key, repository.ID)
	if err != nil {
		return nil, err
	}
	collaborations, err := c.collaborationsOn(ctx, key, found)
	if err != nil {
		return nil, err
	}
	return tool.Each(collaborations, func(grant collaboration) (tool.Member, error) {
		access, managed, err := c.ownLevel(ctx, key, grant)
		assignment := tool.Assignment{
			Native:   string(access),
			Role:     c.roles.lowestOnRepository(access),
			Modified: !managed,
			Ref:      grant.id().String(),
		}
		return toMember(org, grant.user, []tool.Assignment{assignment}), err
	})
}

// ownLevel is a collaboration's level without the person's other rights, as far as that can be told. It is managed if
// the provider's note has that level, so one that was raised by hand is not.
func (c *client) ownLevel(ctx context.Context, key orgKey, grant collaboration) (_ sdk.AccessMode, managed bool, _ error) {
	access, err := c.accessOf(ctx, key, grant)
	if err != nil {
		return "", false, err
	}
	if access == sdk.AccessModeNone && grant.readMayHaveNoEffect() {
		access = sdk.AccessModeRead
	}
	note, err := c.note(ctx, key, memberNote(grant.id()))
	if err != nil || note == "" {
		return access, false, err
	}
	noted := sdk.AccessMode(note)
	if !above(access, noted) {
		return access, access == noted, nil
	}
	hidden, err := c.hasThroughOthers(ctx, key, grant, access)
	if hidden {
		return noted, true, err
	}
	return access, false, err
}

// readMayHaveNoEffect is true where Gitea does not record the level read, since it takes everyone to have that already.
func (g collaboration) readMayHaveNoEffect() bool { return g.user.Restricted && !g.repository.Private }

// hasThroughOthers tells whether the person would have that access without the collaboration.
// Gitea's answer mixes in ownership and the teams' own levels, but not their units.
func (c *client) hasThroughOthers(ctx context.Context, key orgKey, grant collaboration, access sdk.AccessMode) (bool, error) {
	if access == sdk.AccessModeOwner {
		return true, nil
	}
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return false, err
	}
	for _, team := range filter(teams.all, func(team *sdk.Team) bool { return !above(access, team.Permission) }) {
		members, err := c.membersOf(ctx, key, team)
		if err != nil {
			return false, err
		}
		chosen, err := c.chosenRepositories(ctx, key, team)
		if err != nil {
			return false, err
		}
		covers := team.IncludesAllRepositories || withID(chosen, grant.repository.ID) != nil
		if covers && slices.ContainsFunc(members, func(user *sdk.User) bool { return user.ID == grant.user.ID }) {
			return true, nil
		}
	}
	return false, nil
}

// SetRepositoryRole writes the note last, so that a change that was cut short reads as modified. Gitea keeps no end dates.
func (c *client) SetRepositoryRole(
	ctx context.Context, project tool.ProjectName, repository tool.CodeRepository, account tool.Account, role model.Role, _ model.Date,
) error {
	level := sdk.AccessMode(c.roles.table[role].OnRepository)
	if level == "" {
		return fmt.Errorf("%w: the role %s is not read, write or admin on a single repository", tool.ErrUnsupported, role)
	}
	// Going by the ID also keeps out an organization, which Gitea would accept as a collaborator.
	user, err := c.userByID(ctx, account.ID)
	if errors.Is(err, tool.ErrNotFound) {
		return tool.ErrNoAccount
	}
	if err != nil {
		return err
	}
	key := keyOf(project)
	found, err := c.findRepository(ctx, key, repository.ID)
	if err != nil {
		return err
	}
	if keyOf(tool.ProjectName(found.Owner.UserName)) != key {
		return fmt.Errorf("%w: the repository is now %s", tool.ErrNotFound, found.FullName)
	}
	grant := collaboration{found, user}
	if !user.IsActive {
		return c.capDeactivated(ctx, key, grant, level)
	}
	if err := c.setLevel(ctx, key, grant, level); err != nil {
		return err
	}
	return c.writeNote(ctx, key, memberNote(grant.id()), string(level))
}

// capDeactivated is for an account whose level Gitea refuses to set. A higher level would work again at the person's
// return, so it ends, and the role waits.
func (c *client) capDeactivated(ctx context.Context, key orgKey, grant collaboration, level sdk.AccessMode) error {
	access, managed, err := c.ownLevel(ctx, key, grant)
	if err != nil || (managed && access == level) {
		return err
	}
	if above(access, level) {
		if err := c.endCollaboration(ctx, key, grant); err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: %s is deactivated, and Gitea makes only active accounts collaborators",
		tool.ErrNoAccount, grant.user.UserName)
}

// setLevel checks its work on a repository that is not private. Someone who leaves the organization loses their
// write access there but stays a collaborator at that level, and Gitea does nothing when it is given the same level again.
func (c *client) setLevel(ctx context.Context, key orgKey, grant collaboration, level sdk.AccessMode) error {
	if err := c.putCollaborator(ctx, key, grant, level); err != nil || grant.repository.Private {
		return err
	}
	access, err := c.accessOf(ctx, key, grant)
	if err != nil || !above(level, access) {
		return err
	}
	if level == sdk.AccessModeRead && grant.readMayHaveNoEffect() {
		tool.Warn(ctx, fmt.Sprintf("%s may not be able to read %s", grant.user.UserName, grant.repository.FullName),
			"%s is a restricted account, and Gitea ignores its level read on a repository that is not private. Make %s private.",
			grant.user.UserName, grant.repository.FullName)
		return nil
	}
	if err := c.putCollaborator(ctx, key, grant, sdk.AccessModeRead); err != nil {
		return err
	}
	return c.putCollaborator(ctx, key, grant, level)
}

func (c *client) putCollaborator(ctx context.Context, key orgKey, grant collaboration, level sdk.AccessMode) error {
	defer c.memory(key).levels.At(grant.id()).Forget()
	defer c.memory(key).collaborators.At(grant.repository.ID).Forget()
	return c.onCollaboration(ctx, grant, func(owner, name, login string) error {
		return c.despiteBlock(ctx, key, login, "repository "+name, func() error {
			return done(c.api(ctx).AddCollaborator(owner, name, login, sdk.AddCollaboratorOption{Permission: &level}))
		})
	})
}

// restoreRepositoryRoles gives back what leaving the organization took from the provider's own grants; see setLevel.
func (c *client) restoreRepositoryRoles(ctx context.Context, key orgKey, account tool.Account) error {
	user, err := parseID(account.ID)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	repositories, err := c.knownRepositories(ctx, key)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	open := filter(repositories, func(repository *sdk.Repository) bool { return !repository.Private })
	return tool.Do(open, func(repository *sdk.Repository) error {
		note, err := c.note(ctx, key, memberNote(collaborationID{repository: repository.ID, user: user}))
		if err != nil || note == "" {
			return err
		}
		grant, err := c.findCollaboration(ctx, key, repository, user)
		if grant == nil || !grant.user.IsActive {
			return err
		}
		return c.setLevel(ctx, key, *grant, sdk.AccessMode(note))
	})
}

func (c *client) RemoveRepositoryMember(ctx context.Context, project tool.ProjectName, repository tool.CodeRepository, account tool.Account) error {
	user, userErr := parseID(account.ID)
	number, repositoryErr := parseID(repository.ID)
	if err := cmp.Or(userErr, repositoryErr); err != nil {
		return tool.IgnoreAbsent(err)
	}
	key := keyOf(project)
	found, err := c.findRepository(ctx, key, repository.ID)
	if err == nil {
		err = c.dismiss(ctx, key, found, user)
	}
	if tool.IgnoreAbsent(err) != nil {
		return err
	}
	return c.deleteNote(ctx, key, memberNote(collaborationID{repository: number, user: user}))
}
