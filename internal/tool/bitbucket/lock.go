package bitbucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// Why an account cannot be locked.
const (
	reasonRights    = "these credentials cannot change global permissions"
	reasonDirectory = "the licence comes from a read-only directory's group"
	reasonNesting   = "the licence comes from a nested group"
)

var errOwnAccount = errors.New("this is the provisioning account")

func cannotLock(login tool.Login, reason string) error {
	return fmt.Errorf("%w: %s can still log in, since %s", tool.ErrUnsupported, login, reason)
}

// entitlements are an account's groups, its direct global permission, and what a lock took of them.
type entitlements struct {
	person  user
	groups  []named
	direct  permission
	records []lockRecord
}

func (c *client) entitlementsOf(ctx context.Context, login tool.Login) (observed entitlements, err error) {
	if observed.person, err = c.user(ctx, login); err != nil {
		return observed, err
	}
	err = tool.Together(
		func() (err error) { observed.groups, err = c.groupsOf(ctx, observed.person.Name); return err },
		func() (err error) {
			observed.direct, err = c.grantOf(ctx, serverScope, observed.person.Name)
			return err
		},
		func() (err error) {
			observed.records, err = c.listRecords(ctx, accountRecordPrefix(observed.person))
			return err
		},
	)
	joined := slices.DeleteFunc(parseRecords(observed.groups), func(record lockRecord) bool { return record.accountID != 0 })
	observed.records = append(observed.records, joined...)
	return observed, err
}

func (e entitlements) isIn(group string) bool {
	return slices.ContainsFunc(e.groups, func(joined named) bool { return strings.EqualFold(joined.Name, group) })
}

// mayBeHalfMade tells a locked account that is not known to have had a licence since it got the mark.
// Its log-in time rules nothing out, since that may be a deleted namesake's.
func (e entitlements) mayBeHalfMade() bool {
	tookSomething := func(record lockRecord) bool { return record.group != "" || record.permission != "" }
	return e.person.isMarked() && e.person.MutableDetails && !slices.ContainsFunc(e.records, tookSomething)
}

func (c *client) Lock(ctx context.Context, account tool.Account) error {
	switch {
	case account.Login.Is(c.self):
		return errOwnAccount
	case !c.administers:
		return cannotLock(account.Login, reasonRights)
	}
	observed, err := c.entitlementsOf(ctx, account.Login)
	if err != nil {
		return err
	}
	login := observed.person.Name
	licensing, err := c.licensingGroups(ctx, observed)
	if err != nil {
		return err
	}
	if len(licensing) > 0 && !observed.person.MutableGroups {
		return cannotLock(login, reasonDirectory)
	}

	defer c.forgetStandings()
	entries := tool.Map(licensing, func(group string) string { return groupEntry + group })
	if observed.direct != "" {
		entries = append(entries, permissionEntry(observed.direct))
	}
	if err := c.recordLock(ctx, observed, entries); err != nil {
		return err
	}
	if err := c.withdrawLicence(ctx, observed, licensing); err != nil {
		return err
	}
	if len(entries)+len(observed.records) > 0 {
		return nil
	}
	return c.recordLock(ctx, observed, []string{nothingEntry})
}

func (c *client) licensingGroups(ctx context.Context, observed entitlements) (licensing []string, err error) {
	granted, err := list[groupGrant](ctx, c.api, serverScope.groupsPath(), nil)
	for _, grant := range granted {
		if observed.isIn(grant.Group.Name) {
			licensing = append(licensing, grant.Group.Name)
		}
	}
	return licensing, err
}

// recordLock lets no refusal keep the person in.
func (c *client) recordLock(ctx context.Context, observed entitlements, entries []string) error {
	err := c.addRecords(ctx, observed, entries)
	if isRefusal(err) {
		tool.Warn(ctx, fmt.Sprintf("the lock of %s has no record", observed.person.Name),
			"An unlock cannot give %s back what the lock takes (%s), so do that by hand: %v.", observed.person.Name, strings.Join(entries, ", "), err)
		return nil
	}
	return err
}

