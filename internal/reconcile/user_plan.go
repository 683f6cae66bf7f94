package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/registry"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// UserPlan is what a change of a user leads to.
type UserPlan struct {
	Plan
	Accounts spec.Accounts
	// NewIDs is set if the apply can change the accounts' IDs.
	NewIDs bool
}

// PlanUser checks a change, and says what it leads to.
func (r *Reconciler) PlanUser(ctx context.Context, change spec.UserChange) (UserPlan, error) {
	before, after := change.Tools()
	user := *change.Latest()
	if err := r.CheckTools(ctx, before, after); err != nil {
		return UserPlan{}, err
	}
	if change.After != nil {
		if err := r.checkPortalRole(user); err != nil {
			return UserPlan{}, err
		}
	}
	if err := r.registry.AddUser(ctx, change); err != nil {
		return UserPlan{}, err
	}
	steps, failed := r.planAccounts(ctx, change)
	plan := r.userPlanOf(change, steps)
	if err := cmp.Or(r.registry.AddEmail(r.emailUseOf(change, steps)), r.authorizeUser(ctx, change, plan.HasWork)); err != nil {
		return UserPlan{}, err
	}
	refused := r.InEach(ctx, after, func(ctx context.Context, s *session.Session) error { return steps[s.Name].check(ctx) })
	if err := refused.Problems(); err != nil {
		return UserPlan{}, err
	}
	disposals, unread := r.planDisposals(ctx, change)
	plan.Record.Operations = append(plan.Record.Operations, disposals...)
	if err := checkOutages(ctx, r, user.Object(), change.Change, failed.Merge(unread), &plan.Record); err != nil {
		return UserPlan{}, err
	}
	r.warnOfUserPlan(ctx, change, steps)
	if key := r.userJournalKey(change, steps); key != "" {
		r.notePlan(ctx, key, where(plan.Record.Operations, func(operation access.Operation) bool {
			return operation.Reason == access.Unlocked
		}))
	}
	return plan, r.checkLastPortalAdmin(ctx, change, r.registry.HasPortalAdmin())
}

// userJournalKey is empty if state knows every account, so that no unlock can rest on a read of the tools.
func (r *Reconciler) userJournalKey(change spec.UserChange, steps map[model.ToolName]*accountStep) string {
	for _, step := range steps {
		if step.isFresh && !change.After.Locked {
			return r.journalKey(change.After.Tools, change.After.Object())
		}
	}
	return ""
}

func (r *Reconciler) userPlanOf(change spec.UserChange, steps map[model.ToolName]*accountStep) UserPlan {
	user := *change.Latest()
	before, after := change.Tools()
	plan := UserPlan{Accounts: spec.Accounts{}, Plan: Plan{Record: r.newRecord("", change)}}
	plan.NewIDs = change.Renames() || !slices.Equal(before, after)
	var unshown []access.Operation
	for _, name := range model.ToolsOf(steps) {
		step := steps[name]
		plan.Accounts[name] = step.plannedText()
		plan.HasWork = plan.HasWork || step.hasWork()
		plan.NewIDs = plan.NewIDs || change.IsNewIn(name) || step.Renames()
		plan.EffectsUnknown = plan.EffectsUnknown || step.isFresh
		plan.Record.Operations = append(plan.Record.Operations, step.operations()...)
		plan.Record.Operations = append(plan.Record.Operations, step.mailOperations()...)
		unshown = append(unshown, step.unshown()...)
	}
	plan.Effects = effectsOf(unshown)
	if operation, changes := r.portalRoleOperation(change, steps); changes {
		plan.HasWork = true
		plan.Record.Operations = append(plan.Record.Operations, operation)
	}
	isUnfinished := len(change.Private.Unfinished()) > 0
	changesNameOrTools := user.Username != model.ValueOf(change.Before).Username || !slices.Equal(before, after)
	plan.HasWork = plan.HasWork || isUnfinished || changesNameOrTools
	return plan
}

// plannedText is the step's entry in the accounts attribute.
func (a *accountStep) plannedText() string {
	// What a new account will be like depends on the server, which may be down during one of the two plans.
	if a.isFresh || (a.Observed.Missing && a.mayBeCreated()) {
		return Unknown
	}
	text := a.Desired.Describe(a.user.Locked)
	if a.withholdsPortalRole && a.portalRole != "" {
		text += spec.PortalRoleText + string(a.portalRole)
	}
	return text
}

// mayBeCreated is true for a missing account that this plan creates, or that another plan of the same change might.
func (a *accountStep) mayBeCreated() bool {
	return a.creates() || (a.Private.Tools[a.session.Name].Unreachable && !a.user.Locked)
}

