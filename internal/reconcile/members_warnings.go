package reconcile

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// warnOfMembersPlan tells of what the change does besides what the configuration asks for.
func (r *Reconciler) warnOfMembersPlan(ctx context.Context, c membersChange, live map[model.ToolName]liveDiff) {
	var all []access.Operation
	for _, name := range model.ToolsOf(c.steps) {
		step, operations := c.steps[name], c.operationsOf(name, live)
		all = append(all, operations...)
		toolCtx := step.session.WithWarnings(ctx)
		diff, wasRead := live[name]
		if wasRead {
			step.warnOfLosses(step.session.WithWarnings(notice.Recorded(ctx)), diff)
			step.warnOfRules(toolCtx, diff)
			step.warnOfImpossibleGrants(toolCtx, r, diff)
			step.warnOfRepositoryRoles(toolCtx, diff)
			step.warnOfNotices(toolCtx, diff.notices, diff.unreadable)
		} else {
			step.warnOfNotices(toolCtx, step.fromState.notices, nil)
		}
		step.warnOfSync(toolCtx, diff)
		if session.Can[tool.CredentialStore](step.session) && !step.session.IsDown(ctx) {
			warnOfKnownSecrets(toolCtx, step.session, c.list.Key, step.stored, step.formerJobRunners(r, operations))
		}
	}
	warnOfUnlisted(ctx, c, all)
	r.warnOfLastAdmin(ctx, c, all)
	r.warnOfPeopleWithoutAccounts(ctx, c, live)
	r.warnOfOutrankedRoles(ctx, c)
	if c.After != nil && c.list.IsAuthoritative() && r.registry.IsCreatedByActor(c.list.Key) {
		r.warnIfFounderIsUnlisted(ctx, c.list)
	}
}

// warnOfLosses names the repository permissions that go, and what a new resource takes from those who were there before it.
// Copies of the review script of release 0.2.0 read the first title and its list, so those must stay as they are.
func (m *membersStep) warnOfLosses(ctx context.Context, live liveDiff) {
	key, lost := m.after.Key, map[access.Principal][]string{}
	var losers []access.Principal
	for _, operation := range live.operations {
		principal := operation.Principal()
		switch {
		case operation.Reason == access.Lowered:
			if lost[principal] == nil {
				losers = append(losers, principal)
			}
			lost[principal] = append(lost[principal], operation.Before.Native)
		case operation.Precaution || operation.Before == nil:
		case principal.IsGroup() && principal.OnlyIn != "" && operation.Reason == access.Removed:
			tool.Warn(ctx, fmt.Sprintf("the group %s loses its role in %s", principal.Name, key),
				"%s was given its role in %s under a name that group_names no longer maps to it.", principal.Name, key)
		case m.isFresh && operation.Takes && operation.After != nil:
			tool.Warn(ctx, fmt.Sprintf("%s loses access in %s", principal, key),
				"%s has %s in %s now, and gets %s in its place.",
				principal, operation.Before.Describe(), key, operation.After.Describe())
		}
	}
	for _, principal := range losers {
		tool.Warn(ctx, fmt.Sprintf("%s loses grants below %s", principal, key),
			"With the role, %s loses:\n%s", principal, notice.List(lost[principal]))
	}
}

// warnOfRules names what a principal loses because a branch rule names the team that they leave.
func (m *membersStep) warnOfRules(ctx context.Context, live liveDiff) {
	leaving := where(live.operations, func(operation access.Operation) bool {
		return operation.Before != nil && operation.Before.Ref != "" && operation.Target().Scope.IsProject()
	})
	if len(leaving) == 0 {
		return
	}
	key := m.after.Key
	rules, err := m.session.Rules(ctx, live.project.List.Name)
	if err != nil {
		tool.Warn(ctx, "the branch rules of "+string(key)+" could not be read",
			"Someone leaves a team in %s, and a rule may name it: %v.", key, err)
		return
	}
	for _, operation := range leaving {
		principal := operation.Principal()
		naming := where(rules, func(rule tool.Rule) bool {
			if principal.IsGroup() {
				return operation.After == nil && slices.ContainsFunc(rule.Groups, m.session.GroupName(model.Group(principal.Name)).Is)
			}
			return slices.Contains(rule.Refs, operation.Before.Ref)
		})
		if len(naming) > 0 {
			tool.Warn(ctx, fmt.Sprintf("%s leaves a team that a rule in %s names", principal, key),
				"%s no longer has %s, for which these are reserved:\n%s\nTo keep people in a hand-made team, list it in "+
					"the provider's unmanaged_roles.",
				principal, operation.Before.Native, notice.List(tool.Map(naming, func(rule tool.Rule) string {
					return rule.Description
				})))
		}
	}
}

