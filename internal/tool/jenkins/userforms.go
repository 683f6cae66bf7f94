package jenkins

import (
	"context"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// The fields that lie in a section of a user's form.
const (
	mailField     = "email.address"
	passwordField = "user.password"
)

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	found, err := c.readOwnUser(ctx, account.Login)
	if err != nil {
		return err
	}
	field := ""
	if c.hasPlugin(mailerPlugin) && profile.Email != "" && !strings.EqualFold(found.email(), profile.Email) {
		field = mailField
	} else if model.SameText(found.FullName, profile.FullName()) {
		return nil
	}
	found.FullName = profile.FullName()
	path, fields, err := c.userForm(ctx, found, "account", field)
	if err != nil {
		return err
	}
	if field != "" {
		fields.Set(field, profile.Email)
	}
	if _, err = c.wire.postForm(ctx, path, fields); err != nil {
		return err
	}
	switch found, err = c.readOwnUser(ctx, account.Login); {
	case err != nil:
		return err
	case !model.SameText(found.FullName, profile.FullName()):
		return unproven(path, "the full name is still %q", found.FullName)
	case field != "" && found.email() != "" && !strings.EqualFold(found.email(), profile.Email):
		return unproven(path, "the address is still %s", found.email())
	}
	return nil
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	if err := checkPassword(password); err != nil {
		return err
	}
	found, err := c.readOwnUser(ctx, account.Login)
	if err != nil {
		return err
	}
	path, fields, err := c.userForm(ctx, found, "security", passwordField)
	if err != nil {
		return err
	}
	fields.Set(passwordField, password.Secret)
	fields.Set(passwordField+"2", password.Secret)
	answer, err := c.wire.postForm(transport.WithSecret(ctx, password.Secret), path, fields)
	if err != nil {
		return err
	}
	// No read shows a password. The proof is the redirect to the user's own page.
	target, err := (&url.URL{Path: path}).Parse(answer.Header.Get("Location"))
	if err != nil || !strings.HasSuffix(strings.ToLower(strings.TrimSuffix(target.Path, "/")), "/user/"+principalOf(found.ID).name) {
		return unproven(path, "the answer does not confirm the new password")
	}
	return nil
}

func (c *client) readOwnUser(ctx context.Context, login tool.Login) (user, error) {
	if c.directory {
		return user{}, errDirectory
	}
	return c.readUser(ctx, login)
}

// userForm prepares the form on one of the user's pages, with the section that holds the field, if one is named.
// Jenkins needs the name and the description, and leaves alone each section that is not sent. Sections go by
// position, which depends on the plugins, and sending the wrong one would reset the user's tokens or keys.
func (c *client) userForm(ctx context.Context, u user, category, field string) (submitPath string, fields url.Values, err error) {
	base := userURL(realmPath, u.ID)
	view, submitPath := base+"/"+category+"/", base+"/"+category+"/configSubmit"
	shown, err := c.wire.page(ctx, view)
	if isNotFound(err) {
		// Older releases have one form for everything.
		view, submitPath = base+"/configure", base+"/configSubmit"
		shown, err = c.wire.page(ctx, view)
	}
	if err != nil {
		return "", nil, err
	}
	form := map[string]json.RawMessage{}
	for name, text := range map[string]string{"fullName": u.FullName, "description": u.Description} {
		if form[name], err = json.Marshal(text); err != nil {
			return "", nil, err
		}
	}
	if field != "" {
		section := shown.sectionOf(field)
		if section == "" {
			return "", nil, foreignAnswer(view)
		}
		form[section] = json.RawMessage("{}")
	}
	encoded, err := json.Marshal(form)
	return submitPath, url.Values{"json": {string(encoded)}}, err
}
