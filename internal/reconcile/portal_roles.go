package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// PortalProject is the reserved project whose memberships are the portal roles.
type PortalProject struct {
	Tool model.ToolName
	Key  model.Key
}

// DefaultPortalKey is the reserved project's key unless the provider says otherwise.
const DefaultPortalKey model.Key = "PORTALROLE"

// portalMemberships says how a portal role is kept in the reserved project.
var portalMemberships = map[model.PortalRole]model.Role{model.PortalAdmin: model.Admin, model.PortalCreator: model.Viewer}

// IsPortalProject reports whether the key is the reserved project's.
func (r *Reconciler) IsPortalProject(key model.Key) bool {
	return r.Portal != nil && r.Portal.Key == key
}

func (r *Reconciler) keepsPortalRoles(name model.ToolName) bool {
	return r.Portal != nil && r.Portal.Tool == name
}

func (r *Reconciler) checkNotPortalProject(field tool.Field, key model.Key) error {
	if r.IsPortalProject(key) {
		return notice.Refuse(field, "The project is reserved",
			"%s has the portal roles. Set portal_role on devops_user instead, or choose another key.", key)
	}
	return nil
}

func (r *Reconciler) checkPortalRole(user spec.User) error {
	switch {
	case user.PortalRole == model.PortalUser:
		return nil
	case r.Portal == nil:
		return notice.Refuse(notice.FieldPortalRole, "Portal roles are not set up",
			"portal_role = %q needs the provider's setting portal, which says where the roles are kept, such as: portal "+
				"= { tool = %q }", user.PortalRole, r.Tools()[0])
	case !user.Tools.Has(r.Portal.Tool):
		return notice.Refuse(notice.FieldTools, "The portal role needs an account",
			"Portal roles are kept in %s, so %s needs an account there. Write: %s",
			r.Portal.Tool, user.Username, user.Tools.With(model.Tools{r.Portal.Tool}).Line())
	}
	return nil
}

func (r *Reconciler) portalMembers(ctx context.Context, s *session.Session) (session.MemberList, error) {
	members, err := s.MemberList(ctx, r.Portal.Key)
	return members, cmp.Or(err, r.checkPortalIsVisible(members))
}

func (r *Reconciler) portalMembersAtStart(ctx context.Context, s *session.Session) (session.MemberList, error) {
	members, err := s.MemberListAtStart(ctx, r.Portal.Key, identity.Object{})
	return members, cmp.Or(err, r.checkPortalIsVisible(members))
}

func (r *Reconciler) checkPortalIsVisible(members session.MemberList) error {
	if members.Hidden {
		return fmt.Errorf("the reserved project %s is archived, which hides the portal roles: restore it", r.Portal.Key)
	}
	return nil
}

func portalRoleAmong(memberships session.Memberships) model.PortalRole {
	for _, role := range []model.PortalRole{model.PortalAdmin, model.PortalCreator} {
		if memberships.Has(portalMemberships[role]) {
			return role
		}
	}
	return model.PortalUser
}

// PortalRole is that of whichever account has the name.
func (r *Reconciler) PortalRole(ctx context.Context, username model.Username) (model.PortalRole, error) {
	if r.Portal == nil {
		return model.PortalUser, nil
	}
	members, err := session.InOne(ctx, r.Set, r.Portal.Tool, r.portalMembers)
	return portalRoleAmong(members.Of(username)), err
}

// portalRoleOf is that of the account that state remembers, or else of whichever has the name.
func (r *Reconciler) portalRoleOf(ctx context.Context, s *session.Session, username model.Username, remembered identity.Object) (model.PortalRole, error) {
	members, err := r.portalMembers(ctx, s)
	if err != nil {
		return "", err
	}
	if remembered.ID == "" {
		return portalRoleAmong(members.Of(username)), nil
	}
	account, err := s.ResolveAccount(ctx, username, remembered)
	return portalRoleAmong(members.OfAccount(username, account)), err
}

func (r *Reconciler) setPortalRole(ctx context.Context, s *session.Session, username model.Username, account identity.Object, role model.PortalRole) error {
	present, err := r.portalRoleOf(ctx, s, username, account)
	if err != nil || present == role {
		return err
	}
	if role != model.PortalUser {
		if _, err := r.portalProjectReady.Get(func() (struct{}, error) { return struct{}{}, r.ensurePortalProject(ctx, s) }); err != nil {
			return fmt.Errorf("the reserved project %s: %w", r.Portal.Key, err)
		}
	}
	stored := spec.ToolState{Members: spec.MembersState{Accounts: map[model.Username]identity.Object{username: account}}}
	return r.setRole(ctx, s, spec.Member{Key: r.Portal.Key, Username: username, Role: portalMemberships[role]}, stored)
}

// ensurePortalProject adopts one that another state made, but not a project that is in other use.
func (r *Reconciler) ensurePortalProject(ctx context.Context, s *session.Session) error {
	configured := spec.Project{
		Key: r.Portal.Key, Title: "Portal roles " + string(r.Portal.Key),
		Description: "Reserved by terraform-provider-devops: admins here are portal admins, viewers are creators.",
	}
	project, err := s.ResolveProject(ctx, configured, spec.ToolState{})
	if err != nil {
		return err
	}
	if title := project.Found.Title; title != nil && !model.SameText(*title, configured.Title) {
		_, err := project.Adopt(ctx, session.Adoption{})
		if _, isInUse := errors.AsType[*notice.Problem](err); isInUse {
			return fmt.Errorf("a project %q is in use under that key: set the provider's portal.project to a key that is free", *title)
		}
		if err != nil {
			return err
		}
	}
	_, err = project.Ensure(ctx)
	return err
}

// checkLastPortalAdmin keeps an acting user from leaving the portal without an admin. Leavers are
// counted as they come, so that admins who go in parallel cannot each rely on the other.
func (r *Reconciler) checkLastPortalAdmin(ctx context.Context, change spec.UserChange, successorIsPlanned bool) error {
	staysAdmin := change.After != nil && change.After.IsActiveAdmin()
	if r.Portal == nil || change.Before == nil || staysAdmin {
		return nil
	}
	username := change.Before.Username
	admins, err := session.InOne(ctx, r.Set, r.Portal.Tool, r.activePortalAdmins)
	// Without an acting user this is only a warning, which a tool's outage must not turn into an error.
	if err != nil && r.Actor != "" {
		return notice.Failures{r.Portal.Tool: err}.AsReadError("portal admins")
	}
	if !slices.Contains(admins, username) || r.registry.StepDown(r.Portal.Key, username, admins) || successorIsPlanned {
		return nil
	}
	if r.Actor == "" {
		notice.Warn(ctx, "No portal admin is left",
			"%s is the last portal admin. Until a run without an acting user appoints another, nobody can do what needs one.",
			username)
		return nil
	}
	return notice.Refuse(notice.NoField, "The last portal admin must stay",
		"This run would demote, lock or remove %s, and leave no portal admin. Appoint another admin first: in an earlier "+
			"run, or with depends_on.", username)
}

func (r *Reconciler) activePortalAdmins(ctx context.Context, s *session.Session) (admins []model.Username, err error) {
	members, err := s.MemberList(ctx, r.Portal.Key)
	if err != nil {
		return nil, err
	}
	for _, username := range model.SortedKeys(members.Members) {
		if portalRoleAmong(members.Of(username)) != model.PortalAdmin {
			continue
		}
		account, err := s.Account(ctx, username)
		if err != nil {
			return nil, err
		}
		if account.Exists() && !account.Locked {
			admins = append(admins, username)
		}
	}
	return admins, nil
}