// warnOfImpossibleGrants cannot refuse: another state, or a resource that is planned later, may yet make what is missing.
func (m *membersStep) warnOfImpossibleGrants(ctx context.Context, r *Reconciler, live liveDiff) {
	key := m.after.Key
	grants := where(live.operations, func(operation access.Operation) bool {
		return operation.After != nil && operation.Writes()
	})
	if len(grants) > 0 && live.observed.Status == access.NoProject && !r.registry.HasProject(key) {
		tool.Warn(ctx, "the project "+string(key)+" does not exist",
			"The apply will fail unless something creates %s first. If this configuration does, refer to the key of its "+
				"devops_project.", key)
	}
	for _, operation := range grants {
		username := model.Username(operation.Principal().Name)
		if !operation.Principal().IsUser() || r.registry.HasUser(username) {
			continue
		}
		if err := live.project.CheckAccountExists(username); err != nil {
			tool.Warn(ctx, fmt.Sprintf("%s has no account", username),
				"The apply will fail to give %s a role in %s unless something creates the account first. Check the "+
					"spelling: %v.", username, key, err)
		}
	}
}

// warnOfRepositoryRoles names a new repository role that gives nothing, or more than it seems to.
func (m *membersStep) warnOfRepositoryRoles(ctx context.Context, live liveDiff) {
	s, key := m.session, m.after.Key
	for _, operation := range live.operations {
		wanted := operation.After
		if wanted == nil || wanted.Scope.Repository == "" || operation.Reason == access.Drift {
			continue
		}
		inProject := live.project.ProjectRoleOf(wanted.Principal)
		if own, isListed := m.after.Members[model.Username(wanted.Principal.Name)]; isListed {
			inProject = s.Roles[own].Covers
		}
		role := s.Roles[wanted.Role]
		switch {
		case inProject != model.NoRole && s.Roles[inProject].OnRepository == role.OnRepository, inProject.Above(role.Covers):
			tool.Warn(ctx, fmt.Sprintf("the role of %s on %s adds nothing", wanted.Principal, wanted.Scope.Repository),
				"%s already has that much on every repository of %s, and a role on one repository cannot lower it.",
				wanted.Principal, key)
		case role.RunsJobs && !s.Roles[inProject].RunsJobs:
			warnOfExposedSecrets(ctx, s, key, m.stored, *wanted)
		}
	}
}

func (m *membersStep) warnOfNotices(ctx context.Context, notices []access.Notice, unreadable map[access.Principal]error) {
	key := m.after.Key
	var ambiguous []string
	for _, note := range notices {
		principal := note.Binding.Principal
		switch note.Kind {
		case access.GrantsUnknown:
			tool.Warn(ctx, fmt.Sprintf("the repository permissions of %s in %s could not be read", principal, key),
				"The apply revokes those that are above their new role, and this plan cannot name them: %v.",
				unreadable[principal])
		case access.ManagedGrantStays:
			tool.Warn(ctx, fmt.Sprintf("%s keeps a role on a repository of %s", principal, key),
				"%s keeps %s, which was declared as a repository member. It ends when that is taken out of the configuration.",
				principal, note.Binding.Native)
		case access.AmbiguousStays:
			ambiguous = append(ambiguous, principal.String())
		case access.RepairWithheld, access.GrantWithheld:
			// The check of the acting user, and the refresh, have said why.
		}
	}
	if len(ambiguous) > 0 {
		tool.Warn(ctx, "entries of "+string(key)+" may be groups",
			"%s may each be a person or a group, and so are not removed from %s. Declare them as members or groups, list "+
				"them in ignore, or remove them by hand.",
			model.JoinSome(ambiguous), key)
	}
}

func (m *membersStep) warnOfSync(ctx context.Context, live liveDiff) {
	isSynced := m.fromState.observed.Status == access.Synced || live.observed.Status == access.Synced
	if isSynced && m.after.IsAuthoritative() {
		tool.Warn(ctx, "its own sync manages the members of "+string(m.after.Key),
			"The members of %s are also set by the tool's link to a directory group, and the two would undo each other. "+
				"The member list removes nobody there "+
				"whom it did not list. Move the link to a group of its own and give that a role, or leave the tool out "+
				"of the list's tools.", m.after.Key)
	}
}

// warnOfUnlisted names those who are removed although the configuration never had them.
func warnOfUnlisted(ctx context.Context, c membersChange, operations []access.Operation) {
	var users, groups []string
	for _, operation := range operations {
		switch principal := operation.Principal(); {
		case operation.Reason != access.Unlisted:
		case principal.IsGroup():
			groups = append(groups, principal.Label())
		case operation.Target().Scope.Repository != "":
			users = append(users, fmt.Sprintf("%s on %s/%s", principal, operation.Tool, operation.Target().Scope.Repository))
		default:
			users = append(users, principal.Label())
		}
	}
	distinct := func(names []string) string { return model.Join(slices.Compact(slices.Sorted(slices.Values(names)))) }
	key := c.list.Key
	if len(users) > 0 {
		notice.Warn(ctx, "Members will be removed from "+string(key),
			"%s loses %s, whom the configuration does not list. To keep someone, list them, or name them in ignore.",
			key, distinct(users))
	}
	if len(groups) > 0 {
		notice.Warn(ctx, "Groups will be removed from "+string(key),
			"%s loses %s. To keep one, list it in groups.", key, distinct(groups))
	}
}