const comesBack = "whatever password, tokens, keys and memberships it kept"

// unshown is what the accounts attribute cannot show: that an adopted account is revived, or was more than it will be.
func (a *accountStep) unshown() (unshown []access.Operation) {
	for _, operation := range a.operations() {
		switch {
		case operation.Reason == access.Unlocked && a.revives():
			operation.After.Native += ", with " + comesBack
			return []access.Operation{operation}
		case a.isFresh && (operation.Reason == access.Locked || operation.Reason == access.AdminWithdrawn):
			operation.After = nil
			unshown = []access.Operation{operation}
		}
	}
	return unshown
}

func (r *Reconciler) portalRoleOperation(change spec.UserChange, steps map[model.ToolName]*accountStep) (_ access.Operation, changes bool) {
	if r.Portal == nil {
		return access.Operation{}, false
	}
	name := r.Portal.Tool
	before := cmp.Or(change.Private.Tools[name].User.PortalRole, model.ValueOf(change.In(name).Before).PortalRole, model.PortalUser)
	after := cmp.Or(model.ValueOf(change.After).PortalRole, model.PortalUser)
	if step := steps[name]; before == after || (step != nil && step.withholdsPortalRole) {
		return access.Operation{}, false
	}
	operation := accountOperation(name, change.Latest().Username, access.PortalRole, string(before), string(after))
	operation.Gives = portalMemberships[after].Above(portalMemberships[before])
	operation.Takes = !operation.Gives
	return operation, true
}

// planDisposals says what happens to the account in each tool that the user leaves.
func (r *Reconciler) planDisposals(ctx context.Context, change spec.UserChange) ([]access.Operation, notice.Failures) {
	before, after := change.Tools()
	leaving := where(before.Without(after), change.Covers)
	byTool, failed := session.Across(ctx, r.Set, leaving, func(ctx context.Context, s *session.Session) ([]access.Operation, error) {
		user := *change.In(s.Name).Before
		found, err := s.FindLeaver(ctx, user, change.Private.Tools[s.Name].On(s.URL).User.Identity)
		if err != nil || !found.Exists() {
			return nil, err
		}
		s.WarnOfAccountIdentity(ctx, user.Username, found.Identity, found.Login)
		return disposalOperations(s, user, found, change.Latest().OnDestroy), nil
	})
	return joined(byTool), failed
}

func disposalOperations(s *session.Session, user spec.User, found session.Lookup, how spec.UserDisposal) (operations []access.Operation) {
	state := s.StateOf(found, nil)
	add := func(reason access.Reason, after string) {
		operation := accountOperation(s.Name, user.Username, reason, state.Describe(false), after)
		operation.Takes = true
		operations = append(operations, operation)
	}
	locked := state
	locked.Locked, locked.SystemAdmin = state.CannotLock == "", state.AdminThrough != ""
	if state.SystemAdmin && !locked.SystemAdmin {
		add(access.AdminWithdrawn, locked.Describe(true))
	}
	if s.Deletes(found, how) {
		add(access.AccountDeleted, tool.Missing)
	} else if locked.Locked && !state.Locked {
		add(access.Locked, locked.Describe(true))
	}
	return operations
}

// emailUseOf says where an account has the user's e-mail address after the run, in the tools that want it unique.
func (r *Reconciler) emailUseOf(change spec.UserChange, steps map[model.ToolName]*accountStep) registry.EmailUse {
	user := change.Latest()
	use := registry.EmailUse{Username: user.Username, Email: user.Profile.Email, ExternalID: user.ExternalID, Leaves: change.After == nil}
	for _, name := range user.Tools.Within(r.Tools()) {
		s, step := r.Session(name), steps[name]
		switch {
		case !s.Kind.UniqueEmail || !s.ManageUsers:
		case use.Leaves:
			if user.OnDestroy != spec.DeleteAccount && !change.IsNewIn(name) {
				use.Has = append(use.Has, name)
			}
		case !step.Desired.IsOwn():
		case step.creates() || step.ChangesEmail():
			use.Has, use.Takes = append(use.Has, name), append(use.Takes, name)
		default:
			use.Has = append(use.Has, name)
		}
	}
	return use
}