func (c *client) withdrawLicence(ctx context.Context, observed entitlements, licensing []string) (err error) {
	login := observed.person.Name
	if observed.direct != "" {
		if err = c.revoke(ctx, serverScope, login); err != nil && !isRefusal(err) {
			return err
		}
	}
	switch err = errors.Join(err, c.leaveGroups(ctx, login, licensing)); {
	case errors.Is(err, errReadOnly):
		return cannotLock(login, reasonDirectory)
	case isRefusal(err):
		return fmt.Errorf("to lock a system administrator, give %s the global permission System admin (%w)", c.self, err)
	case err != nil:
		return err
	}
	licensed, err := c.isLicensed(ctx, login)
	if licensed {
		return cannotLock(login, reasonNesting)
	}
	return err
}

// Unlock drops the records last, so that an unlock that is cut short loses nothing and reads as PartlyLocked.
func (c *client) Unlock(ctx context.Context, account tool.Account, password tool.Password) error {
	if !c.administers {
		return nil
	}
	observed, err := c.entitlementsOf(ctx, account.Login)
	if err != nil {
		return err
	}
	login := observed.person.Name
	if account.Unfinished || (account.Locked && c.config.ManageUsers && observed.mayBeHalfMade()) {
		// The password from the URL may be in a server's log, and must never come to work.
		if err := c.writePassword(ctx, login, cmp.Or(password.Secret, tool.RandomPassword())); err != nil {
			return err
		}
		tool.Warn(ctx, "the password of "+string(login)+" is replaced",
			"The name of %s ends in %q, so the password of %[1]s may have been a throw-away one, and is replaced. Without password_wo, set one by hand.",
			login, strings.TrimSpace(unfinishedMark))
	}
	defer c.forgetStandings()
	if err := c.restore(ctx, observed); err != nil {
		return err
	}
	// Where accounts come from elsewhere, so does the decision who has a licence.
	if c.config.ManageUsers {
		if err := c.ensureLicence(ctx, login); err != nil {
			return err
		}
	}
	return c.dropRecords(ctx, observed.person, observed.records)
}

// restore gives back what the records name.
func (c *client) restore(ctx context.Context, observed entitlements) error {
	var groups []string
	direct := observed.direct
	for _, taken := range observed.records {
		if taken.group != "" && !observed.isIn(taken.group) {
			groups = append(groups, taken.group)
		}
		if taken.permission.exceeds(direct) {
			direct = taken.permission
		}
	}
	groups, err := c.existingGroups(ctx, observed.person.Name, groups)
	if err != nil {
		return err
	}
	if err := c.joinGroups(ctx, observed.person.Name, groups); err != nil || direct == observed.direct {
		return err
	}
	return c.grant(ctx, serverScope, observed.person.Name, direct)
}

func (c *client) existingGroups(ctx context.Context, login tool.Login, names []string) (existing []string, err error) {
	for _, name := range names {
		group, found, err := find(ctx, c.api, groupsPath, url.Values{"filter": {name}}, func(g named) bool { return strings.EqualFold(g.Name, name) })
		switch {
		case err != nil:
			return nil, err
		case found:
			existing = append(existing, group.Name)
		default:
			tool.Warn(ctx, fmt.Sprintf("%s does not return to the group %s", login, name), "The group %s was deleted while %s was locked, so that membership is not restored.", name, login)
		}
	}
	return existing, nil
}

func (c *client) ensureLicence(ctx context.Context, login tool.Login) error {
	licensed, err := c.isLicensed(ctx, login)
	if err != nil || licensed {
		return err
	}
	return c.grant(ctx, serverScope, login, licensedUser)
}

func (c *client) joinGroups(ctx context.Context, login tool.Login, groups []string) error {
	if len(groups) == 0 {
		return nil
	}
	type memberships struct {
		User   tool.Login `json:"user"`
		Groups []string   `json:"groups"`
	}
	return c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: adminUsersPath + "/add-groups", Body: memberships{login, groups}})
}

func (c *client) leaveGroups(ctx context.Context, login tool.Login, groups []string) error {
	type membership struct {
		User  tool.Login `json:"context"`
		Group string     `json:"itemName"`
	}
	return attemptAll(groups, func(group string) error {
		return c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: adminUsersPath + "/remove-group", Body: membership{login, group}})
	})
}
