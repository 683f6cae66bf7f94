package confluence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
)

func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (tool.MemberList, error) {
	grants, err := c.readGrants(ctx, project)
	if err != nil {
		return tool.MemberList{}, err
	}
	found, err := c.knownSpace(ctx, project)
	if err != nil {
		return tool.MemberList{}, err
	}
	users := slices.DeleteFunc(slices.Collect(maps.Keys(grants.of)), func(principal subject) bool { return principal.UserKey == "" })
	members, err := tool.Each(users, func(principal subject) (tool.Member, error) {
		known, err := c.contacts.Get(ctx, principal.UserKey)
		assignments := []tool.Assignment{c.assignment(grants.of[principal])}
		return tool.Member{ID: string(principal.UserKey), Login: known.login, Email: known.email, Assignments: assignments}, err
	})
	slices.SortFunc(members, func(a, b tool.Member) int { return cmp.Compare(a.Login, b.Login) })
	listed := tool.MemberList{
		ProjectID: grants.spaceNumber.String(), ProjectCreated: found.created(), ProjectTitle: found.Name, Members: members,
	}
	for principal, observed := range grants.of {
		if principal.Type == subjectGroup {
			listed.Groups = append(listed.Groups, tool.Group{Name: tool.GroupName(principal.Name), Assignments: []tool.Assignment{c.assignment(observed)}})
		}
	}
	slices.SortFunc(listed.Groups, func(a, b tool.Group) int { return cmp.Compare(a.Name, b.Name) })
	return listed, err
}

func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	noAccount := fmt.Errorf("%w: create %s, or synchronise the user directory, or have them log in once", tool.ErrNoAccount, account.Login)
	if account.ID == "" {
		return tool.Assignment{}, noAccount
	}
	wanted, err := c.wantedFor(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	key := userKey(account.ID)
	isAdded := false
	if len(observed) == 0 {
		isAdded, err = c.addInOneStep(ctx, project, account, wanted)
	}
	if !isAdded && err == nil {
		err = c.setPermissions(ctx, project, userSubject(key), observedIn(observed), wanted)
	}
	switch {
	case err == nil:
		c.contacts.Set(key, contact{login: account.Login, email: account.Email})
		return c.assignment(wanted), nil
	case errors.Is(err, errAbsent):
		if _, err := c.getSpace(ctx, project, ""); err != nil {
			return tool.Assignment{}, err
		}
		return tool.Assignment{}, because(noAccount, err)
	case refused(err):
		return tool.Assignment{}, c.blameLock(ctx, key, err)
	}
	return tool.Assignment{}, err
}

// blameLock explains a refused grant. Activating the account for it would let a locked person in.
func (c *client) blameLock(ctx context.Context, key userKey, refusal error) error {
	// If the user cannot be read, the refusal is still the error to report.
	if found, _ := c.userOrNobody(ctx, key); found.Status == statusDeactivated {
		return fmt.Errorf("%w. The account is deactivated, and this server grants nothing to such an account: unlock it first", refusal)
	}
	return refusal
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	if member.ID == "" {
		return nil
	}
	return c.revokeAll(ctx, project, userSubject(userKey(member.ID)), string(member.Login), observedIn(member.Assignments))
}

func (c *client) revokeAll(ctx context.Context, project tool.ProjectName, principal subject, name string, observed permissionSet) error {
	err := c.setPermissions(ctx, project, principal, observed, nil)
	if !errors.Is(err, errAbsent) {
		return err
	}
	// The space or the principal is gone. The grants should have gone with either.
	grants, readErr := c.readGrants(ctx, project)
	if gone, readErr := isGone(readErr); gone || readErr != nil || len(grants.of[principal]) == 0 {
		return readErr
	}
	tool.Warn(ctx, fmt.Sprintf("%s still lists %s", project, name),
		"The server does not know the %s %s, and keeps its permissions in %s. They let nobody in unless it comes back: remove them under Space tools > Permissions.",
		principal.Type, name, project)
	return nil
}

// EffectiveRole takes a space's admin for an Admin, since they can grant themselves the rest.
func (c *client) EffectiveRole(_ context.Context, _ tool.ProjectName, assignment tool.Assignment) (tool.EffectiveRole, error) {
	observed := observedIn([]tool.Assignment{assignment})
	effective := tool.EffectiveRole{Role: c.assignment(observed).Role, Allows: observed.String()}
	if effective.Role != model.NoRole {
		return effective, nil
	}
	effective.Role = atlassian.HighestWithin(observed, c.permissionsOf)
	if slices.Contains(observed, administerSpace) && slices.Contains(observed, viewSpace) {
		effective.Role = model.Admin
	}
	effective.Exceeds = len(tool.Without(observed, c.permissionsOf(effective.Role))) > 0
	effective.Rights = tool.NewRightSet(observed.labels())
	return effective, nil
}
