package reconcile_test

import (
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// knownOf joins the values that a plan does not leave unknown.
func knownOf(plan reconcile.Plan, values ...any) string {
	if !plan.EffectsUnknown {
		values = append(values, plan.Effects)
	}
	return fmt.Sprint(values...)
}

// latest is the configuration that state has after an apply.
func latest[D, H any](s step[D, H], err error) D {
	if s.after == nil || (err != nil && s.from != nil) {
		return s.from.written
	}
	return *s.after
}

func userChange(s step[spec.User, spec.Accounts]) spec.UserChange {
	return spec.UserChange{Change: changeOf(s, itself), Password: password}
}

func userTable() *table[spec.User, spec.Accounts] {
	type userStep = step[spec.User, spec.Accounts]
	return &table[spec.User, spec.Accounts]{
		state:    map[string]stored[spec.User, spec.Accounts]{},
		id:       func(user spec.User) string { return string(user.Username) },
		formerID: func(user spec.User) string { return string(user.RenamedFrom) },
		setTools: func(user *spec.User, tools model.Tools) { user.Tools = tools },
		read: func(ctx context.Context, r *reconcile.Reconciler, entry stored[spec.User, spec.Accounts]) (reconcile.Reading, spec.Accounts, error) {
			reading, err := r.ReadUser(ctx, entry.written, entry.private)
			return reading, reconcile.ShowAccounts(entry.written, reading.Private), err
		},
		plan: func(ctx context.Context, r *reconcile.Reconciler, s userStep) (planned[spec.Accounts], error) {
			plan, err := r.PlanUser(ctx, userChange(s))
			return planned[spec.Accounts]{Plan: plan.Plan, shown: plan.Accounts, known: knownOf(plan.Plan, plan.Accounts, plan.NewIDs)}, err
		},
		apply: func(ctx context.Context, r *reconcile.Reconciler, s userStep) (reconcile.Outcome, spec.Accounts, error) {
			outcome, err := r.ApplyUser(ctx, userChange(s))
			return outcome, reconcile.ShowAccounts(latest(s, err), outcome.Private), err
		},
	}
}

func projectChange(s step[spec.Project, spec.Objects]) spec.ProjectChange {
	return spec.ProjectChange{Change: changeOf(s, itself), Objects: model.ValueOf(s.from).shown}
}

func projectTable() *table[spec.Project, spec.Objects] {
	type projectStep = step[spec.Project, spec.Objects]
	return &table[spec.Project, spec.Objects]{
		state:    map[string]stored[spec.Project, spec.Objects]{},
		id:       func(project spec.Project) string { return string(project.Key) },
		setTools: func(project *spec.Project, tools model.Tools) { project.Tools = tools },
		read: func(ctx context.Context, r *reconcile.Reconciler, entry stored[spec.Project, spec.Objects]) (reconcile.Reading, spec.Objects, error) {
			return r.ReadProject(ctx, entry.written, entry.shown, entry.private)
		},
		plan: func(ctx context.Context, r *reconcile.Reconciler, s projectStep) (planned[spec.Objects], error) {
			plan, err := r.PlanProject(ctx, projectChange(s))
			return planned[spec.Objects]{Plan: plan.Plan, shown: plan.Objects, known: knownOf(plan.Plan, plan.Objects, plan.NewIDs)}, err
		},
		apply: func(ctx context.Context, r *reconcile.Reconciler, s projectStep) (reconcile.Outcome, spec.Objects, error) {
			return r.ApplyProject(ctx, projectChange(s))
		},
	}
}

// listTable is for the resources that are a member list. Pick takes the resource's attributes from all that is shown.
func listTable[D, H any](asList func(D) spec.MemberList, pick func(reconcile.Shown, D) H) *table[D, H] {
	return &table[D, H]{
		state: map[string]stored[D, H]{},
		read: func(ctx context.Context, r *reconcile.Reconciler, entry stored[D, H]) (reconcile.Reading, H, error) {
			list := asList(entry.written)
			reading, err := r.ReadMembers(ctx, list, entry.private)
			return reading, pick(r.ShowMembers(list, reading.Private), entry.written), err
		},
		plan: func(ctx context.Context, r *reconcile.Reconciler, s step[D, H]) (planned[H], error) {
			plan, err := r.PlanMembers(ctx, changeOf(s, asList))
			result := planned[H]{Plan: plan.Plan, shown: pick(plan.Shown, latest(s, nil)), removals: plan.Removals}
			result.known = knownOf(plan.Plan, result.shown, plan.PeopleUnknown, plan.RemovalsUnknown)
			if !plan.RemovalsUnknown {
				result.known += fmt.Sprint(plan.Removals)
			}
			return result, err
		},
		apply: func(ctx context.Context, r *reconcile.Reconciler, s step[D, H]) (reconcile.Outcome, H, error) {
			outcome, err := r.ApplyMembers(ctx, changeOf(s, asList))
			written := latest(s, err)
			return outcome, pick(r.ShowMembers(asList(written), outcome.Private), written), err
		},
	}
}

func memberChange(before, after *spec.Member) spec.MemberListChange {
	s := step[spec.Member, texts]{after: after}
	if before != nil {
		s.from = &stored[spec.Member, texts]{written: *before}
	}
	return changeOf(s, spec.Member.AsList)
}

func memberTable() *table[spec.Member, texts] {
	t := listTable(spec.Member.AsList, func(shown reconcile.Shown, member spec.Member) texts {
		return shown[access.Target{Principal: access.User(member.Username)}]
	})
	t.id = spec.Member.ID
	t.setTools = func(member *spec.Member, tools model.Tools) { member.Tools = tools }
	return t
}

func groupTable() *table[spec.Group, texts] {
	t := listTable(spec.Group.AsList, func(shown reconcile.Shown, group spec.Group) texts {
		return shown[access.Target{Principal: access.Group(group.Name)}]
	})
	t.id = spec.Group.ID
	t.setTools = func(group *spec.Group, tools model.Tools) { group.Tools = tools }
	return t
}

func repositoryMemberTable() *table[spec.RepositoryMember, texts] {
	t := listTable(spec.RepositoryMember.AsList, func(shown reconcile.Shown, member spec.RepositoryMember) texts {
		return shown[access.Target{Principal: access.User(member.Username), Scope: access.Scope{Repository: member.Repository.Name}}]
	})
	t.id = spec.RepositoryMember.ID
	t.setTools = func(*spec.RepositoryMember, model.Tools) {}
	return t
}

func memberListTable() *table[spec.MemberList, reconcile.Shown] {
	t := listTable(itself, func(shown reconcile.Shown, _ spec.MemberList) reconcile.Shown { return shown })
	t.id = func(list spec.MemberList) string { return string(list.Key) + "/*" }
	t.setTools = func(list *spec.MemberList, tools model.Tools) { list.Tools = tools }
	return t
}

// robotTable gives secret_wo the value that secret points to.
func robotTable(secret *string) *table[spec.Robot, reconcile.RobotShown] {
	type robotStep = step[spec.Robot, reconcile.RobotShown]
	change := func(s robotStep) spec.RobotChange {
		return spec.RobotChange{Change: changeOf(s, itself), Secret: *secret}
	}
	return &table[spec.Robot, reconcile.RobotShown]{
		state:    map[string]stored[spec.Robot, reconcile.RobotShown]{},
		id:       spec.Robot.ID,
		setTools: func(robot *spec.Robot, tools model.Tools) { robot.Tools = tools },
		read: func(ctx context.Context, r *reconcile.Reconciler, entry stored[spec.Robot, reconcile.RobotShown]) (reconcile.Reading, reconcile.RobotShown, error) {
			reading, err := r.ReadRobot(ctx, entry.written, entry.private)
			return reading, reconcile.ShowRobot(entry.written, reading.Private), err
		},
		plan: func(ctx context.Context, r *reconcile.Reconciler, s robotStep) (planned[reconcile.RobotShown], error) {
			plan, err := r.PlanRobot(ctx, change(s))
			return planned[reconcile.RobotShown]{Plan: plan.Plan, shown: plan.Shown, known: knownOf(plan.Plan, plan.Shown)}, err
		},
		apply: func(ctx context.Context, r *reconcile.Reconciler, s robotStep) (reconcile.Outcome, reconcile.RobotShown, error) {
			outcome, err := r.ApplyRobot(ctx, change(s))
			return outcome, reconcile.ShowRobot(latest(s, err), outcome.Private), err
		},
	}
}
