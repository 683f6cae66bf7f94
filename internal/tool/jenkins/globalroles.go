package jenkins

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Without Overall/Read nobody gets to any page, and only a global role can give it.
const (
	// usersRole gives it to the accounts that the provider manages.
	usersRole = "devops-users"
	// membersRole gives it to other people, and to groups, while they are members of a project. It is a
	// role of its own so that a configuration without users never locks out those of another.
	membersRole = "devops-members"
	// lockedRole gives nothing. It records a lock, for which Jenkins has no switch.
	lockedRole = "devops-locked"
	// formerUsersRole gives nothing. It records that a configuration without users has taken usersRole away.
	formerUsersRole = usersRole + ".locked"
)

func (c *client) giveGlobalRole(ctx context.Context, name string, e entry) error {
	var wanted permissions
	if name == usersRole || name == membersRole {
		wanted = permissions{overallRead}
	}
	r, err := c.globalRoles.ensure(ctx, name, definition{needed: wanted})
	if err != nil {
		return err
	}
	if !slices.Equal(r.permissions, wanted) {
		return fmt.Errorf("the global role %s has %s, and must have %s: change it under Manage Roles", name, r.permissions, wanted)
	}
	return c.globalRoles.grant(ctx, name, e)
}

func (c *client) holdsGlobalRole(ctx context.Context, name string, who principal) (bool, error) {
	listing, err := c.globalRoles.assignments(ctx)
	return err == nil && slices.Contains(listing.assignedTo(who), name), err
}

// needsAdmission tells those who get Overall/Read with a membership from those who get it with their account.
func (c *client) needsAdmission(who principal) bool { return who.group || !c.manageUsers }

// isShutOut reports a member who needs admission and lacks it. Someone else's group may stand in for it.
func (c *client) isShutOut(ctx context.Context, who principal) (bool, error) {
	if !c.needsAdmission(who) || (who.group && !c.directory) {
		return false, nil
	}
	way, err := c.entranceOf(ctx, who)
	return !way.granted && !way.markedLocked && !way.certain && (who.group || !way.foreignGroup), err
}

// admit gives Overall/Read to a member who needs admission.
func (c *client) admit(ctx context.Context, e entry) error {
	if !c.needsAdmission(e.principal()) {
		return nil
	}
	way, err := c.entranceOf(ctx, e.principal())
	if err != nil || way.markedLocked || way.certain {
		return err
	}
	// Case counts in some realms, so only this very spelling will do.
	own, err := c.globalRoles.getAll(ctx, []string{usersRole, membersRole})
	if err != nil || (way.granted && slices.ContainsFunc(own, func(r role) bool { return slices.Contains(r.entries, e) })) {
		return err
	}
	if e.isGroup() {
		if err := c.guardLocks(ctx, tool.GroupName(e.SID)); err != nil {
			return err
		}
	}
	return c.giveGlobalRole(ctx, membersRole, e)
}

// readmit gives the person the Overall/Read that they would have from the provider alone.
func (c *client) readmit(ctx context.Context, login tool.Login) error {
	wasUser, err := c.holdsGlobalRole(ctx, formerUsersRole, principalOf(login))
	if err != nil {
		return err
	}
	if c.manageUsers || wasUser {
		return c.giveGlobalRole(ctx, usersRole, entryFor(login))
	}
	listing, err := c.projectRoles.assignments(ctx)
	if err != nil || len(listing.assignedTo(principalOf(login))) == 0 {
		return err
	}
	return c.giveGlobalRole(ctx, membersRole, entryFor(login))
}

// dismiss undoes admit for someone who is about to lose the last of their project roles.
func (c *client) dismiss(ctx context.Context, who principal, losing func(role) bool) error {
	if !c.needsAdmission(who) {
		return nil
	}
	if admitted, err := c.holdsGlobalRole(ctx, membersRole, who); !admitted {
		return err
	}
	observed, err := c.projectRoles.assignedTo(ctx, who)
	if err != nil || len(slices.DeleteFunc(observed, losing)) > 0 {
		return err
	}
	return c.globalRoles.revoke(ctx, who.has, membersRole)
}

// removeProjectRole dismisses the principals who have no other.
func (c *client) removeProjectRole(ctx context.Context, r role) error {
	for _, e := range slices.DeleteFunc(slices.Clone(r.entries), entry.isPublic) {
		if err := c.release(ctx, r.name, e.principal()); err != nil {
			return err
		}
	}
	return c.projectRoles.remove(ctx, r.name)
}

// release takes the role under the principal's lock. Otherwise two projects that go at once would each leave Overall/Read for the other.
func (c *client) release(ctx context.Context, roleName string, who principal) error {
	if !c.needsAdmission(who) {
		return nil
	}
	defer c.lockPrincipal(who)()
	if err := c.dismiss(ctx, who, func(r role) bool { return r.name == roleName }); err != nil {
		return err
	}
	return c.projectRoles.revoke(ctx, who.has, roleName)
}
