package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// DefaultRecordProject is the reserved project's key unless the provider says otherwise.
const DefaultRecordProject model.Key = "PORTALROLE"

// recordRoles says how a portal role is kept in the reserved project.
var recordRoles = map[model.PortalRole]model.Role{model.PortalAdmin: model.Admin, model.PortalCreator: model.Viewer}

func (p *Reconciler) recordProject() spec.Project {
	return spec.Project{
		Key: p.Record.Project, Title: "Portal roles " + string(p.Record.Project),
		Description: "Reserved by terraform-provider-devops: admins here are portal admins, viewers are creators.",
	}
}

func (p *Reconciler) IsRecord(key model.Key) bool { return p.Record != nil && p.Record.Project == key }

func (p *Reconciler) checkNotRecord(field tool.Field, key model.Key) error {
	if p.IsRecord(key) {
		return notice.Refuse(field, "The project is reserved", "%s holds the portal roles. Set portal_role on devops_user instead, or choose another key.", key)
	}
	return nil
}

func (p *Reconciler) checkPortalRole(user spec.User) error {
	switch {
	case user.PortalRole == model.PortalUser:
		return nil
	case p.Record == nil:
		return notice.Refuse(notice.FieldPortalRole, "Portal roles are not set up",
			"portal_role = %q needs the provider's setting portal, which says where the roles are kept, such as: portal = { tool = %q }", user.PortalRole, p.Tools()[0])
	case !user.Tools.Has(p.Record.Tool):
		return notice.Refuse(notice.FieldTools, "The portal role needs an account",
			"Portal roles are kept in %s, so %s needs an account there. Write: %s", p.Record.Tool, user.Username, user.Tools.With(model.Tools{p.Record.Tool}).Line())
	}
	return nil
}

func (p *Reconciler) readRecord(ctx context.Context, read func(*session.Session, context.Context, model.Key) (session.Roster, error)) (session.Roster, error) {
	return session.InOne(ctx, p.Set, p.Record.Tool, func(ctx context.Context, l *session.Session) (session.Roster, error) {
		r, err := read(l, ctx, p.Record.Project)
		if err == nil && r.Hidden {
			err = fmt.Errorf("the reserved project %s is archived, which hides the portal roles: restore it", p.Record.Project)
		}
		return r, err
	})
}

func portalRoleIn(record session.Roster, username model.Username) model.PortalRole {
	for _, role := range []model.PortalRole{model.PortalAdmin, model.PortalCreator} {
		if record.Of(username).Holds(recordRoles[role]) {
			return role
		}
	}
	return model.PortalUser
}

func (p *Reconciler) PortalRole(ctx context.Context, username model.Username) (model.PortalRole, error) {
	if p.Record == nil {
		return model.PortalUser, nil
	}
	record, err := p.readRecord(ctx, (*session.Session).Roster)
	return portalRoleIn(record, username), err
}

func (p *Reconciler) setPortalRole(ctx context.Context, username model.Username, role model.PortalRole) notice.Failures {
	if p.Record == nil {
		return nil
	}
	m := spec.Membership{Key: p.Record.Project, Username: username}
	return p.InEach(ctx, model.Tools{p.Record.Tool}, func(ctx context.Context, l *session.Session) error {
		if role == model.PortalUser {
			if record, err := l.Roster(ctx, m.Key); err != nil || len(record.Of(username)) == 0 {
				return err
			}
			return l.RemoveMember(ctx, m)
		}
		if _, err := p.recordReady.Get(func() (struct{}, error) { return struct{}{}, p.ensureRecord(ctx, l) }); err != nil {
			return fmt.Errorf("the reserved project %s: %w", m.Key, err)
		}
		return l.SetRole(ctx, m, model.NoRole, recordRoles[role], "")
	})
}

// ensureRecord goes on over a record that another state made, but not over a project that is in other use.
func (p *Reconciler) ensureRecord(ctx context.Context, l *session.Session) error {
	project := p.recordProject()
	if _, err := l.RosterAtStart(ctx, project.Key); err != nil {
		return err
	}
	found, err := l.FindProject(ctx, project)
	if err != nil {
		return err
	}
	if found != nil && found.Title != nil && !model.SameText(*found.Title, project.Title) {
		if err := l.CheckUnused(ctx, project, "", false, false); err != nil {
			if _, inUse := errors.AsType[*notice.Problem](err); inUse {
				return fmt.Errorf("a project %q is in use under that key: set the provider's portal.project to a key that is free", *found.Title)
			}
			return err
		}
	}
	return l.EnsureProject(ctx, project)
}

// guardLastPortalAdmin keeps an acting user from leaving the portal without an admin. Leavers are
// counted as they come, so that admins who go in parallel cannot each rely on the other.
func (p *Reconciler) guardLastPortalAdmin(ctx context.Context, change spec.UserChange, successorPlanned bool) error {
	if p.Record == nil || change.Before == nil || (change.After != nil && change.After.IsActiveAdmin()) {
		return nil
	}
	username := change.Before.Username
	admins, err := p.activePortalAdmins(ctx)
	switch {
	case err != nil && p.Actor != "":
		return notice.Failures{p.Record.Tool: err}.Reading("portal admins")
	case !slices.Contains(admins, username), p.register.StepDown(spec.Membership{Key: p.Record.Project, Username: username}, admins), successorPlanned:
		return nil
	case p.Actor == "":
		notice.Warn(ctx, "No portal admin is left", "%s is the last portal admin. Until a run without an acting user appoints another, nobody can do what needs one.", username)
		return nil
	}
	return notice.Refuse(notice.NoField, "The last portal admin must stay",
		"This run would demote, lock or remove %s, and leave no portal admin. Appoint another admin first: in an earlier run, or with depends_on.", username)
}

func (p *Reconciler) activePortalAdmins(ctx context.Context) ([]model.Username, error) {
	return session.InOne(ctx, p.Set, p.Record.Tool, func(ctx context.Context, l *session.Session) (admins []model.Username, err error) {
		record, err := l.Roster(ctx, p.Record.Project)
		for _, username := range model.SortedKeys(record.Members) {
			if portalRoleIn(record, username) != model.PortalAdmin {
				continue
			}
			account, err := l.Account(ctx, username)
			if err != nil {
				return nil, err
			}
			if account.Exists() && !account.Locked {
				admins = append(admins, username)
			}
		}
		return admins, err
	})
}
