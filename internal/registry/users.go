package registry

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// AddUser enters the change of a devops_user.
func (r *Registry) AddUser(ctx context.Context, change spec.UserChange) error {
	defer r.lock()()
	r.addLifeCycle(ctx, change.Latest().Object(), LifeCycleOf(spec.UserResource, change.Change))
	entry := r.user(change.Latest().Username)
	if change.After == nil {
		entry.isDestroyed = true
		r.warnOfLeaverInGroup(ctx, change.Before.Username)
		return r.checkRename(change.Before.Username)
	}
	configured := *change.After
	if err := entry.checkTwins(ctx, configured); err != nil {
		return err
	}
	entry.resources = append(entry.resources, configured)
	entry.isLocking = change.Locks()
	switch {
	case change.Renames():
		r.renames[change.Before.Username] = configured.Username
	case change.Before == nil && configured.RenamedFrom != "":
		r.renames[configured.RenamedFrom] = configured.Username
	}
	return cmp.Or(r.checkExternalID(configured), r.checkRename(configured.RenamedFrom), checkMemberTools(r, entry.memberships))
}

func (u *user) checkTwins(ctx context.Context, configured spec.User) error {
	for _, other := range u.resources {
		if !overlap(other.Tools, configured.Tools) {
			continue
		}
		if other.Locked != configured.Locked || other.PortalRole != configured.PortalRole || !spec.SameProfile(other.Profile, configured.Profile) {
			return notice.Refuse(tool.FieldUsername, "Two resources for one user",
				"%s is declared twice, in different ways, and each apply would undo the other. Keep one of the two "+
					"devops_user resources.", configured.Username)
		}
		warnOfTwin(ctx, configured.Object())
	}
	return nil
}

// tools is nil for a user who is not configured.
func (u *user) tools() (tools model.Tools) {
	for _, resource := range u.resources {
		tools = tools.With(resource.Tools)
	}
	return tools
}

func (r *Registry) checkExternalID(configured spec.User) error {
	if !configured.HasExternalID() {
		return nil
	}
	id := identity.FoldExternalID(configured.ExternalID)
	other := cmp.Or(r.externalIDs[id], configured.Username)
	if other != configured.Username {
		return notice.Refuse(notice.FieldExternalID, "Two users with one external_id",
			"%s and %s both have the external_id %q, so one log-in would lead to two accounts. If they are one person, "+
				"keep one devops_user.",
			other, configured.Username, configured.ExternalID)
	}
	r.externalIDs[id] = configured.Username
	return nil
}

// checkRename refuses to lock someone who was only to be renamed.
func (r *Registry) checkRename(former model.Username) error {
	next := r.renames[former]
	if next == "" || !r.user(former).isDestroyed {
		return nil
	}
	if !slices.ContainsFunc(r.user(next).resources, func(u spec.User) bool { return u.RenamedFrom == former }) {
		return nil
	}
	return notice.Refuse(notice.FieldRenamedFrom, "A rename needs a moved block",
		"%[1]s is renamed from %[2]s, but as a new resource, so this run would destroy %[2]s. Write:\n\n"+
			"  moved {\n    from = <the address of %[2]s>\n    to   = <the address of %[1]s>\n  }", next, former)
}

func (r *Registry) warnOfLeaverInGroup(ctx context.Context, username model.Username) {
	person := r.user(username)
	if !person.isDestroyed || len(person.resources) > 0 {
		return
	}
	for _, group := range person.peopleOf {
		notice.Warn(ctx, "The leaver "+string(username)+" is still in the group "+group,
			"The devops_user %s is destroyed, but the group %s still has them among its people, so they keep its role. "+
				"Take them out of people, and out of the group in your directory.", username, group)
	}
}

// AddRename records a rename that a tool has shown: a new user's external ID is that of the former user's account.
func (r *Registry) AddRename(former, next model.Username) {
	defer r.lock()()
	r.renames[former] = next
}

// RenamedTo is the username that the run gives the person, or empty.
func (r *Registry) RenamedTo(former model.Username) model.Username {
	defer r.lock()()
	return r.renames[former]
}

// RenamedFrom is the former username of a user whom the run renames, or empty.
func (r *Registry) RenamedFrom(next model.Username) model.Username {
	defer r.lock()()
	for former, renamed := range r.renames {
		if renamed == next {
			return former
		}
	}
	return ""
}

// HasUser reports whether a devops_user with that name has been planned.
func (r *Registry) HasUser(username model.Username) bool {
	defer r.lock()()
	return len(r.user(username).resources) > 0
}

// IsLocking reports whether the run newly locks the user.
func (r *Registry) IsLocking(username model.Username) bool {
	defer r.lock()()
	return r.user(username).isLocking
}

// HasPortalAdmin reports whether a portal admin who can log in has been planned.
func (r *Registry) HasPortalAdmin() bool {
	defer r.lock()()
	for _, entry := range r.users {
		if slices.ContainsFunc(entry.resources, spec.User.IsActiveAdmin) {
			return true
		}
	}
	return false
}

// EmailUse is one user's e-mail address, in the tools that want it unique.
type EmailUse struct {
	Username   model.Username
	Email      string
	ExternalID string
	// Has lists the tools in which an account has it after the run, and Takes those in which that is new.
	Has   model.Tools
	Takes model.Tools
	// Leaves is set for a user who is destroyed, and whose locked account keeps it.
	Leaves bool
}

// AddEmail refuses an e-mail address that a tool would refuse for ever.
func (r *Registry) AddEmail(use EmailUse) error {
	defer r.lock()()
	email := strings.ToLower(use.Email)
	for _, other := range r.emails[email] {
		if err := cmp.Or(checkEmail(use, other), checkEmail(other, use)); err != nil {
			return err
		}
	}
	r.emails[email] = append(r.emails[email], use)
	return nil
}

func checkEmail(taker, owner EmailUse) error {
	clash := taker.Takes.Within(owner.Has)
	isSamePerson := taker.Username == owner.Username || identity.SameExternalID(taker.ExternalID, owner.ExternalID)
	if len(clash) == 0 || isSamePerson {
		return nil
	}
	if owner.Leaves {
		return notice.Refuse(tool.FieldUsername, "A new username needs renamed_from",
			"%[1]s would be locked and keep the e-mail address %[2]s, so %[3]s could never get it in %[4]s. If they are "+
				"one person, write renamed_from = %[1]q, "+
				"with a moved block if the resource's address changes too. If not, give %[1]s another e-mail address first.",
			owner.Username, owner.Email, taker.Username, clash)
	}
	return notice.Refuse(tool.FieldEmail, "Two users with one e-mail address",
		"%s and %s both have %s, and %s allows an address only once. Give each their own.",
		owner.Username, taker.Username, owner.Email, clash)
}
