package nexus

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// excess lists what the parts grant beyond the wanted ones.
func (p parts) excess(name projectName, wanted parts, shares []share) (grants []tool.Grant) {
	add := func(r model.Role, subject, format string, args ...any) {
		if isForRobots(r) {
			r = model.NoRole
		}
		grants = append(grants, tool.Grant{Kind: tool.WidenedRole, Role: r, Subject: subject, Detail: subject + " " + fmt.Sprintf(format, args...)})
	}
	for _, s := range shares {
		observed := p.selectors[name.selector(s.layout)]
		if !s.extra && slices.ContainsFunc(s.layout.content(observed.reach), func(reached span) bool { return !s.contains(reached) }) {
			add(model.NoRole, "content selector "+observed.Name, "may reach beyond %s: %s", s.prefix(), observed.Expression)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(p.privileges)) {
		observed := p.privileges[id]
		want, declared := wanted.privileges[id]
		if declared && (observed.Type != want.Type || observed.Repository != want.Repository || observed.Selector != want.Selector ||
			len(tool.Without(observed.allows(), want.allows())) > 0) {
			like, _ := p.cutExtra(id)
			_, r := p.cutRole(like)
			add(r, "privilege "+id, "allows %s", observed.describe(want.Selector))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(p.roles)) {
		if _, isWanted := wanted.roles[id]; !isWanted {
			continue
		}
		_, r := p.cutRole(id)
		if extra := tool.Without(p.roles[id].Privileges, wanted.roles[id].Privileges); len(extra) > 0 {
			add(r, "role "+id, "also has the privileges %s", list(slices.Sorted(slices.Values(extra))))
		}
		if nested := p.roles[id].Roles; len(nested) > 0 {
			add(r, "role "+id, "contains the roles %s", list(slices.Sorted(slices.Values(nested))))
		}
	}
	return grants
}

// principalsOfUnwanted lists the people and groups that have one of the project's roles which is to be deleted.
func (c *client) principalsOfUnwanted(ctx context.Context, known *catalog, name projectName, wanted parts) (grants []tool.Grant, err error) {
	for _, id := range dropped(known.partsOf(name).roles, wanted.roles) {
		add := func(grant tool.Grant) {
			grant.Kind, grant.Detail = tool.WidenedRole, "the deleted role "+id
			if _, r := known.cutRole(id); !isForRobots(r) {
				grant.Role = r
			}
			grants = append(grants, grant)
		}
		for _, group := range known.groupsOf(name) {
			if slices.Contains(known.roles[string(group.Name)].Roles, id) {
				add(tool.Grant{Subject: string(group.Name), Group: group.Name})
			}
		}
		err = c.readDirectory(ctx, func(d *directory) {
			for _, p := range d.withAnyRole(id) {
				if !p.isRobot() {
					add(tool.Grant{Login: tool.Login(p.id())})
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return grants, nil
}

// repairOfHandMadeRoles lists what the repair takes from and gives to those who have one of the project's privileges
// through a hand-made role, such as a PAY-auditor that is made of the viewers' privilege.
func (c *client) repairOfHandMadeRoles(ctx context.Context, known *catalog, observed, wanted parts) (excess, shortfall []tool.Grant, err error) {
	changing := map[string]bool{}
	for id, privilege := range observed.privileges {
		if !slices.Equal(privilege.allows(), wanted.privileges[id].allows()) {
			changing[id] = true
		}
	}
	if len(changing) == 0 {
		return nil, nil, nil
	}
	for _, roleID := range slices.Sorted(maps.Keys(known.roles)) {
		if _, isOwn := observed.roles[roleID]; isOwn {
			continue
		}
		for _, id := range known.roles[roleID].Privileges {
			if !changing[id] {
				continue
			}
			var logins []tool.Login
			err := c.readDirectory(ctx, func(d *directory) {
				logins = tool.Map(d.withAnyRole(roleID), func(p person) tool.Login { return tool.Login(p.id()) })
			})
			if err != nil {
				return nil, nil, err
			}
			has, gets := observed.privileges[id].allows(), wanted.privileges[id].allows()
			through := fmt.Sprintf("the privilege %s in the role %s", id, roleID)
			excess = append(excess, grantsOfActions(tool.WidenedRole, logins, tool.Without(has, gets), through)...)
			shortfall = append(shortfall, grantsOfActions(tool.NarrowedRole, logins, tool.Without(gets, has), through)...)
		}
	}
	return excess, shortfall, nil
}

func grantsOfActions(kind tool.GrantKind, logins []tool.Login, actions []string, through string) []tool.Grant {
	if len(actions) == 0 {
		return nil
	}
	return tool.Map(logins, func(login tool.Login) tool.Grant {
		return tool.Grant{Kind: kind, Login: login, Detail: list(actions) + " through " + through}
	})
}

// shortfall lists what the wanted parts add to the roles that exist.
func (k *catalog) shortfall(name projectName, wanted parts, shares []share) (grants []tool.Grant) {
	for _, r := range k.configured {
		if _, exists := k.roles[name.role(r)]; !exists {
			continue
		}
		for _, s := range shares {
			if gained := tool.Without(wanted.privileges[name.privilegeOn(s, r)].allows(), k.actionsOn(s, name.role(r))); len(gained) > 0 {
				grants = append(grants, tool.Grant{Kind: tool.NarrowedRole, Role: r, Subject: "role " + name.role(r), Detail: list(gained) + " under " + s.String()})
			}
		}
	}
	return grants
}

// actionsOn returns what the role is sure to allow on all of the share.
func (k *catalog) actionsOn(s share, role string) []string {
	var actions []string
	_, privileges := k.expand(role)
	for _, p := range privileges {
		chosen := k.selectors[p.Selector]
		selects := p.Type == selectorType && !chosen.vague && slices.ContainsFunc(chosen.reach, s.liesIn)
		views := p.Type == viewType && (p.Format == "*" || p.Format == s.layout.format)
		if p.grantsAll() || (p.Repository == "*" || p.Repository == s.repository) && (selects || views) {
			actions = append(actions, p.allows()...)
		}
	}
	return inOrder(actions)
}

// EffectiveRole goes by actions. They are the same for two roles, and for all in a retired project, so one
// of the built-in roles that allows all that it should is worth its name.
func (c *client) EffectiveRole(ctx context.Context, project tool.ProjectName, assignment tool.Assignment) (tool.EffectiveRole, error) {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	shares := known.observedShares(name)
	retired := model.ValueOf(known.partsOf(name).retired())
	wanted, err := c.wantedParts(ctx, name, shares, retired, c.roles.actions)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	// compare tells whether the role would give the person something new, and whether it would take something.
	compare := func(r model.Role) (gains, loses bool) {
		for _, s := range shares {
			has, gets := known.actionsOn(s, assignment.Ref), wanted.privileges[name.privilegeOn(s, r)].allows()
			gains, loses = gains || len(tool.Without(gets, has)) > 0, loses || len(tool.Without(has, gets)) > 0
		}
		return gains, loses
	}
	candidates := []model.Role{assignment.Role, model.Admin, model.Master, model.Developer, model.Viewer}
	if sameSet(c.roles.actions[model.Master], c.roles.actions[model.Developer]) {
		candidates = []model.Role{assignment.Role, model.Admin, model.Developer, model.Viewer}
	}
	if retired || len(shares) == 0 {
		candidates = []model.Role{assignment.Role, model.Viewer}
	}
	_, privileges := known.expand(assignment.Ref)
	worth := tool.EffectiveRole{Exceeds: len(privileges) > 0, Allows: allowance(name, privileges)}
	elsewhere := slices.ContainsFunc(privileges, func(p privilege) bool {
		return !slices.ContainsFunc(shares, func(s share) bool { return p.Repository == s.repository && p.Selector == name.selector(s.layout) })
	})
	for _, r := range tool.Without(candidates, []model.Role{model.NoRole}) {
		gains, loses := compare(r)
		exceeds := loses || elsewhere
		isCustom := !slices.Contains(model.Roles(), r)
		if gains || isCustom && exceeds {
			continue
		}
		worth.Role, worth.Exceeds = r, exceeds
		break
	}
	if worth.Exceeds && !elsewhere && !retired {
		worth.Rights = known.actionsOnAll(shares, assignment.Ref)
	}
	return worth, nil
}

// actionsOnAll is empty unless the role allows the same on each of the shares.
func (k *catalog) actionsOnAll(shares []share, role string) tool.RightSet {
	distinct := slices.Compact(tool.Map(shares, func(s share) tool.RightSet { return tool.NewRightSet(k.actionsOn(s, role)) }))
	if len(distinct) != 1 {
		return ""
	}
	return distinct[0]
}

func allowance(name projectName, privileges []privilege) string {
	words := tool.Map(privileges, func(p privilege) string {
		if projectName(cutType(p.Selector)) == name {
			return p.describe(p.Selector)
		}
		return p.describe("")
	})
	slices.Sort(words)
	return cmp.Or(strings.Join(slices.Compact(words), "; "), "nothing")
}
