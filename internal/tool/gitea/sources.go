package gitea

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// describeAccount adds the account's link to an authentication source.
func (c *client) describeAccount(ctx context.Context, user *sdk.User) tool.Account {
	account := toAccount(user)
	if user.SourceID == 0 {
		account.Unlinked = c.source != 0 && !account.Bot && !c.isSelf(user)
		return account
	}
	// An ID proves something only within its source: "ada" in another source may be someone else.
	if c.source == 0 || c.source == user.SourceID {
		account.ExternalID = user.LoginName
	}
	// A log-in through an OAuth2 source activates the account again. One through LDAP does not.
	account.ReturnsAtLogIn = !user.IsActive && c.mayHaveSingleSignOn(ctx)
	return account
}

// mayHaveSingleSignOn looks for an OAuth2 source on the log-in page, since no API route tells a source's type.
// A page that cannot be read counts as having one: it is safer to expect that a deactivated person can return.
func (c *client) mayHaveSingleSignOn(ctx context.Context) bool {
	// The load never fails.
	offered, _ := c.singleSignOn.Get(func() (bool, error) {
		request := rest.Request{Method: http.MethodGet, Path: "/user/login"}
		page, err := rest.API{Client: c.wire}.Send(transport.ExpectPage(ctx), request)
		provenAbsent := err == nil && !bytes.Contains(page.Body, []byte("/user/oauth2/"))
		return !provenAbsent, nil
	})
	return offered
}

// LinkAccount also replaces the password, which Gitea would go on accepting beside an OAuth2 source.
func (c *client) LinkAccount(ctx context.Context, account tool.Account, externalID string) error {
	if c.source == 0 {
		return fmt.Errorf("%w: set %s to link accounts", tool.ErrUnsupported, settingAuthSource)
	}
	user, err := c.userByID(ctx, account.ID)
	if err != nil {
		return err
	}
	user.SourceID = c.source
	user.LoginName = externalID
	password := tool.RandomPassword()
	change := sdk.EditUserOption{Password: password, MustChangePassword: new(false)}
	err = c.editUser(transport.WithSecret(ctx, password), user, change)
	if isUnknownSource(err) {
		return unknownSource(c.source)
	}
	return err
}

// isUnknownSource goes by the message: Gitea answers 422 when it creates an account, and 500 when it edits one.
func isUnknownSource(err error) bool {
	return err != nil && strings.Contains(err.Error(), "source does not exist")
}

func unknownSource(source int64) error {
	return tool.BadSetting(settingAuthSource, "no authentication source has the ID %d: %s", source, findSource)
}
