package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// seat is what one person is to hold in one tool. The zero seat is nothing.
type seat struct {
	role model.Role
	end  model.Date
	// byGroup is set for one of a group's people, who need have no account yet.
	byGroup bool
}

// seatOf is the member's seat on that day.
func seatOf(member *spec.Member, name model.ToolName, day model.Date) seat {
	switch {
	case member == nil || !member.Tools.Has(name):
		return seat{}
	case member.ExpiresAt.HasCome(day):
		return seat{end: member.ExpiresAt}
	}
	return seat{role: member.Role, end: member.ExpiresAt}
}

// readSeat words what the person holds. Last is what they held before, if that is known.
func readSeat(ctx context.Context, l *session.Session, r session.Roster, username model.Username, s seat, last string) (string, error) {
	switch {
	case s.role != model.NoRole:
		return l.Access(ctx, r, username, last, s.byGroup)
	case r.Hidden && spec.Holds(last):
		return last, nil
	}
	return r.Of(username).String(), nil
}

// seatChange is a member's, or a roster's, change for one person in one tool.
type seatChange struct {
	spec.Membership
	former, next seat
	// held is Unknown where the resource has not read it.
	held string
	// dated tells that the plan goes by the day of a refresh, and not by the clock.
	dated bool
	// tools are all of the resource's, in which an acting user's role counts.
	tools model.Tools
}

func (c seatChange) object() string {
	return spec.Member{Key: c.Key, Username: c.Username}.Object()
}

// lowers reports whether grants below the project go.
func (c seatChange) lowers() bool {
	return c.former.role.Above(c.next.role) || (c.next.role == model.NoRole && spec.Holds(c.held))
}

// planSeat words what the person holds after the change.
func (p *Reconciler) planSeat(ctx context.Context, l *session.Session, c seatChange) string {
	native := l.Native(c.next.role, c.next.end)
	switch {
	case c.next.role == model.NoRole, c.held == native:
		return native
	case c.held == spec.Waiting, c.held == spec.Withheld, c.held == spec.Unseen:
		return c.held
	case c.held != spec.Unknown:
		if c.former == c.next && !holdsAtLeast(l, c.held, c.next) && !p.mayRepair(ctx, c.object(), c.Key, c.tools, model.AddMember) {
			return c.held
		}
		return native
	case c.next.end != "" && !c.dated:
		// The date may come before the plan is applied.
		return spec.Unknown
	case (c.next.byGroup || !l.ManageUsers) && !l.IsDown(ctx):
		if account, err := l.Account(ctx, c.Username); err == nil && !account.Exists() {
			return spec.Unknown
		}
	}
	return native
}

// holdsAtLeast reports whether the words name a role that includes the seat's, so that a repair gives nothing.
func holdsAtLeast(l *session.Session, held string, s seat) bool {
	return slices.ContainsFunc(model.Roles(), func(role model.Role) bool {
		natives := strings.Split(held, ", ")
		return !s.role.Above(role) && (slices.Contains(natives, l.Native(role, "")) || slices.Contains(natives, l.Native(role, s.end)))
	})
}

// checkSeat looks for the account before a resource's first write.
func checkSeat(ctx context.Context, l *session.Session, c seatChange) error {
	if c.next.role == model.NoRole {
		return nil
	}
	_, err := l.Joinable(ctx, c.Username)
	if waits(l, c, err) {
		return nil
	}
	return err
}

func waits(l *session.Session, c seatChange, err error) bool {
	return errors.Is(err, tool.ErrNoAccount) && (c.next.byGroup || !l.ManageUsers || l.StaysAway(c.Username))
}

// applySeat does what planSeat showed and no more, and words what the person then holds.
func (p *Reconciler) applySeat(ctx context.Context, l *session.Session, c seatChange) (string, error) {
	wanted, overdue := p.planSeat(ctx, l, c), c.next.end.HasCome(p.Today())
	switch {
	case c.next.role == model.NoRole && !c.lowers() && c.held != spec.Unknown:
		return spec.NoAccess, nil
	case c.next.role == model.NoRole, overdue && c.former.end != c.next.end:
		return spec.NoAccess, l.RemoveMember(ctx, c.Membership)
	case wanted != spec.Unknown && wanted == c.held && (!c.lowers() || !spec.Holds(c.held) || c.held == spec.Unseen):
		return c.held, nil
	case overdue && !c.lowers():
		tool.Warn(ctx, "the "+c.object()+" has expired", "The date of %s in %s has come since the plan, so nothing is given. The next plan ends the access.", c.Username, c.Key)
		return c.held, nil
	}
	err := l.SetRole(ctx, c.Membership, c.former.role, c.next.role, c.next.end)
	if errors.Is(err, session.ErrOtherProject) {
		session.WarnOfOtherProject(ctx, c.Key, err)
		return spec.NoAccess, nil
	}
	if waits(l, c, err) {
		if !c.next.byGroup && !l.ManageUsers {
			tool.Warn(ctx, "the "+c.object()+" waits", "%s has no account yet, and must log in once or come with the directory's next sync. The first apply after that gives the role.", c.Username)
		}
		return spec.Waiting, nil
	}
	return l.Native(c.next.role, c.next.end), err
}

// seatEffects is what someone held before the resource covered the tool, and the grants below the project that go.
func seatEffects(ctx context.Context, l *session.Session, r session.Roster, username model.Username, role model.Role) ([]spec.Effect, error) {
	held := r.Of(username)
	if len(held) == 0 {
		return nil, nil
	}
	effects := []spec.Effect{{Who: string(username), Tool: l.Name, Before: held.String()}}
	if !held.Exceeds(role) {
		return effects, nil
	}
	below, err := l.GrantsBelow(ctx, r, username, role)
	for _, detail := range below {
		effects = append(effects, spec.Effect{Who: string(username), Tool: l.Name, Before: detail})
	}
	if role != model.NoRole {
		tool.Warn(ctx, fmt.Sprintf("%s loses access in %s", username, r.Name), "%s gets %s in place of:\n%s", username, l.Native(role, ""), notice.List(append(below, held.String())))
	}
	return effects, err
}
