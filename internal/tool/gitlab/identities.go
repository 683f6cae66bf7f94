package gitlab

import (
	"context"
	"fmt"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func isLDAP(provider string) bool { return strings.HasPrefix(provider, "ldap") }

// externalID is the person's ID at the configured identity provider. Without one, it is that of their only identity.
func (c *client) externalID(user *sdk.User) string {
	if c.identityProvider == "" && len(user.Identities) == 1 {
		return user.Identities[0].ExternUID
	}
	for _, identity := range user.Identities {
		if identity.Provider == c.identityProvider {
			return identity.ExternUID
		}
	}
	return ""
}

// LinkAccount leaves a local password alone: one that an administrator replaces has expired, which would stop
// the person's tokens and SSH keys, and they could not choose another without knowing it.
func (c *client) LinkAccount(ctx context.Context, account tool.Account, externalID string) error {
	if c.identityProvider == "" {
		return tool.BadSetting(settingIdentityProvider, "set identity_provider to link accounts")
	}
	id, err := userID(account.ID)
	if err != nil {
		return err
	}
	linked, err := c.modify(ctx, id, &sdk.ModifyUserOptions{Provider: &c.identityProvider, ExternUID: &externalID})
	if err != nil {
		return explainTakenIdentity(err)
	}
	if !sameExternalID(c.externalID(linked), externalID) {
		return fmt.Errorf("GitLab answered with success, but %s is not linked to %s as %q: see that no other account has that identity",
			account.Login, c.identityProvider, externalID)
	}
	if account.Unlinked && !isLDAP(c.identityProvider) {
		tool.Warn(ctx, string(account.Login)+" keeps a local password",
			"%s is now linked to %s, and their password still works. To stop that, disable password authentication "+
				"under Admin > Settings > General > Sign-in restrictions.", account.Login, c.identityProvider)
	}
	return nil
}

// sameExternalID allows for what GitLab does to a DN: it stores "CN=Ada, DC=example" as "cn=ada,dc=example".
func sameExternalID(stored, sent string) bool {
	return strings.EqualFold(strings.ReplaceAll(stored, " ", ""), strings.ReplaceAll(sent, " ", ""))
}

func explainTakenIdentity(err error) error {
	if rejected(err, "extern_uid") {
		return fmt.Errorf("%w: if the person has an account under another name, map it in usernames; otherwise correct external_id", err)
	}
	return err
}
