package reconcile

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// actorRole is the acting user's portal role at the start of the run: every write asks for it first.
func (p *Reconciler) actorRole(ctx context.Context) (model.PortalRole, error) {
	return p.actorStanding.Get(func() (model.PortalRole, error) {
		account, err := session.InOne(ctx, p.byName, p.Record.Tool, func(ctx context.Context, l *session.Session) (session.Lookup, error) { return l.Account(ctx, p.Actor) })
		var record session.Roster
		if err == nil {
			record, err = (&Reconciler{Set: p.byName, run: p.run}).readRecord(ctx, (*session.Session).RosterAtStart)
		}
		switch {
		case err != nil:
			return "", notice.Failures{p.Record.Tool: err}.Reading("the acting user " + string(p.Actor))
		case !account.Exists():
			return "", access.Refuse("%s has no account in %s, and an unknown person may do nothing. Check DEVOPS_ACTING_USER.", p.Actor, p.Record.Tool)
		case account.Locked || account.Deactivated != "":
			return "", access.Refuse("%s is locked, and a locked person may do nothing. A portal admin can unlock them.", p.Actor)
		}
		return portalRoleIn(record, p.Actor), nil
	})
}

// actorRoleIn is the role that the acting user held at the start of the run, in every tool concerned in which they
// have an account. A role given by hand in one tool confers nothing in the others. A group above floor counts where
// the tool says that they are in it: its people in the configuration are theirs to edit.
func (p *Reconciler) actorRoleIn(ctx context.Context, key model.Key, tools model.Tools, floor model.Role) (role model.Role, hint string, _ notice.Failures) {
	if p.register.IsFounded(key) {
		return model.Admin, "", nil
	}
	read, failed := p.RostersAtStart(ctx, key, tools)
	existing := slices.DeleteFunc(model.ToolsOf(read), func(name model.ToolName) bool { return !read[name].Exists })
	if len(existing) == 0 {
		return model.NoRole, " If this run creates the project, refer to its devops_project's key, so that it is planned first.", failed
	}
	type standing struct {
		role          model.Role
		lacks, unsure bool
	}
	found, lookUpFailed := session.Across(ctx, p.byName, existing, func(ctx context.Context, l *session.Session) (s standing, err error) {
		r := read[l.Name]
		if s.role, s.unsure, err = l.RoleWithGroups(ctx, r, p.Actor, floor); err != nil || r.Hidden || s.role != model.NoRole {
			return s, err
		}
		account, err := l.Account(ctx, p.Actor)
		return standing{lacks: account.Exists(), unsure: s.unsure && account.Exists()}, err
	})
	for _, s := range found {
		role = model.Lower(role, s.role)
	}
	if lacking := slices.DeleteFunc(model.ToolsOf(found), func(name model.ToolName) bool { return !found[name].lacks }); len(lacking) > 0 && role != model.NoRole {
		role, hint = model.NoRole, fmt.Sprintf(" A role counts only if it holds in every tool, and they have none in %s.", lacking)
	}
	if unsure := slices.DeleteFunc(model.ToolsOf(found), func(name model.ToolName) bool { return !found[name].unsure }); len(unsure) > 0 {
		hint += fmt.Sprintf(" %s cannot tell who is in a group, so there only a role of their own counts.", unsure)
	}
	return role, hint, failed.Merge(lookUpFailed)
}

// isActorIn reports whether the acting user's role in some tool allows the action. It asks about groups only where their own does not.
func (p *Reconciler) isActorIn(ctx context.Context, key model.Key, allows func(model.Role) bool) (bool, notice.Failures) {
	read, failed := p.RostersAtStart(ctx, key, p.Tools())
	if len(failed) > 0 || allows(read.LowestRole(p.Actor)) || p.register.IsFounded(key) {
		return len(failed) == 0, failed
	}
	roles, failed := session.Across(ctx, p.byName, p.Tools(), func(ctx context.Context, l *session.Session) (model.Role, error) {
		role, _, err := l.RoleWithGroups(ctx, read[l.Name], p.Actor, model.NoRole)
		return role, err
	})
	return slices.ContainsFunc(slices.Collect(maps.Values(roles)), allows), failed
}

// mayRepair reports whether the acting user, if there is one, may give what a repair would.
// If not, the repair is left out: refusing it would hold up everyone's changes.
func (p *Reconciler) mayRepair(ctx context.Context, what string, key model.Key, tools model.Tools, action model.Action) bool {
	// A plan that stays empty asks this each time, so only the groups that could give the right are read.
	err := p.authorizeAbove(ctx, what, key, tools, access.Needs{action}, model.Master)
	if err != nil {
		notice.Warn(ctx, "The "+what+" is not repaired", "Repairing it would give access, so it is left for a run by someone who may give that. %v", err)
	}
	return err == nil
}

