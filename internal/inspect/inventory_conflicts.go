package inspect

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The kinds of finding that only an inventory has.
const (
	NameMapped    FindingKind = "name_mapped"
	SharedAddress FindingKind = "shared_address"
	Deactivated   FindingKind = "deactivated"
	StaysPublic   FindingKind = "stays_public"
	OddProject    FindingKind = "odd_project"
	WouldPromote  FindingKind = "would_promote"
	LosesAccess   FindingKind = "loses_access"
	Expires       FindingKind = "expires"
	CaseTwins     FindingKind = "case_twins"
	RobotLeftOut  FindingKind = "robot_left_out"
)

func (o takeOver) note(name model.ToolName, kind FindingKind, who, format string, args ...any) {
	o.conflicts.add(o.stock.key, name, kind, who, format, args...)
}

func (o takeOver) noteTexts() {
	project := o.stock.project
	for name, found := range o.stock.projects {
		if found.Title != nil && !model.SameText(*found.Title, project.Title) {
			o.note(name, NameDiffers, string(project.Key), "the name is %q here, and %q is taken", *found.Title, project.Title)
		}
		if found.Description != nil && *found.Description != "" && !model.SameText(*found.Description, project.Description) {
			o.note(name, NameDiffers, string(project.Key), "the description is %q here, and %q is taken", *found.Description, project.Description)
		}
	}
}

func (o takeOver) whoHolds(name model.ToolName, grant tool.Grant) string {
	if grant.Login == "" && grant.Group != "" {
		return access.Group(o.Session(name).GroupOf(tool.Group{Name: grant.Group})).String()
	}
	return o.Session(name).Subject(grant)
}

// noteRepair names what the project's own repair takes away, unless noteSeat says it.
func (o takeOver) noteRepair() {
	byWho := map[string]holder{}
	for _, h := range o.holders {
		byWho[h.who] = h
	}
	for name, project := range o.stock.projects {
		for _, grant := range project.Excess {
			losers := []string{o.whoHolds(name, grant)}
			if grant.Login == "" && grant.Group == "" && grant.Role != model.NoRole && !o.stock.members[name].Hidden {
				losers = nil
				for _, h := range o.holders {
					if h.held[name].indexOf(grant.Role) >= 0 && (!h.seat.tools.Has(name) || !h.seat.role.Above(grant.Role)) {
						losers = append(losers, h.who)
					}
				}
			}
			for _, who := range losers {
				h, rest := byWho[who], "Give those who need it a role, or leave the tool out of the project"
				if h.seat.tools.Has(name) {
					rest = fmt.Sprintf("They keep what the role %s allows", h.seat.role)
				}
				toldBySeat := h.seat.tools.Has(name) && slices.ContainsFunc(h.held[name].held, func(one appraised) bool { return one.worth.Role == model.Admin && one.worth.Exceeds })
				if grant.Kind != tool.ExtraOwner || !toldBySeat {
					o.note(name, LosesAccess, who, "the project's repair takes this away: %s. %s", grant.Detail, rest)
				}
			}
		}
	}
}

// noteSeat names what the holder's resource takes away, and what it leaves alone.
func (o takeOver) noteSeat(h holder) {
	end := h.held.end(h.seat.tools)
	for name, held := range h.held {
		switch _, hasAccount := o.users[h.username].accounts[name]; {
		case h.seat.tools.Has(name):
			o.noteLosses(h, name)
			if end != "" && held.end() != end {
				o.note(name, Expires, h.who, "another tool ends the membership on %s, so it then ends here too. To keep it everywhere, delete expires_at", end)
			}
		case held.isBarred():
			o.note(name, held.bar.kind, h.who, "holds %s, and gets no resource, since %s. %s", held, held.bar.reason, held.bar.way)
		case h.group != "" && !h.usable.Has(name):
		case h.group == "" && !hasAccount:
			o.note(name, NoAccount, h.who, "holds %s without an account, and gets no resource", held)
		case !h.usable.Has(name):
			o.note(name, NoAccount, h.who, "holds %s with an account that is left out, and gets no resource for it", held)
		case held.role == model.NoRole:
			o.note(name, UnknownLevel, h.who, "holds %s, and gets no resource, since even a viewer may do something that they may not. To give them a role, write: %s",
				held, choiceLine(o.stock.key, held.held[0].Assignment, cmp.Or(held.held[0].Role, model.Viewer)))
		default:
			o.note(name, RoleDiffers, h.who, "stays an admin in %s, so their %s here gets no resource. To make them an admin here too, write: %s",
				h.seat.tools, held, h.seat.tools.With(model.Tools{name}).Line())
		}
	}
}

func (o takeOver) noteLosses(h holder, name model.ToolName) {
	held, role := h.held[name], h.seat.role
	if len(held.held) > 1 {
		o.note(name, SeveralRoles, h.who, "holds %s, and gets %s in place of them all", held, role)
	}
	if held.role.Above(role) {
		o.note(name, RoleDiffers, h.who, "gets the lowest of their roles, %s (%s). To keep this one and raise the others, write: role = %q", role, h.held, held.role)
	}
	for _, one := range held.held {
		if one.worth.Exceeds || (one.worth.Role.Above(role) && !held.role.Above(role)) {
			o.note(name, LosesAccess, h.who, "gets %s in place of %s, and loses what that allows beyond the role. %s", role, one, wayToKeep(role, nextAbove(role)))
		}
	}
	if h.group != "" || !held.trimmedTo(role) {
		return
	}
	for _, grant := range o.stock.below[name][h.username] {
		if grant.GoesWith(role) {
			o.note(name, LosesAccess, h.who, "gets %s, and loses %s. %s", role, grant.Detail, wayToKeep(role, grant.Level))
		}
	}
}

func nextAbove(role model.Role) (next model.Role) {
	for _, other := range model.Roles() {
		if other.Above(role) {
			next = other
		}
	}
	return next
}

func wayToKeep(role, needed model.Role) string {
	if !needed.Above(role) {
		return "No role has that"
	}
	return fmt.Sprintf("To give them more, in the whole project, write: role = %q", needed)
}
