package provider

import (
	"maps"
	"slices"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type rosterModel struct {
	identified
	affecting
	Project       types.String `tfsdk:"project"`
	Members       types.Map    `tfsdk:"members"`
	ExpiresAt     types.Map    `tfsdk:"expires_at"`
	Groups        types.Map    `tfsdk:"groups"`
	Ignore        types.Set    `tfsdk:"ignore"`
	MaxRemovals   types.Int64  `tfsdk:"max_removals"`
	Access        types.Map    `tfsdk:"access"`
	GroupAccess   types.Map    `tfsdk:"group_access"`
	Removals      types.Set    `tfsdk:"removals"`
	GroupRemovals types.Set    `tfsdk:"group_removals"`
}

var (
	accessType      = types.MapType{ElemType: types.StringType}
	rosterGroupType = types.ObjectType{AttrTypes: map[string]attr.Type{"role": types.StringType, "people": types.SetType{ElemType: types.StringType}}}
)

func (m *rosterModel) declared() spec.MemberList {
	members, _ := rolesOf(notice.FieldMembers, m.Members)
	roster := spec.MemberList{
		Key: keyOf(m.Project), Members: members, ExpiresAt: map[model.Username]model.Date{},
		Tools: toolsOf(m.Tools), Ignore: elementsOf(m.Ignore, lowerOf[model.Username]),
	}
	for name, date := range m.ExpiresAt.Elements() {
		roster.ExpiresAt[lowerOf[model.Username](text(name))] = textOf[model.Date](date)
	}
	if !m.MaxRemovals.IsNull() {
		roster.MaxRemovals = new(int(m.MaxRemovals.ValueInt64()))
	}
	if !m.Groups.IsNull() {
		roster.Groups = map[model.Group]spec.ListedGroup{}
	}
	for name, entry := range m.Groups.Elements() {
		object, _ := entry.(types.Object)
		people, _ := object.Attributes()["people"].(types.Set)
		roster.Groups[model.Group(name)] = spec.ListedGroup{Role: lowerOf[model.Role](object.Attributes()["role"]), People: elementsOf(people, lowerOf[model.Username])}
	}
	return roster
}

// check refuses what the schema cannot: names that differ by case alone, and a date that would end nothing.
func (m *rosterModel) check() error {
	if _, err := rolesOf(notice.FieldMembers, m.Members); err != nil {
		return err
	}
	roster := m.declared()
	if len(roster.ExpiresAt) < len(m.ExpiresAt.Elements()) {
		return notice.Refuse(notice.FieldExpiresAt, "Two dates for one user", "A username is listed twice, in different case. Keep one entry.")
	}
	for _, username := range model.SortedKeys(roster.ExpiresAt) {
		if roster.Members[username] == model.NoRole {
			return notice.Refuse(notice.FieldExpiresAt, "A date for someone who is no member",
				"%s has a date, but is not among members, so it would end nothing. Check the spelling. One of a group's people leaves through the directory.", username)
		}
	}
	groups := model.SortedKeys(roster.Groups)
	for i, group := range groups {
		if slices.ContainsFunc(groups[:i], group.Is) {
			return notice.Refuse(notice.FieldGroups, "Two roles for one group", "%s is listed twice, in different case. Keep one entry.", group)
		}
	}
	return nil
}

func accessOf[Name ~string](value types.Map) map[Name]spec.Access {
	everyone := map[Name]spec.Access{}
	for name, access := range value.Elements() {
		everyone[Name(name)] = entriesOf[model.ToolName](access)
	}
	return everyone
}

func accessValue[Name ~string](everyone map[Name]spec.Access) types.Map {
	values := make(map[string]attr.Value, len(everyone))
	for name, access := range everyone {
		values[string(name)] = plannedMap(access)
	}
	return types.MapValueMust(accessType, values)
}

func (m *rosterModel) held() spec.RosterHeld {
	return spec.RosterHeld{People: accessOf[model.Username](m.Access), Groups: accessOf[model.Group](m.GroupAccess)}
}

func (m *rosterModel) show(held spec.RosterHeld) {
	if m.Access, m.GroupAccess = accessValue(held.People), accessValue(held.Groups); m.Groups.IsNull() {
		m.GroupAccess = types.MapNull(accessType)
	}
}

// announce sets what tells of a plan's removals and effects. The zero plan has none.
func (m *rosterModel) announce(plan reconcile.RosterPlan) {
	m.Removals, m.GroupRemovals, m.affecting = setOf(plan.Removals.People), setOf(plan.Removals.Groups), effectsOf(plan.Plan)
}

// announceOnly leaves all but the removals unknown.
func (m *rosterModel) announceOnly(removals reconcile.Removals) {
	m.announce(reconcile.RosterPlan{Removals: removals})
	m.Access, m.GroupAccess, m.affecting = types.MapUnknown(accessType), types.MapUnknown(accessType), unknownEffects()
}

// keepAdded lists those whom a failed update has added, so that a destroy takes them out again.
func (m *rosterModel) keepAdded(planned *rosterModel, now spec.RosterHeld) {
	members, listed, former := entriesOf[string](m.Members), m.declared().Members, m.held()
	for name, role := range entriesOf[string](planned.Members) {
		username := lowerOf[model.Username](text(name))
		if listed[username] == model.NoRole && now.People[username] != nil && former.People[username] == nil {
			members[name] = role
		}
	}
	m.Members = mapOf(members)
	if !planned.Groups.IsNull() {
		groups := planned.Groups.Elements()
		maps.Copy(groups, m.Groups.Elements())
		m.Groups = types.MapValueMust(rosterGroupType, groups)
	}
}