func (r *Reconciler) warnOfUserPlan(ctx context.Context, change spec.UserChange, steps map[model.ToolName]*accountStep) {
	if change.After == nil {
		return
	}
	for _, name := range model.ToolsOf(steps) {
		if step := steps[name]; !step.isUnread {
			toolCtx := step.session.WithWarnings(ctx)
			r.warnOfLock(toolCtx, step)
			r.warnOfSystemAdmin(toolCtx, step)
			step.warnOfLogIn(toolCtx)
		}
	}
	user, name := *change.After, string(change.After.Username)
	if change.Before == nil {
		if user.Technical && change.Password == "" {
			notice.Warn(ctx, "The technical user "+name+" has no known password",
				"%s gets a random password that nobody knows. Set password_wo to use the account by API.", name)
		}
		return
	}
	if dropped := change.Before.Tools.Without(user.Tools).Within(r.Tools()); len(dropped) > 0 {
		notice.Warn(ctx, "A tool is taken out of "+name,
			"%s leaves %s, so on_destroy = %q applies to the account there.", name, dropped, user.OnDestroy)
	}
	if change.ResetsPassword() && change.Password == "" && user.PasswordVersion != "" {
		notice.Warn(ctx, "The password of "+name+" stays",
			"password_wo_version of %s changes, but there is no password_wo to set.", name)
	}
}

func (r *Reconciler) warnOfLock(ctx context.Context, step *accountStep) {
	user, observed, desired := step.user, step.Observed, step.Desired
	name := string(user.Username)
	switch {
	case desired.Replaced:
		session.WarnOfReplacement(ctx, user, observed.Owner)
	case desired.Missing:
	case step.revives():
		tool.Warn(ctx, "the locked account "+name+" is revived",
			"%s exists and is locked. Applying unlocks it, with %s. Set locked = true if it should stay so.",
			name, comesBack)
	case user.Locked:
		if desired.CannotLock != "" || !observed.Locked {
			session.WarnIfOpen(ctx, user.Username, desired.StaysOpen())
		}
		wasOpen := !observed.Locked && !observed.Missing
		if wasOpen && desired.Locked && !step.session.ManageUsers {
			tool.Warn(ctx, name+" will be locked",
				"%s comes from a directory, and applying locks the account in the tool itself, since tokens and keys "+
					"bypass the directory.", name)
		}
	case desired.Locked && (r.KeepLocks || !step.session.ManageUsers):
		tool.Warn(ctx, name+" stays locked",
			"The configuration did not lock %s, so it does not unlock them. To do so, apply locked = true and then false.",
			name)
	case desired.Deactivated != "" && !desired.ReturnsAtLogIn:
		tool.Warn(ctx, name+" cannot log in",
			"%s is %s, which the provider does not undo. Change that where it was done.", name, desired.Deactivated)
	}
}

func (r *Reconciler) warnOfSystemAdmin(ctx context.Context, step *accountStep) {
	username, desired := step.user.Username, step.Desired
	switch {
	case !desired.SystemAdmin, desired.Replaced, slices.Contains(r.SystemAdmins, username):
	case r.SystemAdmins == nil && desired.AdminThrough == "":
		tool.Warn(ctx, string(username)+" is a system administrator",
			"%s is a system administrator, which outranks every project role. Set the provider's system_admins to those "+
				"who may be: an apply withdraws it from all others.", username)
	default:
		session.WarnOfLastingAdmin(ctx, username, desired.AdminThrough)
	}
}

// warnOfLogIn tells of what is unusual in how the person will log in.
func (a *accountStep) warnOfLogIn(ctx context.Context) {
	s, user := a.session, a.user
	isActivePerson := !user.Technical && !user.Locked
	if isActivePerson && a.Desired.IsOwn() && a.Desired.Unlinked {
		tool.Warn(ctx, fmt.Sprintf("%s has a local account", user.Username),
			"The account of %s is not linked to the directory or identity provider, so its own password works, also "+
				"after the person is disabled there. "+
				"To link it under the external ID %q, set adopt_existing = true on their devops_user.",
			user.Username, user.LinkedAs())
	}
	if a.replacesPassword() && a.Password != "" && s.Kind.PasswordWarning != "" {
		tool.Warn(ctx, fmt.Sprintf("the password of %s is replaced", user.Username),
			"%s gets a new password. %s", user.Username, s.Kind.PasswordWarning)
	}
	hasFoundAccount := a.found.Exists() && a.found.ID != ""
	if a.isFresh && hasFoundAccount && !a.found.Login.Is(s.Login(user.Username)) {
		tool.Warn(ctx, fmt.Sprintf("%s gets the account %s", user.Username, a.found.Login),
			"The account %s has the external ID or the e-mail address of %s, so it is taken to be theirs.",
			a.found.Login, user.Username)
	}
}
