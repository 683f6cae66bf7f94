package gitea

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	user, err := c.userOrOrg(ctx, string(login))
	if err != nil {
		return tool.Account{}, c.explainRename(ctx, err, ofUser)
	}
	if c.people.At(user.ID).Peek() {
		return c.describeAccount(ctx, user), nil
	}
	org, err := c.readOrg(ctx, keyOf(tool.ProjectName(login)))
	if err != nil {
		return tool.Account{}, err
	}
	if org != nil {
		return tool.Account{}, fmt.Errorf("%w by the organization %s", tool.ErrNameTaken, org.Name)
	}
	return c.describeAccount(ctx, user), nil
}

func (c *client) AccountByID(ctx context.Context, id string) (tool.Account, error) {
	user, err := c.userByID(ctx, id)
	if err != nil {
		return tool.Account{}, err
	}
	return c.describeAccount(ctx, user), nil
}

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	users, err := c.users.all(ctx)
	c.notePeople(users...)
	return tool.Map(users, func(user *sdk.User) tool.Account { return c.describeAccount(ctx, user) }), err
}

func (c *client) AccountListCost(ctx context.Context) (int, error) { return c.users.cost(ctx) }

// CreateAccount takes two steps, and only the second can forbid creating organizations. No read
// shows that right, so a managed name is left to the second step too: if it fails, the next plan shows drift.
func (c *client) CreateAccount(ctx context.Context, account tool.NewAccount) (tool.Account, error) {
	defer c.users.forget()
	defer c.memory(keyOf(tool.ProjectName(account.Login))).namesake.Forget()
	wanted := sdk.CreateUserOption{Username: string(account.Login), Email: account.Profile.Email, SendNotify: account.Invite}
	if c.source == 0 || account.Local {
		wanted.Password, wanted.MustChangePassword = account.Password.Secret, &account.Password.MustChange
	} else {
		wanted.SourceID, wanted.LoginName, wanted.MustChangePassword = c.source, cmp.Or(account.ExternalID, wanted.Username), new(false)
	}
	if !c.managesUsers {
		wanted.FullName = account.Profile.FullName()
	}
	user, err := result(c.api(ctx).AdminCreateUser(wanted))
	if err != nil {
		return tool.Account{}, explainCreation(err, wanted.SourceID)
	}
	c.notePeople(user)
	user.FullName = account.Profile.FullName()
	err = c.editUser(ctx, user, sdk.EditUserOption{FullName: &user.FullName, AllowCreateOrganization: new(false)})
	return c.describeAccount(ctx, user), err
}

// UpdateAccount warns of an address that Gitea refuses: anyone can hold it back, by adding it to their own account.
func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	user, err := c.userByID(ctx, account.ID)
	if err != nil {
		return err
	}
	change := sdk.EditUserOption{FullName: new(profile.FullName()), AllowCreateOrganization: new(false)}
	if !strings.EqualFold(user.Email, profile.Email) {
		change.Email = &profile.Email
		err = c.editUser(ctx, user, change)
		if isRefusal(err) {
			if err := c.releaseAddress(ctx, user, profile.Email); err != nil {
				return err
			}
			err = c.editUser(ctx, user, change)
		}
		if !isRefusal(err) {
			return err
		}
		tool.Warn(ctx, user.UserName+" keeps the old address",
			"The address of %s stays %s (%v). Take %s from the account that has it, or declare another.", user.UserName, user.Email, err, profile.Email)
		change.Email = nil
	}
	return c.editUser(ctx, user, change)
}

// releaseAddress takes an address from the user's further ones, where it stays when they choose another
// as primary. Gitea counts it as in use even for them.
func (c *client) releaseAddress(ctx context.Context, user *sdk.User, address string) error {
	err := c.rest.Do(ctx, rest.Request{
		Method: http.MethodDelete, Path: "/user/emails", Query: url.Values{"sudo": {user.UserName}},
		Body: sdk.DeleteEmailOption{Emails: []string{address}},
	})
	// The address is someone else's (404), or the account is locked and cannot be acted for (403).
	if tool.HasStatus(err, http.StatusNotFound, http.StatusForbidden) {
		return nil
	}
	return err
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	user, err := c.userByID(ctx, account.ID)
	if err != nil {
		return err
	}
	if user.SourceID != 0 {
		// Gitea would demand a change that only the directory can make, and refuse the person until then.
		password.MustChange = false
		tool.Warn(ctx, user.UserName+" may keep the directory's password",
			"%s logs in through an authentication source. If that checks passwords itself, as LDAP does, change the password there.", user.UserName)
	}
	return explainPassword(c.editUser(ctx, user, sdk.EditUserOption{Password: password.Secret, MustChangePassword: &password.MustChange}))
}

func (c *client) RenameAccount(ctx context.Context, account tool.Account, login tool.Login) error {
	user, err := c.userByID(ctx, account.ID)
	if err != nil || user.UserName == string(login) {
		return err
	}
	defer c.forgetPeople()
	err = done(c.api(ctx).AdminRenameUser(user.UserName, sdk.RenameUserOption{NewUsername: string(login)}))
	if isRefusal(err) {
		return fmt.Errorf("%w; choose a username that no user or organization has", err)
	}
	return err
}

// DeleteAccount never purges. Gitea deletes no member of an organization, so the person
// leaves them, but only if nothing else is in the way: otherwise they keep their teams.
func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	user, err := c.userByID(ctx, account.ID)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	defer c.users.forget()
	remove := func() error { return tool.IgnoreAbsent(done(c.api(ctx).AdminDeleteUser(user.UserName))) }
	if err = remove(); isRefusal(err) && !c.isSelf(user) {
		if err := c.leaveOrganizations(ctx, user); err != nil {
			return err
		}
		err = remove()
	}
	if transport.Status(err) == http.StatusUnprocessableEntity {
		return fmt.Errorf("%w: %w", tool.ErrRefused, err)
	}
	c.forgetPeople()
	return err
}

// leaveOrganizations returns ErrRefused, and changes nothing, if the account could not be deleted afterwards.
func (c *client) leaveOrganizations(ctx context.Context, user *sdk.User) error {
	repositories, err := c.repositoriesOfUser(ctx, user)
	if err != nil {
		return err
	}
	packages, err := c.packages(ctx, user.UserName)
	if err != nil {
		return err
	}
	keys, err := c.organizationsOf(ctx, user)
	if err != nil {
		return err
	}
	owned, err := tool.Gather(keys, func(key orgKey) ([]string, error) {
		c.memory(key).members.ForgetAll()
		_, owners, err := c.ownersOf(ctx, key)
		if len(owners) == 1 && owners[0].ID == user.ID {
			return []string{"the organization " + string(key) + " alone"}, nil
		}
		return nil, tool.IgnoreAbsent(err)
	})
	if owned = slices.Concat(describeContent(repositories, packages), owned); len(owned) > 0 {
		err = errors.Join(err, fmt.Errorf("%w: %s owns %s", tool.ErrRefused, user.UserName, strings.Join(owned, ", ")))
	}
	if err != nil {
		return err
	}
	return tool.Do(keys, func(key orgKey) error { return c.leaveOrganization(ctx, key, toAccount(user)) })
}
