package reconcile

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// projectScope is the project in which an acting user's role counts. The zero scope is no project.
type projectScope struct {
	key   model.Key
	tools model.Tools
	// private has the IDs by which the project is found, so that a role in another of its name counts for nothing.
	private spec.PrivateState
}

func (r *Reconciler) scopeOf(key model.Key, change toolsChange, private spec.PrivateState) projectScope {
	return projectScope{key: key, tools: r.toolsOf(change), private: private}
}

// listsAtStart reads the project's members as they were before the run's first write.
func (r *Reconciler) listsAtStart(ctx context.Context, scope projectScope) (session.MemberLists, notice.Failures) {
	return session.Across(ctx, r.Set, scope.tools, func(ctx context.Context, s *session.Session) (session.MemberList, error) {
		return s.MemberListAtStart(ctx, scope.key, scope.private.Tools[s.Name].On(s.URL).Project)
	})
}

// lowestBaseRole passes over the tools in which the person has no role.
func (r *Reconciler) lowestBaseRole(lists session.MemberLists, username model.Username) (role model.Role) {
	for name, list := range lists {
		role = model.Lower(role, r.Session(name).BaseRole(list.Of(username).Assignments()))
	}
	return role
}

// portalRoleOfActor is the acting user's portal role at the start of the run: every write asks for it first.
func (r *Reconciler) portalRoleOfActor(ctx context.Context) (model.PortalRole, error) {
	return r.actorPortalRole.Get(func() (model.PortalRole, error) {
		var account session.Lookup
		var members session.MemberList
		failed := r.InEach(ctx, model.Tools{r.Portal.Tool}, func(ctx context.Context, s *session.Session) (err error) {
			if account, err = s.Account(ctx, r.Actor); err != nil {
				return err
			}
			members, err = r.portalMembersAtStart(ctx, s)
			return err
		})
		switch {
		case len(failed) > 0:
			return "", failed.AsReadError("the acting user " + string(r.Actor))
		case !account.Exists():
			return "", access.RefuseActor("%s has no account in %s, and an unknown person may do nothing. Check DEVOPS_ACTING_USER.", r.Actor, r.Portal.Tool)
		case !account.Locked && account.ReturnsAtLogIn:
			return "", access.RefuseActor("%s is %s in %s, and may do nothing until they have logged in there again.", r.Actor, account.Deactivated, r.Portal.Tool)
		case account.Locked || account.Deactivated != "":
			return "", access.RefuseActor("%s is locked, and a locked person may do nothing. A portal admin can unlock them.", r.Actor)
		}
		return portalRoleAmong(members.Of(r.Actor)), nil
	})
}

// roleInTool is the acting user's role in a project in one tool.
type roleInTool struct {
	role model.Role
	// lacksRole is set if they have an account there, and no role.
	lacksRole bool
	// isUnsure is set if the tool cannot tell who is in a group that would give them more.
	isUnsure bool
}

// projectRoleOfActor is the role that the acting user had at the start of the run, in every tool concerned in which they
// have an account. A role given by hand in one tool confers nothing in the others. A group above floor counts where
// the tool says that they are in it: its people in the configuration are theirs to edit.
func (r *Reconciler) projectRoleOfActor(ctx context.Context, scope projectScope, floor model.Role) (role model.Role, hint string, _ notice.Failures) {
	if r.registry.IsCreatedByActor(scope.key) {
		return model.Admin, "", nil
	}
	lists, failed := r.listsAtStart(ctx, scope)
	existing := where(model.ToolsOf(lists), func(name model.ToolName) bool { return lists[name].Exists() })
	if len(existing) == 0 {
		return model.NoRole, " If this run creates the project, refer to its devops_project's key, so that it is planned first.", failed
	}
	found, lookUpFailed := session.Across(ctx, r.Set, existing, func(ctx context.Context, s *session.Session) (roleInTool, error) {
		return r.roleOfActorIn(ctx, s, lists[s.Name], floor)
	})
	for _, inTool := range found {
		role = model.Lower(role, inTool.role)
	}
	if lacking := where(model.ToolsOf(found), func(name model.ToolName) bool { return found[name].lacksRole }); len(lacking) > 0 && role != model.NoRole {
		role = model.NoRole
		hint = fmt.Sprintf(" A role counts only if they have it in every tool, and they have none in %s.", lacking)
	}
	if unsure := where(model.ToolsOf(found), func(name model.ToolName) bool { return found[name].isUnsure }); len(unsure) > 0 {
		hint += fmt.Sprintf(" %s cannot tell who is in a group, so there only a role of their own counts.", unsure)
	}
	return role, hint, failed.Merge(lookUpFailed)
}

