package bitbucket

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) MemberList(ctx context.Context, key tool.ProjectName) (roster tool.MemberList, err error) {
	on := projectScope(key)
	var grants []userGrant
	var listed project
	err = tool.Together(
		func() (err error) { listed, err = c.knownProject(ctx, key); return err },
		func() (err error) {
			grants, err = list[userGrant](ctx, c.api, on.usersPath(), nil)
			return c.asAbsence(ctx, err)
		},
		func() (err error) { roster.Groups, err = c.groupsIn(ctx, key); return c.asAbsence(ctx, err) },
	)
	if err != nil {
		return tool.MemberList{}, err
	}
	roster.ProjectID = listed.identity()
	roster.ProjectTitle = listed.Name
	for _, held := range grants {
		if c.lingers(userPlace(on, held.User.Name)) {
			continue
		}
		roster.Members = append(roster.Members, held.User.member(c.assignment(held.Permission)))
	}
	return roster, nil
}

func (c *client) SetRole(ctx context.Context, key tool.ProjectName, account tool.Account, held []tool.Assignment, role model.Role) (tool.Assignment, error) {
	native, err := c.nativeRole(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	on := projectScope(key)
	wanted := permission(native.Name)
	err = c.grantTo(ctx, on, account, wanted)
	// A first role for someone whom this run has seen cannot be passed over, and replaces nothing that must go.
	seenID, _ := c.present.Load(folded(account.Login))
	isCertain := len(held) == 0 && seenID == account.ID
	if err == nil && !isCertain {
		err = c.confirmGrant(ctx, on, account.Login, wanted)
	}
	if err != nil {
		return tool.Assignment{}, err
	}
	return c.assignment(wanted), nil
}

// grantTo gives a project or repository permission.
func (c *client) grantTo(ctx context.Context, on scope, account tool.Account, wanted permission) error {
	if account.ID == "" {
		return fmt.Errorf("%w: create it, or let Bitbucket synchronise its directory", tool.ErrNoAccount)
	}
	err := c.grant(ctx, on, account.Login, wanted)
	if errors.Is(err, errNoUser) {
		return fmt.Errorf("%w: %w", tool.ErrNoAccount, err)
	}
	return c.asAbsence(ctx, err)
}

// confirmGrant reads back, because the route takes several names, and may pass over one that it does not know.
func (c *client) confirmGrant(ctx context.Context, on scope, login tool.Login, wanted permission) error {
	switch held, err := c.grantOf(ctx, on, login); {
	case err != nil:
		return c.asAbsence(ctx, err)
	case held == "":
		return fmt.Errorf("%w: Bitbucket accepted the grant but does not list it", tool.ErrNoAccount)
	case held != wanted:
		return notListed(wanted, held)
	}
	return nil
}

func notListed(wanted, held permission) error {
	return fmt.Errorf("the grant of %s was accepted, but Bitbucket lists %s: check for an app or a script that changes permissions", wanted, held)
}

func (c *client) RemoveMember(ctx context.Context, key tool.ProjectName, member tool.Member) error {
	if err := c.revoke(ctx, projectScope(key), member.Login); err != nil || member.ID != "" || c.config.ManageUsers {
		return err
	}
	_, err := c.user(ctx, member.Login)
	if errors.Is(err, tool.ErrNotFound) {
		return fmt.Errorf("%w: if %s returns within seven days, so do their permissions", tool.ErrHidden, member.Login)
	}
	return err
}