func (r *Reconciler) isAdminRole(role model.Role) bool {
	return slices.ContainsFunc(r.Tools(), func(name model.ToolName) bool {
		return r.Session(name).Roles[role].Base == model.Admin
	})
}

// warnOfLastAdmin speaks when no other person or group is left to administer a project that stays.
func (r *Reconciler) warnOfLastAdmin(ctx context.Context, c membersChange, operations []access.Operation) {
	var leavers []model.Username
	for _, operation := range operations {
		wasAdmin := operation.Principal().IsUser() && operation.Target().Scope.IsProject() && r.isAdminRole(model.ValueOf(operation.Before).Role)
		if wasAdmin && !r.isAdminRole(model.ValueOf(operation.After).Role) {
			leavers = append(leavers, model.Username(operation.Principal().Label()))
		}
	}
	key := c.list.Key
	// A project that is being destroyed is planned after its members, and so is not in the registry.
	isLeftToItself := c.After == nil && c.list.IsAuthoritative() && !r.registry.HasProject(key)
	if len(leavers) == 0 || isLeftToItself || r.registry.HasAdmin(key, r.Today(), r.isAdminRole) {
		return
	}
	// A tool that cannot be read is already a gap of this plan.
	lists, _ := r.listsAtStart(ctx, r.scopeOf(key, c, c.Private))
	for _, list := range lists {
		if slices.ContainsFunc(list.Bindings(), func(b access.Binding) bool { return b.Principal.IsGroup() && r.isAdminRole(b.Role) }) {
			return
		}
	}
	admins := where(lists.Usernames(), func(username model.Username) bool {
		return r.lowestBaseRole(lists, username) == model.Admin
	})
	slices.Sort(leavers)
	for _, leaver := range slices.Compact(leavers) {
		if slices.Contains(admins, leaver) && !r.registry.StepDown(key, leaver, admins) {
			notice.Warn(ctx, "The project "+string(key)+" loses its last admin",
				"%s is the last admin of %s. Unless the project goes too, give someone else the role admin.", leaver, key)
		}
	}
}

// warnOfPeopleWithoutAccounts names a group's people who wait for an account that nothing will make.
func (r *Reconciler) warnOfPeopleWithoutAccounts(ctx context.Context, c membersChange, live map[model.ToolName]liveDiff) {
	var names []model.Username
	var tools model.Tools
	for name, step := range c.steps {
		observed := step.fromState.observed
		if diff, wasRead := live[name]; wasRead {
			observed = diff.observed
		}
		for _, entry := range observed.Statuses {
			username := model.Username(entry.Principal.Name)
			nobodyMakesAccount := step.session.ManageUsers && !r.registry.HasUser(username)
			if entry.Status == access.Waiting && nobodyMakesAccount && !step.leaves {
				names, tools = append(names, username), tools.With(model.Tools{name})
			}
		}
	}
	if len(names) == 0 {
		return
	}
	slices.Sort(names)
	notice.Warn(ctx, "People in a group of "+string(c.list.Key)+" have no account",
		"%s: no account in %s, where only a devops_user makes one. Whoever takes such a name later gets the role. "+
			"Check the spelling, declare the user and refer to it, or take the name out of people.",
		model.JoinSome(slices.Compact(names)), tools)
}

// warnOfOutrankedRoles speaks once, in the plan that gives someone a role of their own below that of their group.
func (r *Reconciler) warnOfOutrankedRoles(ctx context.Context, c membersChange) {
	if c.After == nil {
		return
	}
	before := model.ValueOf(c.Before)
	for _, name := range c.list.GroupNames() {
		group, former := c.list.Groups[name], before.Groups[name]
		for _, username := range group.People {
			own := c.list.Members[username]
			isAsBefore := before.Members[username] == own && former.Role == group.Role && slices.Contains(former.People, username)
			if own != model.NoRole && !isAsBefore && r.allowsMore(c.list.Tools, group.Role, own) {
				notice.Warn(ctx, fmt.Sprintf("%s has more in %s than their own role", username, c.list.Key),
					"%s is listed as %s, but is in %s, which is %s. Tools add rights up, so the higher role applies.",
					username, own, name, group.Role)
			}
		}
	}
}

// allowsMore reports whether role allows something that other does not, in one of the tools.
func (r *Reconciler) allowsMore(tools model.Tools, role, other model.Role) bool {
	return slices.ContainsFunc(tools, func(name model.ToolName) bool {
		return !r.Session(name).Roles.Includes(other, role)
	})
}

func (r *Reconciler) warnIfFounderIsUnlisted(ctx context.Context, list spec.MemberList) {
	if !slices.Contains(list.Everyone(), r.Actor) && !list.Ignores(r.Actor) {
		notice.Warn(ctx, "The member list of "+string(list.Key)+" lacks its founder",
			"%s creates %s and so becomes its admin, but the member list does not have them, and its next plan removes them.",
			r.Actor, list.Key)
	}
}
