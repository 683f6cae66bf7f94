package jira

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// Lock deactivates the account. Jira refuses that for a lead, which any admin of a project can make themselves.
func (c *client) Lock(ctx context.Context, account tool.Account) error {
	deactivate := func() error { return c.changeUser(ctx, account, userChange{Active: new(false)}) }
	err := deactivate()
	if declined(err) {
		// Jira validates the change even where the account is inactive already.
		if found, err := c.getUser(ctx, byKey(account.ID)); err != nil || !found.Active {
			return err
		}
	}
	// An archived project is restored for the change only if nothing else helps.
	for _, inArchive := range []bool{false, true} {
		if !complaintIn(err).names("active") {
			break
		}
		if err := c.relieveLead(ctx, account, inArchive); err != nil {
			return fmt.Errorf("a project or component lead cannot be deactivated, and handing these over failed: %w", err)
		}
		err = deactivate()
	}
	switch {
	case complaintIn(err).names("active"):
		return fmt.Errorf("%w: Jira does not deactivate a project or component lead, so hand these to someone else first", err)
	case c.directoryRefused(err):
		return fmt.Errorf("%w: Jira did not deactivate the account (%w). Disable it in its directory and synchronise: "+
			"personal access tokens work until then", tool.ErrUnsupported, err)
	case err != nil:
		return explainAccountWrite(err)
	}
	c.endSessions(ctx, account.Login)
	return nil
}

// directoryRefused goes by the lack of a field in the complaint, since its text is translated.
func (c *client) directoryRefused(err error) bool {
	return !c.config.ManageUsers && declined(err) && answered(err, http.StatusBadRequest, http.StatusForbidden) && len(complaintIn(err).Fields) == 0
}

// endSessions only warns of a failure: the account reads as locked, so no later run would come back to it.
func (c *client) endSessions(ctx context.Context, login tool.Login) {
	if !c.canEndSessions() {
		return
	}
	if err := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: rest.Path("/user/session/%s", login)}); err != nil {
		tool.Warn(ctx, fmt.Sprintf("%s may have an open session", login),
			"%s is deactivated, but their sessions were not ended: %v. Such a session lasts until it times out.", login, err)
	}
}

func (c *client) canEndSessions() bool { return slices.Compare(c.version, []int{9, 11}) >= 0 }

func (c *client) ResidualAccess(context.Context, tool.Account) ([]string, error) {
	if c.canEndSessions() {
		return nil, nil
	}
	return []string{"an open session, if there is one: Jira before 9.11 has no request that ends it, so let it time out or restart the nodes"}, nil
}

// Unlock counts the seats first: over its licence, Jira stops everyone from creating issues.
func (c *client) Unlock(ctx context.Context, account tool.Account, _ tool.Password) error {
	found, err := c.userWithGroups(ctx, account)
	if err != nil || found.Active {
		return err
	}
	applications, release, err := c.reserveSeat(ctx, func(all []application) ([]application, error) { return seatsOf(found.groups(), all), nil })
	if err != nil {
		return err
	}
	defer release()
	// A server that hides inactive actors shows this person's roles again.
	defer c.forgetActors()
	switch err := c.changeUser(ctx, account, userChange{Active: new(true)}); {
	case c.directoryRefused(err):
		return fmt.Errorf("%w: Jira did not activate the account (%w). Enable it in its directory", tool.ErrUnsupported, err)
	case err != nil:
		return explainAccountWrite(err)
	case len(applications) == 0:
		tool.Warn(ctx, fmt.Sprintf("%s has no application access", found.Name),
			"%s is active, but cannot use Jira until they are in a group with application access.", found.Name)
	}
	return nil
}