func (r *Reconciler) roleOfActorIn(ctx context.Context, s *session.Session, list session.MemberList, floor model.Role) (roleInTool, error) {
	role, isUnsure, err := s.RoleWithGroups(ctx, list, r.Actor, floor)
	if err != nil || list.Hidden || role != model.NoRole {
		return roleInTool{role: role, isUnsure: isUnsure}, err
	}
	account, err := s.Account(ctx, r.Actor)
	return roleInTool{lacksRole: account.Exists(), isUnsure: isUnsure && account.Exists()}, err
}

// mayRepair reports whether the acting user, if there is one, may give what a repair would.
// If not, the repair is left out: refusing it would hold up everyone's changes.
func (r *Reconciler) mayRepair(ctx context.Context, what string, scope projectScope, action model.Action) bool {
	// A plan that stays empty asks this each time, so only the groups that could give the right are read.
	err := r.authorizeAbove(ctx, what, scope, access.Needs{action}, model.Master)
	if err != nil {
		notice.Warn(ctx, "The "+what+" is not repaired",
			"Repairing it would give access, so it is left for a run by someone who may give that. %v", err)
	}
	return err == nil
}

// Authorize checks the acting user, if there is one, for what concerns no one project.
func (r *Reconciler) Authorize(ctx context.Context, object string, needs ...model.Action) error {
	return r.authorizeIn(ctx, object, projectScope{}, needs)
}

func (r *Reconciler) authorizeIn(ctx context.Context, object string, scope projectScope, needs access.Needs) error {
	return r.authorizeAbove(ctx, object, scope, needs, model.NoRole)
}

// authorizeAbove counts only the groups whose role is above floor. A tool that is down cannot confirm a role in the project,
// so during an outage only a portal role allows a change.
func (r *Reconciler) authorizeAbove(ctx context.Context, object string, scope projectScope, needs access.Needs, floor model.Role) (err error) {
	if r.Actor == "" || len(needs) == 0 {
		return nil
	}
	actor := access.Actor{Username: r.Actor, Key: scope.key}
	if actor.PortalRole, err = r.portalRoleOfActor(ctx); err != nil {
		return err
	}
	if refusal := actor.Check(object, needs...); refusal == nil || scope.key == "" {
		return refusal
	}
	var failed notice.Failures
	if actor.ProjectRole, actor.Hint, failed = r.projectRoleOfActor(ctx, scope, floor); len(failed) > 0 {
		return failed.AsReadError(object)
	}
	return actor.Check(object, needs...)
}

func (r *Reconciler) authorizeUser(ctx context.Context, change spec.UserChange, hasWork bool) error {
	user, needs := change.Latest(), change.Needs(r.Actor)
	needs.When(hasWork, model.RepairDrift)
	if err := r.Authorize(ctx, user.Object(), needs...); err != nil || r.Actor == "" || change.Before != nil {
		return err
	}
	return r.authorizeNewName(ctx, user.Object(), func(ctx context.Context, s *session.Session) (bool, error) {
		named, err := s.Account(ctx, user.Username)
		if err != nil || (named.Exists() && s.ManageUsers) {
			return true, err
		}
		found, err := s.FindUser(ctx, *user, identity.Object{})
		return found.Exists() && !found.Login.Is(s.Login(user.Username)), err
	})
}

