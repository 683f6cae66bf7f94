package inspect

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// holder is a person or a group in one project, with the seat that they get.
type holder struct {
	// who names them as a plan's effects do. One of username and group is set.
	who      string
	username model.Username
	group    model.Group
	held     standings
	// usable are the tools that a resource of theirs may cover.
	usable model.Tools
	seat   seat
}

// takeOver is one project's, while it is being decided.
type takeOver struct {
	*stocktaker
	stock   stock
	holders []holder
}

func (t *stocktaker) takeProject(s stock) {
	t.conflicts = append(t.conflicts, s.conflicts...)
	if len(s.project.Tools) == 0 {
		return
	}
	o := takeOver{stocktaker: t, stock: s}
	for _, username := range model.SortedKeys(s.people) {
		o.holders = append(o.holders, holder{who: string(username), username: username, held: s.people[username], usable: t.users[username].tools})
	}
	for _, group := range model.SortedKeys(s.groups) {
		o.holders = append(o.holders, holder{who: access.Group(group).String(), group: group, held: s.groups[group], usable: s.groupTools[group]})
	}
	o.chooseSeats()
	if obstacles := slices.Concat(o.promotions(), o.lostAdmins()); len(obstacles) > 0 {
		t.conflicts = append(t.conflicts, obstacles...)
		return
	}

	t.inventory.Projects = append(t.inventory.Projects, Found[spec.Project]{Declared: s.project, Narrowed: s.narrowed})
	t.conflicts.addHidden(s.snapshot)
	o.noteTexts()
	o.noteRepair()
	for _, h := range o.holders {
		o.noteSeat(h)
		o.declare(h)
	}
	for _, robot := range s.robots {
		t.inventory.Robots = append(t.inventory.Robots, Found[spec.Robot]{Declared: robot, Narrowed: s.narrowed})
	}
}

// chooseSeats keeps a tool's admins in their role wherever their lower roles elsewhere would leave it with none.
func (o takeOver) chooseSeats() {
	for i, h := range o.holders {
		o.holders[i].seat = h.held.seat(h.usable)
	}
	for _, name := range o.stock.project.Tools {
		if o.keepsAdmin(name) {
			continue
		}
		for _, h := range o.admins(name) {
			if admin := h.held.asAdmin(h.usable); admin.tools.Has(name) {
				h.seat = admin
			}
		}
	}
}

// admins are those who can run the project in the tool, or else all who hold the role there.
func (o takeOver) admins(name model.ToolName) []*holder {
	var all, able []*holder
	for i, h := range o.holders {
		if !h.held[name].isAdmin() {
			continue
		}
		all = append(all, &o.holders[i])
		account, exists := o.users[h.username].accounts[name]
		if !h.held[name].isBarred() && (h.group != "" || (exists && !account.Locked && account.Deactivated == "")) {
			able = append(able, &o.holders[i])
		}
	}
	if len(able) > 0 {
		return able
	}
	return all
}

// keepsAdmin also counts an admin who gets no resource, unless the repair takes something from them.
func (o takeOver) keepsAdmin(name model.ToolName) bool {
	return slices.ContainsFunc(o.admins(name), func(h *holder) bool {
		if h.seat.tools.Has(name) {
			return h.seat.role == model.Admin
		}
		return !slices.ContainsFunc(o.stock.projects[name].Excess, func(grant tool.Grant) bool { return o.whoHolds(name, grant) == h.who })
	})
}

func (o takeOver) lostAdmins() (found findings) {
	for _, name := range o.stock.project.Tools {
		admins := tool.Map(o.admins(name), func(h *holder) string { return h.who })
		if len(admins) > 0 && !o.keepsAdmin(name) {
			found.add(o.stock.key, name, NoAdmin, string(o.stock.key), "the project is left out: its repair would take it from %s, who can get no role here. "+
				"Settle their other conflicts, or make someone else an admin in the tool", model.JoinSome(admins))
		}
	}
	return found
}

// promotions are the gains from widening a role to what the role model says. Moving its holders does not
// prevent them, since the project is repaired first.
func (o takeOver) promotions() (found findings) {
	for name, project := range o.stock.projects {
		for _, gain := range project.Shortfall {
			for _, h := range o.holders {
				held := h.held[name]
				if i := held.indexOf(gain.Role); i >= 0 && gain.Role.Above(held.ceiling) {
					found.add(o.stock.key, name, WouldPromote, h.who, "the project is left out: repairing the %s would give them %s. "+
						"To allow that, write: %s. If not, rename it in the tool, or take them out of it", gain.Subject, gain.Detail, choiceLine(o.stock.key, held.held[i].Assignment, gain.Role))
				}
			}
		}
	}
	return found
}

// indexOf finds the holding that has the role's name.
func (s standing) indexOf(role model.Role) int {
	return slices.IndexFunc(s.held, func(one appraised) bool { return one.Role == role })
}

func (o takeOver) declare(h holder) {
	key, narrowed := o.stock.key, o.stock.narrowed || len(h.seat.tools) < len(h.held)
	switch {
	case len(h.seat.tools) == 0:
	case h.group != "":
		group := spec.Group{Key: key, Name: h.group, Role: h.seat.role, Tools: h.seat.tools}
		hasTwin := slices.ContainsFunc(o.holders, func(other holder) bool { return other.group != h.group && other.group.Is(h.group) })
		o.inventory.Groups = append(o.inventory.Groups, Found[spec.Group]{Declared: group, Narrowed: narrowed || hasTwin})
	default:
		o.inventory.Members = append(o.inventory.Members, Found[spec.Member]{
			Declared: spec.Member{Key: key, Username: h.username, Role: h.seat.role, Tools: h.seat.tools, ExpiresAt: h.held.end(h.seat.tools)},
			Narrowed: narrowed || o.users[h.username].narrowed, New: len(h.held.holding().Within(h.seat.tools)) == 0,
		})
	}
}
