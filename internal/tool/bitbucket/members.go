package bitbucket

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) MemberList(ctx context.Context, key tool.ProjectName) (memberList tool.MemberList, err error) {
	on := projectScope(key)
	var grants []userGrant
	var listed project
	err = tool.Together(
		func() (err error) { listed, err = c.knownProject(ctx, key); return err },
		func() (err error) {
			grants, err = list[userGrant](ctx, c.api, on.usersPath(), nil)
			return c.asAbsence(ctx, err)
		},
		func() (err error) { memberList.Groups, err = c.groupsIn(ctx, key); return c.asAbsence(ctx, err) },
	)
	if err != nil {
		return tool.MemberList{}, err
	}
	memberList.ProjectID = listed.identity()
	memberList.ProjectTitle = listed.Name
	for _, observed := range grants {
		if c.lingers(userPlace(on, observed.User.Name)) {
			continue
		}
		memberList.Members = append(memberList.Members, observed.User.member(c.assignment(observed.Permission)))
	}
	return memberList, nil
}

func (c *client) SetRole(ctx context.Context, key tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	native, err := c.nativeRole(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	on := projectScope(key)
	wanted := permission(native.Name)
	err = c.grantTo(ctx, on, account, wanted)
	// A first role for someone whom this run has seen cannot be passed over, and replaces nothing that must go.
	seenID, _ := c.present.Load(folded(account.Login))
	isCertain := len(observed) == 0 && seenID == account.ID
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
	switch observed, err := c.grantOf(ctx, on, login); {
	case err != nil:
		return c.asAbsence(ctx, err)
	case observed == "":
		return fmt.Errorf("%w: Bitbucket accepted the grant but does not list it", tool.ErrNoAccount)
	case observed != wanted:
		return notListed(wanted, observed)
	}
	return nil
}

func notListed(wanted, observed permission) error {
	return fmt.Errorf("the grant of %s was accepted, but Bitbucket lists %s: check for an app or a script that changes permissions", wanted, observed)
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