// authorizeNewName keeps anyone but a portal admin from creating over what exists in any tool.
func (r *Reconciler) authorizeNewName(ctx context.Context, object string, exists func(context.Context, *session.Session) (bool, error)) error {
	refusal := r.Authorize(ctx, object, model.Adopt)
	if refusal == nil {
		return nil
	}
	found, failed := session.Across(ctx, r.Set, r.Tools(), exists)
	if slices.Contains(slices.Collect(maps.Values(found)), true) {
		return refusal
	}
	return failed.AsReadError(object)
}

// authorizeProject makes a creator the project's admin for this run. They may adopt their own unfinished project:
// one that they administer wherever it has members.
func (r *Reconciler) authorizeProject(ctx context.Context, change spec.ProjectChange, more access.Needs) error {
	needs, project := append(change.Needs(), more...), change.Latest()
	if change.Before != nil {
		return r.authorizeIn(ctx, project.Object(), projectScope{key: project.Key, tools: change.Before.Tools, private: change.Private}, needs)
	}
	if err := r.Authorize(ctx, project.Object(), needs...); err != nil || r.Actor == "" {
		return err
	}
	if role, err := r.portalRoleOfActor(ctx); err != nil || role != model.PortalCreator {
		return err
	}
	lists, failed := r.listsAtStart(ctx, projectScope{key: project.Key, tools: r.Tools()})
	isTheirOwn := slices.Equal(lists.Usernames(), []model.Username{r.Actor}) && r.lowestBaseRole(lists, r.Actor) == model.Admin
	err := r.authorizeNewName(ctx, project.Object(), func(_ context.Context, s *session.Session) (bool, error) {
		return lists[s.Name].Exists() && !isTheirOwn, failed[s.Name]
	})
	if err == nil {
		r.registry.MarkCreatedByActor(project.Key)
	}
	return err
}

// Visible filters a listing to the acting user's own projects. A project that is asked
// for by name is refused instead, and so is a listing for someone who has none.
func (r *Reconciler) Visible(ctx context.Context, action model.Action, keys []model.Key, byName bool) (own []model.Key, err error) {
	if r.Actor == "" {
		return keys, nil
	}
	portalRole, err := r.portalRoleOfActor(ctx)
	if err != nil || action.Allows(portalRole, model.NoRole) {
		return keys, err
	}
	for _, key := range keys {
		object := "project " + string(key)
		isIn, failed := r.isActorIn(ctx, key, func(role model.Role) bool { return action.Allows(portalRole, role) })
		switch {
		case len(failed) > 0:
			return nil, failed.AsReadError(object)
		case isIn:
			own = append(own, key)
		case byName:
			return nil, access.Actor{Username: r.Actor, PortalRole: portalRole, Key: key}.Check(object, action)
		}
	}
	if len(own) == 0 && !byName {
		return nil, r.Authorize(ctx, "any project, being a member of none", action)
	}
	return own, nil
}

// isActorIn reports whether the acting user's role in some tool allows the action. It asks about groups only where their own does not.
func (r *Reconciler) isActorIn(ctx context.Context, key model.Key, allows func(model.Role) bool) (bool, notice.Failures) {
	lists, failed := r.listsAtStart(ctx, projectScope{key: key, tools: r.Tools()})
	if len(failed) > 0 {
		return false, failed
	}
	if allows(r.lowestBaseRole(lists, r.Actor)) || r.registry.IsCreatedByActor(key) {
		return true, nil
	}
	roles, failed := session.Across(ctx, r.Set, r.Tools(), func(ctx context.Context, s *session.Session) (model.Role, error) {
		role, _, err := s.RoleWithGroups(ctx, lists[s.Name], r.Actor, model.NoRole)
		return role, err
	})
	return slices.ContainsFunc(slices.Collect(maps.Values(roles)), allows), failed
}
