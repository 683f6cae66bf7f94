package reconcile

import (
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// warnOfLostGrants has a title and a list that the review table reads.
func warnOfLostGrants(ctx context.Context, who string, key model.Key, details []string) {
	if len(details) > 0 {
		tool.Warn(ctx, fmt.Sprintf("%s loses grants below %s", who, key), "With the role, %s loses:\n%s", who, notice.List(details))
	}
}

// warnOfGrantsBelow names the grants below the project that go with a removal, a demotion, or the repair of a role that is too high.
func warnOfGrantsBelow(ctx context.Context, l *session.Session, c seatChange) {
	// Someone whose date has come holds no role, but a removal still takes their grants.
	removesExpired := c.next.role == model.NoRole && ((c.next.end == "" && c.former.end != "") || (c.next.end != "" && c.held == spec.Unknown))
	drifted := spec.Holds(c.held) && c.held != l.Native(c.next.role, c.next.end)
	if !c.lowers() && !removesExpired && !drifted {
		return
	}
	r, err := l.Roster(ctx, c.Key)
	if err == nil && (c.lowers() || removesExpired || r.Of(c.Username).Exceeds(c.next.role)) {
		below, _ := l.GrantsBelow(ctx, r, c.Username, c.next.role)
		warnOfLostGrants(ctx, string(c.Username), c.Key, below)
	}
}

// warnOfExpiredNewcomers does the same for those whom a roster first lists with a date that has come.
func (p *Reconciler) warnOfExpiredNewcomers(ctx context.Context, change spec.MemberListChange, groups spec.GroupAccess) {
	if len(change.After.ExpiresAt) == 0 {
		return
	}
	p.InEach(ctx, change.After.Tools, func(ctx context.Context, l *session.Session) error {
		for _, c := range p.rosterSeats(change, groups, l.Name) {
			if c.held == spec.Unknown {
				warnOfGrantsBelow(ctx, l, c)
			}
		}
		return nil
	})
}

// warnOfRemovedGrants does the same for removals, which reach the tools in which a person has no role too.
func (p *Reconciler) warnOfRemovedGrants(ctx context.Context, key model.Key, tools model.Tools, removals Removals, listed ...model.Group) {
	if len(removals.People)+len(removals.Groups) == 0 {
		return
	}
	p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) error {
		r, err := l.Roster(ctx, key)
		if err != nil {
			return err
		}
		for _, username := range removals.People {
			if r.SyncedBy == "" {
				below, _ := l.GrantsBelow(ctx, r, username, model.NoRole)
				warnOfLostGrants(ctx, string(username), key, below)
			}
		}
		for _, group := range removals.Groups {
			warnOfRemovedGroup(ctx, l, r.Unlisted(listed), key, group)
		}
		return nil
	})
}

func warnOfRemovedGroup(ctx context.Context, l *session.Session, r session.Roster, key model.Key, group model.Group) {
	if len(r.Group(group).Assignments) > 0 {
		below, _ := l.GroupGrantsBelow(ctx, r, group, model.NoRole)
		warnOfLostGrants(ctx, spec.WhoIs(group), key, below)
	}
}

// warnOfLoweredGroup does the same for a demotion, or the repair of a role that is too high, in the group's tools.
func (p *Reconciler) warnOfLoweredGroup(ctx context.Context, group spec.Group, former model.Role, held, wanted spec.Access) {
	p.InEach(ctx, group.Tools, func(ctx context.Context, l *session.Session) error {
		if !writesGroup(held[l.Name], wanted[l.Name], former, group.Role) {
			return nil
		}
		r, err := l.Roster(ctx, group.Key)
		if err == nil && r.Lowers(group.Name, former, group.Role) {
			below, _ := l.GroupGrantsBelow(ctx, r, group.Name, group.Role)
			warnOfLostGrants(ctx, spec.WhoIs(group.Name), group.Key, below)
		}
		return err
	})
}
