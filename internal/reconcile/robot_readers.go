package reconcile

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// runsJobs reports whether the role can run a job, and so read what is delivered to the project.
func runsJobs(role model.Role) bool { return role.Above(model.Viewer) }

// stopsReading reports whether a removal, a demotion or a lock ends the person's own way to the deliveries.
func (p *Reconciler) stopsReading(c seatChange) bool {
	ranJobs := c.former.role != model.Viewer && spec.Holds(c.held)
	return ranJobs && ((c.lowers() && !runsJobs(c.next.role)) || p.register.IsLocking(c.Username))
}

// lostReaders names who could read the deliveries in one tool, by a role of their own or of a group, and then cannot.
func (p *Reconciler) lostReaders(change spec.MemberListChange, name model.ToolName) (readers []string) {
	var next spec.MemberList
	if _, after := change.Tools(); after.Has(name) {
		next = *change.After
	}
	seats := seatsIn(&next, nil, name, p.planDay(change.Memory))
	for _, c := range p.seatChanges(change, name, seats, affectedIn(change, name)) {
		byGroup := runsJobs(change.Before.RoleByGroups(c.Username)) && change.Held.People[c.Username][name] != spec.Waiting
		stays := runsJobs(c.next.role) || runsJobs(next.RoleByGroups(c.Username))
		if (byGroup || p.stopsReading(c)) && (!stays || p.register.IsLocking(c.Username)) {
			readers = append(readers, string(c.Username))
		}
	}
	for _, group := range model.SortedKeys(change.Held.Groups) {
		former, listed := change.Before.Groups[group]
		ranJobs := former.Role != model.Viewer && spec.Holds(change.Held.Groups[group][name])
		if ranJobs && former.People == nil && (listed || next.Groups != nil) && !runsJobs(next.Groups[group].Role) {
			readers = append(readers, spec.WhoIs(group))
		}
	}
	return readers
}

// warnOfExpiredReader is for a refresh: where a tool ends a role by itself, no plan has a removal to warn of.
func (p *Reconciler) warnOfExpiredReader(ctx context.Context, l *session.Session, r session.Roster, member spec.Member, last string) {
	if runsJobs(member.Role) && member.ExpiresAt.HasCome(p.Today()) && spec.Holds(last) && !r.Hidden && len(r.Of(member.Username)) == 0 {
		warnOfKnownSecrets(ctx, l, member.Key, string(member.Username))
	}
}

// warnOfKnownSecrets gives the commands that rotate what those people or groups could read. It stops nothing.
func warnOfKnownSecrets(ctx context.Context, l *session.Session, key model.Key, readers ...string) {
	if len(readers) == 0 {
		return
	}
	deliveries, _ := l.Deliveries(ctx, key)
	var commands []string
	for _, delivery := range deliveries {
		if !delivery.Foreign {
			commands = append(commands, "terraform apply -replace=devops_project_robot."+string(delivery.Robot))
		}
	}
	if slices.Sort(commands); len(commands) > 0 {
		tool.Warn(ctx, fmt.Sprintf("%s may know the robots' secrets of %s", model.JoinSome(readers), key),
			"%s could run jobs in %s, and so read what is delivered there. Rotate it, with the resource's own address if that is another:\n%s",
			model.JoinSome(readers), key, notice.List(slices.Compact(commands)))
	}
}
