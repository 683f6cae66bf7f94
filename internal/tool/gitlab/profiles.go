package gitlab

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// passwordWarning is read in lib/api/users.rb and app/policies/global_policy.rb.
const passwordWarning = "A password that an administrator replaces must be changed at the next log-in, whatever " +
	"require_password_change says. Until someone has done that in a browser, GitLab refuses the account's tokens and SSH keys."

var errDirectory = errors.New("the account comes from LDAP: change it in the directory, and set manage_users = false")

func fromDirectory(user *sdk.User) bool {
	return slices.ContainsFunc(user.Identities, func(identity *sdk.UserIdentity) bool { return isLDAP(identity.Provider) })
}

func (c *client) modify(ctx context.Context, id int, options *sdk.ModifyUserOptions) (*sdk.User, error) {
	return result(c.api.Users.ModifyUser(id, options, sdk.WithContext(ctx)))
}

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	user, err := c.currentState(ctx, account)
	if err != nil {
		return err
	}
	return c.writeProfile(ctx, user, profile)
}

// profileChanges is the zero value if nothing differs.
func profileChanges(user *sdk.User, profile tool.Profile) (changes sdk.ModifyUserOptions) {
	if !strings.EqualFold(user.Email, profile.Email) {
		changes.Email, changes.SkipReconfirmation = &profile.Email, new(true)
	}
	if !model.SameText(user.Name, profile.FullName()) {
		changes.Name = new(profile.FullName())
	}
	if profile.Organization != nil && !model.SameText(user.Organization, *profile.Organization) {
		changes.Organization = profile.Organization
	}
	return changes
}

func (c *client) writeProfile(ctx context.Context, user *sdk.User, profile tool.Profile) error {
	changes := profileChanges(user, profile)
	if changes == (sdk.ModifyUserOptions{}) {
		return nil
	}
	if changes.Email != nil {
		if fromDirectory(user) {
			return errDirectory
		}
		// Only an address that the user has can become the primary one. If it is someone else's,
		// the next request says so.
		options := &sdk.AddEmailOptions{Email: changes.Email, SkipConfirmation: new(true)}
		if _, err := result(c.api.Users.AddEmailForUser(user.ID, options, sdk.WithContext(ctx))); err != nil && !rejected(err, "already been taken") {
			return err
		}
	}
	updated, err := c.modify(ctx, user.ID, &changes)
	switch {
	case err != nil || profileChanges(updated, profile) == (sdk.ModifyUserOptions{}):
		return err
	case fromDirectory(user):
		return errDirectory
	}
	return fmt.Errorf("GitLab answered with success, but the account is %s <%s>: if single sign-on supplies the profile, set manage_users = false",
		updated.Name, updated.Email)
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	user, err := c.currentState(ctx, account)
	if err != nil {
		return err
	}
	if fromDirectory(user) {
		return errDirectory
	}
	if _, err := c.modify(transport.WithSecret(ctx, password.Secret), user.ID, &sdk.ModifyUserOptions{Password: &password.Secret}); err != nil {
		return err
	}
	if !password.MustChange {
		tool.Warn(ctx, string(account.Login)+" must change the password", passwordWarning)
	}
	return nil
}

func (c *client) RenameAccount(ctx context.Context, account tool.Account, login tool.Login) error {
	c.logins.Add(login)
	id, err := userID(account.ID)
	if err != nil {
		return err
	}
	renamed, err := c.modify(ctx, id, &sdk.ModifyUserOptions{Username: new(string(login))})
	if err == nil && !login.Is(tool.Login(renamed.Username)) {
		return fmt.Errorf("GitLab answered with success, but the account is still %s: map the new name to it in usernames", renamed.Username)
	}
	return err
}

func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	user, err := c.currentState(ctx, account)
	if err != nil || !user.IsAdmin {
		return err
	}
	user, err = c.modify(ctx, user.ID, &sdk.ModifyUserOptions{Admin: new(false)})
	if err == nil && user.IsAdmin {
		return errors.New("GitLab answered with success, but the account is still an administrator: change that in the Admin area")
	}
	return err
}