// authorizeChange checks a change within a project.
func (p *Reconciler) authorizeChange(ctx context.Context, object string, key model.Key, change toolsChange, needs access.Needs) error {
	before, after := change.Tools()
	return p.authorizeIn(ctx, object, key, before.With(after), needs)
}

// Authorize checks the acting user, if there is one, for what concerns no one project.
func (p *Reconciler) Authorize(ctx context.Context, object string, needs ...model.Action) error {
	return p.authorizeIn(ctx, object, "", nil, needs)
}

func (p *Reconciler) authorizeIn(ctx context.Context, object string, key model.Key, tools model.Tools, needs access.Needs) error {
	return p.authorizeAbove(ctx, object, key, tools, needs, model.NoRole)
}

// authorizeAbove counts only the groups whose role is above floor.
func (p *Reconciler) authorizeAbove(ctx context.Context, object string, key model.Key, tools model.Tools, needs access.Needs, floor model.Role) (err error) {
	if p.Actor == "" || len(needs) == 0 {
		return nil
	}
	standing := access.Standing{Actor: p.Actor, Key: key}
	if standing.Portal, err = p.actorRole(ctx); err != nil {
		return err
	}
	if key != "" && standing.Check(object, needs...) != nil {
		var failed notice.Failures
		if standing.InProject, standing.Hint, failed = p.actorRoleIn(ctx, key, tools, floor); len(failed) > 0 {
			return failed.Reading(object)
		}
	}
	return standing.Check(object, needs...)
}

func (p *Reconciler) authorizeUser(ctx context.Context, change spec.UserChange, drifted bool) error {
	user := change.Latest()
	if err := p.Authorize(ctx, user.Object(), access.ForUser(change, p.Actor, drifted)...); err != nil || p.Actor == "" || change.Before != nil {
		return err
	}
	return p.authorizeNewName(ctx, user.Object(), func(ctx context.Context, l *session.Session) (bool, error) {
		account, err := l.Account(ctx, user.Username)
		return account.Exists() && l.ManageUsers, err
	})
}

// authorizeNewName keeps anyone but a portal admin from creating over what exists in any tool.
func (p *Reconciler) authorizeNewName(ctx context.Context, object string, exists func(context.Context, *session.Session) (bool, error)) error {
	refusal := p.Authorize(ctx, object, model.Adopt)
	if refusal == nil {
		return nil
	}
	found, failed := session.Across(ctx, p.Set, p.Tools(), exists)
	if slices.Contains(slices.Collect(maps.Values(found)), true) {
		return refusal
	}
	return failed.Reading(object)
}

// authorizeProject makes a creator the project's admin for this run. They may go on over
// their own unfinished project: one that they administer wherever it has members.
func (p *Reconciler) authorizeProject(ctx context.Context, change spec.ProjectChange, drifted bool) error {
	needs, project := access.ForProject(change, drifted), change.Latest()
	if change.Before != nil {
		return p.authorizeIn(ctx, project.Object(), project.Key, change.Before.Tools, needs)
	}
	if err := p.Authorize(ctx, project.Object(), needs...); err != nil || p.Actor == "" {
		return err
	}
	if role, err := p.actorRole(ctx); err != nil || role != model.PortalCreator {
		return err
	}
	read, _ := p.RostersAtStart(ctx, project.Key, p.Tools())
	own := slices.Equal(read.Usernames(), []model.Username{p.Actor}) && read.LowestRole(p.Actor) == model.Admin
	err := p.authorizeNewName(ctx, project.Object(), func(ctx context.Context, l *session.Session) (bool, error) {
		r, err := l.RosterAtStart(ctx, project.Key)
		return r.Exists && !own, err
	})
	if err == nil {
		p.register.Found(project.Key)
	}
	return err
}

// Visible filters a listing to the acting user's own projects. A project that is asked
// for by name is refused instead, and so is a listing for someone who has none.
func (p *Reconciler) Visible(ctx context.Context, action model.Action, keys []model.Key, byName bool) (own []model.Key, err error) {
	if p.Actor == "" {
		return keys, nil
	}
	portalRole, err := p.actorRole(ctx)
	if err != nil || action.Allows(portalRole, model.NoRole) {
		return keys, err
	}
	for _, key := range keys {
		object := "project " + string(key)
		isIn, failed := p.isActorIn(ctx, key, func(role model.Role) bool { return action.Allows(portalRole, role) })
		switch {
		case len(failed) > 0:
			return nil, failed.Reading(object)
		case isIn:
			own = append(own, key)
		case byName:
			return nil, access.Standing{Actor: p.Actor, Portal: portalRole, Key: key}.Check(object, action)
		}
	}
	if len(own) == 0 && !byName {
		return nil, p.Authorize(ctx, "any project, being a member of none", action)
	}
	return own, nil
}
