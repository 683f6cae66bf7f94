package jenkins

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Lock and Unlock end with the step that changes Account.Locked, so that half of either shows as not done.
func (c *client) Lock(ctx context.Context, account tool.Account) error {
	who, e := principalOf(account.Login), entryFor(account.Login)
	defer c.lockPrincipal(who)()
	if err := c.endTokensPastTheLock(ctx, account.Login); err != nil {
		return err
	}
	isUser, err := c.holdsGlobalRole(ctx, usersRole, who)
	if isUser && !c.manageUsers {
		err = c.giveGlobalRole(ctx, formerUsersRole, e)
	}
	if err != nil {
		return err
	}
	if err := c.giveGlobalRole(ctx, lockedRole, e); err != nil {
		return err
	}
	return c.globalRoles.revoke(ctx, who.has, usersRole, membersRole)
}

func (c *client) Unlock(ctx context.Context, account tool.Account, _ tool.Password) error {
	who := principalOf(account.Login)
	defer c.lockPrincipal(who)()
	spellings := []tool.Login{account.Login}
	if account.ID == "" {
		// Lock took every spelling's access, and only the first log-in will tell the right one.
		others, err := c.otherSpellings(ctx, account.Login)
		if err != nil {
			return err
		}
		spellings = append(spellings, others...)
	}
	for _, login := range spellings {
		if err := c.readmit(ctx, login); err != nil {
			return err
		}
	}
	return c.globalRoles.revoke(ctx, who.has, formerUsersRole, lockedRole)
}

// endTokensPastTheLock spares the tokens where the lock stops them, since no unlock can bring them back.
// Elsewhere nothing else stops them: Jenkins does not ask an identity provider about a token's owner.
func (c *client) endTokensPastTheLock(ctx context.Context, login tool.Login) error {
	way, err := c.entranceOf(ctx, principalOf(login))
	if err == nil && way.gap == "" {
		way, err = c.withAdminGroups(ctx, way, login)
	}
	// The GitLab plugin's hook starts builds without Overall/Read.
	if err != nil || (way.gap == "" && (!c.directory || !c.hasPlugin(gitLabPlugin))) {
		return err
	}
	return c.endTokens(ctx, login)
}

func (c *client) endTokens(ctx context.Context, login tool.Login) error {
	// The name could lead to someone else, whose full name it is.
	found, err := c.readUser(ctx, login)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	err = c.wire.postForNothing(ctx, rest.Request{Path: userURL("", found.ID) + "/descriptorByName/jenkins.security.ApiTokenProperty/revokeAll"})
	switch {
	case transport.Status(err) == http.StatusBadRequest:
		// The user has never had a token.
		return nil
	case isRefusal(err), isOwnNotFound(err):
		tool.Warn(ctx, string(login)+" keeps their API tokens", "The lock does not stop the API tokens of %s, and they could not be revoked: %v. Revoke them on the user's Security page.", login, err)
		return nil
	case err == nil:
		tool.Warn(ctx, "the API tokens of "+string(login)+" are revoked", "The lock alone would not stop the API tokens of %s, so all are revoked. An unlock does not bring them back.", login)
	}
	return err
}

// guardLocks comes before a group gets Overall/Read, which gives its locked people their project roles back.
func (c *client) guardLocks(ctx context.Context, name tool.GroupName) error {
	locked, err := c.globalRoles.get(ctx, lockedRole)
	if err != nil {
		return err
	}
	return tool.Do(locked.entries, func(e entry) error {
		login := tool.Login(e.SID)
		groups, err := c.groupsOf(ctx, login)
		if err != nil || !slices.ContainsFunc(groups, name.Is) {
			return err
		}
		tool.Warn(ctx, fmt.Sprintf("%s gets in through %s", login, name),
			"%s is locked, but is in the group %s, which gets Overall/Read. Take them out of the group, or lock them in the directory.", login, name)
		return c.endTokens(ctx, login)
	})
}

func (c *client) ResidualAccess(ctx context.Context, account tool.Account) ([]string, error) {
	through, err := c.groupRolesOf(ctx, account.Login, permissions.letIn)
	if err != nil {
		return nil, err
	}
	ways := tool.Map(through, func(observed groupRole) string {
		return fmt.Sprintf("the group %s, which has the global role %s: take them out of it in the directory", observed.group, observed.role)
	})
	way, err := c.entranceOf(ctx, principalOf(account.Login))
	if err != nil {
		return nil, err
	}
	if way.certain || len(through) > 0 {
		ways = append(ways, `any open session: choose "Terminate All Sessions" on their Security page`)
	}
	if !c.hasPlugin(gitLabPlugin) {
		return ways, nil
	}
	listing, err := c.projectRoles.assignments(ctx)
	if err == nil && len(listing.assignedTo(principalOf(account.Login))) > 0 {
		ways = append(ways, "the GitLab plugin's hook, where their password can start builds: remove their memberships")
	}
	return ways, err
}

// WithdrawAdmin takes whole roles away, and with them Overall/Read, so the provider's own role comes first.
func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	if account.Login.Is(c.self) {
		return fmt.Errorf("%s is the provider's own account, which must stay an administrator", account.Login)
	}
	who := principalOf(account.Login)
	defer c.lockPrincipal(who)()
	observed, err := c.globalRoles.assignedTo(ctx, who)
	var names []string
	for _, r := range observed {
		if r.permissions.administers() {
			names = append(names, r.name)
		}
	}
	if len(names) == 0 {
		return err
	}
	way, err := c.entranceOf(ctx, who)
	if err == nil && !way.granted && !way.markedLocked {
		err = c.readmit(ctx, account.Login)
	}
	if err != nil {
		return err
	}
	return c.globalRoles.revoke(ctx, who.has, names...)
}
