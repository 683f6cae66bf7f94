package reconcile_test

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// newTable lets the portal's plan and apply take each step as the change that they know.
func newTable[D spec.Declaration, H, Change any](
	change func(step[D, H]) Change,
	plan func(*reconcile.Reconciler, context.Context, Change) (reconcile.Plan[H], error),
	apply func(*reconcile.Reconciler, context.Context, Change) (reconcile.Outcome[H], error),
) *table[D, H] {
	return &table[D, H]{
		state: map[string]stored[D, H]{},
		plan: func(ctx context.Context, p *reconcile.Reconciler, s step[D, H]) (planned[H], error) {
			shown, err := plan(p, ctx, change(s))
			return planned[H]{held: shown.Held, effects: shown.Effects}, err
		},
		apply: func(ctx context.Context, p *reconcile.Reconciler, s step[D, H], _ planned[H]) (reconcile.Outcome[H], error) {
			return apply(p, ctx, change(s))
		},
	}
}

func userChange(s step[spec.User, spec.Accounts]) spec.UserChange {
	return spec.UserChange{Change: s.change(), Password: password, Unfinished: model.ValueOf(s.from).unfinished}
}

func userTable() *table[spec.User, spec.Accounts] {
	t := newTable(userChange, (*reconcile.Reconciler).PlanUser, (*reconcile.Reconciler).ApplyUser)
	t.read = (*reconcile.Reconciler).ReadUser
	t.id = func(user spec.User) string { return string(user.Username) }
	t.formerID = func(user spec.User) string { return string(user.RenamedFrom) }
	t.setTools = func(user *spec.User, tools model.Tools) { user.Tools = tools }
	return t
}

func projectTable() *table[spec.Project, spec.Objects] {
	t := newTable(step[spec.Project, spec.Objects].change, (*reconcile.Reconciler).PlanProject, (*reconcile.Reconciler).ApplyProject)
	t.read = (*reconcile.Reconciler).ReadProject
	t.id = func(project spec.Project) string { return string(project.Key) }
	t.setTools = func(project *spec.Project, tools model.Tools) { project.Tools = tools }
	return t
}

func memberTable() *table[spec.Member, spec.Access] {
	t := newTable(step[spec.Member, spec.Access].change, (*reconcile.Reconciler).PlanMember, (*reconcile.Reconciler).ApplyMember)
	t.read, t.id = (*reconcile.Reconciler).ReadMember, spec.Member.ID
	t.setTools = func(member *spec.Member, tools model.Tools) { member.Tools = tools }
	return t
}

func groupTable() *table[spec.Group, spec.Access] {
	t := newTable(step[spec.Group, spec.Access].change, (*reconcile.Reconciler).PlanGroup, (*reconcile.Reconciler).ApplyGroup)
	t.read, t.id = (*reconcile.Reconciler).ReadGroup, spec.Group.ID
	t.setTools = func(group *spec.Group, tools model.Tools) { group.Tools = tools }
	return t
}

func robotTable() *table[spec.Robot, spec.RobotHeld] {
	change := func(s step[spec.Robot, spec.RobotHeld]) spec.RobotChange {
		return spec.RobotChange{Change: s.change()}
	}
	plan := func(p *reconcile.Reconciler, ctx context.Context, change spec.RobotChange) (reconcile.Plan[spec.RobotHeld], error) {
		shown, err := p.PlanRobot(ctx, change)
		return reconcile.Plan[spec.RobotHeld]{Held: shown.Held}, err
	}
	t := newTable(change, plan, (*reconcile.Reconciler).ApplyRobot)
	t.read, t.id = (*reconcile.Reconciler).ReadRobot, spec.Robot.ID
	t.setTools = func(robot *spec.Robot, tools model.Tools) { robot.Tools = tools }
	return t
}

// rosterTable hands the plan's removals to the apply.
func rosterTable() *table[spec.MemberList, spec.RosterHeld] {
	return &table[spec.MemberList, spec.RosterHeld]{
		state: map[string]stored[spec.MemberList, spec.RosterHeld]{}, read: (*reconcile.Reconciler).ReadRoster,
		id:       func(roster spec.MemberList) string { return string(roster.Key) + "/*" },
		setTools: func(roster *spec.MemberList, tools model.Tools) { roster.Tools = tools },
		plan: func(ctx context.Context, p *reconcile.Reconciler, s step[spec.MemberList, spec.RosterHeld]) (planned[spec.RosterHeld], error) {
			plan, err := p.PlanRoster(ctx, s.change())
			return planned[spec.RosterHeld]{held: plan.Held, effects: plan.Effects, removals: plan.Removals}, err
		},
		apply: func(ctx context.Context, p *reconcile.Reconciler, s step[spec.MemberList, spec.RosterHeld], plan planned[spec.RosterHeld]) (reconcile.Outcome[spec.RosterHeld], error) {
			return p.ApplyRoster(ctx, s.change(), plan.removals)
		},
	}
}
