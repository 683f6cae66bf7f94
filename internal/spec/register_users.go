package spec

import (
	"cmp"
	"context"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Address is one user's e-mail address, in the tools that want it unique.
type Address struct {
	Username model.Username
	Email    string
	// Holds has the tools in which an account has it after the run, and Takes those in which that is new.
	Holds, Takes model.Tools
	// Leaves is set for a user who is destroyed, and whose locked account keeps it.
	Leaves bool
}

func (d *Register) User(ctx context.Context, change UserChange) error {
	defer d.lock()()
	user := *change.After
	for _, other := range d.users[user.Username] {
		switch {
		case len(other.Tools.Within(user.Tools)) == 0:
		case other.Locked != user.Locked || other.PortalRole != user.PortalRole || !sameProfile(other.Profile, user.Profile):
			return notice.Refuse(tool.FieldUsername, "Two resources for one user",
				"%s is declared twice, in different ways, and each apply would undo the other. Keep one of the two devops_user resources.", user.Username)
		default:
			warnOfTwin(ctx, user.Object())
		}
	}
	d.users[user.Username] = append(d.users[user.Username], user)
	d.portalAdmin = d.portalAdmin || user.IsActiveAdmin()
	d.locking[user.Username] = user.Locked && change.Before != nil && !change.Before.Locked
	if user.RenamedFrom != "" && (change.Before == nil || change.Renames()) {
		d.renames[user.RenamedFrom] = user.Username
	}
	return cmp.Or(d.checkRename(user.RenamedFrom), followAll(d, d.byUser[user.Username]))
}

// toolsOf is nil for a user who is not declared.
func (d *Register) toolsOf(username model.Username) (tools model.Tools) {
	for _, user := range d.users[username] {
		tools = tools.With(user.Tools)
	}
	return tools
}

// Address refuses an address that a tool would refuse for ever.
func (d *Register) Address(address Address) error {
	defer d.lock()()
	email := strings.ToLower(address.Email)
	if email == UnknownEmail {
		return nil
	}
	for _, other := range d.addresses[email] {
		taker, holder := address, other
		if len(taker.Takes.Within(holder.Holds)) == 0 {
			taker, holder = holder, taker
		}
		switch clash := taker.Takes.Within(holder.Holds); {
		case len(clash) == 0 || taker.Username == holder.Username:
		case holder.Leaves:
			return notice.Refuse(tool.FieldUsername, "A new username needs renamed_from",
				"%s would be locked and keep the address %s, so %s could never get it in %s. If they are one person, write renamed_from = %q, "+
					"with a moved block if the resource's address changes too. If not, give %s another address first.",
				holder.Username, email, taker.Username, clash, holder.Username, holder.Username)
		default:
			return notice.Refuse(tool.FieldEmail, "Two users with one address",
				"%s and %s both have %s, and %s allows an address only once. Give each their own.", holder.Username, taker.Username, email, clash)
		}
	}
	d.addresses[email] = append(d.addresses[email], address)
	return nil
}

// RenamedTo is the username that the run gives the person, or empty.
func (d *Register) RenamedTo(former model.Username) model.Username {
	defer d.lock()()
	return d.renames[former]
}

// IsLocking reports whether the run newly locks the user.
func (d *Register) IsLocking(username model.Username) bool {
	defer d.lock()()
	return d.locking[username]
}

func (d *Register) HasPortalAdmin() bool {
	defer d.lock()()
	return d.portalAdmin
}
