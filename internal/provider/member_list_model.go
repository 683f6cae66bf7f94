package provider

import (
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type memberListModel struct {
	common
	withTools
	withEffects
	Project          types.String `tfsdk:"project"`
	Members          types.Map    `tfsdk:"members"`
	ExpiresAt        types.Map    `tfsdk:"expires_at"`
	Groups           types.Map    `tfsdk:"groups"`
	Repositories     types.Map    `tfsdk:"repositories"`
	Ignore           types.Set    `tfsdk:"ignore"`
	MaxRemovals      types.Int64  `tfsdk:"max_removals"`
	Access           types.Map    `tfsdk:"access"`
	GroupAccess      types.Map    `tfsdk:"group_access"`
	RepositoryAccess types.Map    `tfsdk:"repository_access"`
	Removals         types.Set    `tfsdk:"removals"`
	GroupRemovals    types.Set    `tfsdk:"group_removals"`
}

var (
	accessType      = types.MapType{ElemType: types.StringType}
	listedGroupType = types.ObjectType{AttrTypes: map[string]attr.Type{"role": types.StringType, "people": types.SetType{ElemType: types.StringType}}}
)

// list converts a model that check has passed. Of two spellings of a name it would keep either.
func (m *memberListModel) list() spec.MemberList {
	list := spec.MemberList{
		Key: keyOf(m.Project), Tools: toolsOf(m.Tools), Ignore: elementsOf(m.Ignore, lowerOf[model.Username]),
		Members: byUsername(m.Members, lowerOf[model.Role]), ExpiresAt: byUsername(m.ExpiresAt, textOf[model.Date]),
	}
	if !m.MaxRemovals.IsNull() {
		list.MaxRemovals = new(int(m.MaxRemovals.ValueInt64()))
	}
	if !m.Groups.IsNull() {
		list.Groups = map[model.Group]spec.ListedGroup{}
	}
	for name, entry := range m.Groups.Elements() {
		fields, _ := fieldsOf(entry)
		people, _ := fields["people"].(types.Set)
		list.Groups[model.Group(name)] = spec.ListedGroup{Role: lowerOf[model.Role](fields["role"]), People: elementsOf(people, lowerOf[model.Username])}
	}
	if !m.Repositories.IsNull() {
		list.Repositories = map[spec.Repository]map[model.Username]model.Role{}
	}
	for written, members := range m.Repositories.Elements() {
		name, path, _ := strings.Cut(written, "/")
		list.Repositories[spec.Repository{Tool: model.ToolName(name), Name: strings.ToLower(path)}] = byUsername(members, lowerOf[model.Role])
	}
	return list
}

func byUsername[V any](value attr.Value, convert func(attr.Value) V) map[model.Username]V {
	fields, _ := fieldsOf(value)
	entries := make(map[model.Username]V, len(fields))
	for name, field := range fields {
		entries[model.Username(strings.ToLower(name))] = convert(field)
	}
	return entries
}

// check refuses what the schema cannot: names that differ by case alone, and a date that would end nothing.
func (m *memberListModel) check(list spec.MemberList) error {
	if _, err := rolesOf(notice.FieldMembers, m.Members); err != nil {
		return err
	}
	for _, members := range m.Repositories.Elements() {
		if _, err := rolesOf(notice.FieldRepositoryMembers, members); err != nil {
			return err
		}
	}
	if len(list.Repositories) < len(m.Repositories.Elements()) {
		return notice.Refuse(notice.FieldRepositoryMembers, "A repository is listed twice", "A repository is listed twice, in different case. Merge the entries.")
	}
	groups := list.GroupNames()
	for i, group := range groups {
		if slices.ContainsFunc(groups[:i], group.Is) {
			return notice.Refuse(notice.FieldGroups, "Two roles for one group", "%s is listed twice, in different case. Keep one entry.", group)
		}
	}
	return m.checkDates(list)
}

func (m *memberListModel) checkDates(list spec.MemberList) error {
	if len(list.ExpiresAt) < len(m.ExpiresAt.Elements()) {
		return notice.Refuse(notice.FieldExpiresAt, "Two dates for one user", "A username is listed twice, in different case. Keep one entry.")
	}
	list.Groups = nil
	if strangers := tool.Without(model.SortedKeys(list.ExpiresAt), list.Everyone()); len(strangers) > 0 {
		return notice.Refuse(notice.FieldExpiresAt, "A date for someone who is no member",
			"%s has a date, but is not among members or repositories, so it would end nothing. Check the spelling. "+
				"One of a group's people leaves through the directory.", strangers[0])
	}
	return nil
}

// nestedTexts are the values of one of the three access attributes.
type nestedTexts map[string]map[string]string

func (n nestedTexts) set(outer, inner, text string) {
	if n[outer] == nil {
		n[outer] = map[string]string{}
	}
	n[outer][inner] = text
}

// splitShown sorts the targets into users and groups, by name and tool, and repository members, by repository and name.
func splitShown(shown reconcile.Shown) (users, groups, repositories nestedTexts) {
	users, groups, repositories = nestedTexts{}, nestedTexts{}, nestedTexts{}
	for target, byTool := range shown {
		for name, text := range byTool {
			switch label := target.Principal.Label(); {
			case target.Principal.IsGroup():
				groups.set(label, string(name), text)
			case target.Scope.Repository != "":
				repositories.set(spec.Repository{Tool: name, Name: target.Scope.Repository}.String(), label, text)
			default:
				users.set(label, string(name), text)
			}
		}
	}
	return users, groups, repositories
}

func accessValue[Outer, Inner ~string](texts map[Outer]map[Inner]string) types.Map {
	values := make(map[string]attr.Value, len(texts))
	for name, inner := range texts {
		values[string(name)] = plannedMap(inner)
	}
	return types.MapValueMust(accessType, values)
}

// show sets the access attributes. Those for groups and repositories are null where these are not managed.
func (m *memberListModel) show(shown reconcile.Shown) {
	users, groups, repositories := splitShown(shown)
	m.Access, m.GroupAccess, m.RepositoryAccess = accessValue(users), types.MapNull(accessType), types.MapNull(accessType)
	if !m.Groups.IsNull() {
		m.GroupAccess = accessValue(groups)
	}
	if !m.Repositories.IsNull() {
		m.RepositoryAccess = accessValue(repositories)
	}
}

func (m *memberListModel) showUnknown() {
	unknown := types.MapUnknown(accessType)
	m.Access, m.GroupAccess, m.RepositoryAccess = unknown, unknown, unknown
	m.withEffects = unknownEffects()
}

// fill puts what the apply left in place of each unknown value.
func (m *memberListModel) fill(shown reconcile.Shown) {
	actual := memberListModel{Groups: m.Groups, Repositories: m.Repositories}
	actual.show(shown)
	m.Access = filledNested(m.Access, actual.Access)
	m.GroupAccess = filledNested(m.GroupAccess, actual.GroupAccess)
	m.RepositoryAccess = filledNested(m.RepositoryAccess, actual.RepositoryAccess)
}

func filledNested(planned, actual types.Map) types.Map {
	if planned.IsUnknown() {
		return actual
	}
	if planned.IsNull() {
		return planned
	}
	values, outcomes := planned.Elements(), actual.Elements()
	for name, inner := range values {
		values[name] = filled(inner, entriesOf[string](outcomes[name]))
	}
	return types.MapValueMust(accessType, values)
}

func (m *memberListModel) showRemovals(removals []access.Principal) {
	var users, groups []string
	for _, principal := range removals {
		if principal.IsGroup() {
			groups = append(groups, principal.Label())
		} else {
			users = append(users, principal.Label())
		}
	}
	m.Removals, m.GroupRemovals = setOf(users), setOf(groups)
}

func (m *memberListModel) showUnknownRemovals() {
	m.Removals, m.GroupRemovals = types.SetUnknown(types.StringType), types.SetUnknown(types.StringType)
}

func (m *memberListModel) showPlannedRemovals(plan reconcile.MembersPlan) {
	if plan.RemovalsUnknown {
		m.showUnknownRemovals()
		m.Access, m.RepositoryAccess = unknownIfEmpty(m.Access), unknownIfEmpty(m.RepositoryAccess)
		return
	}
	m.showRemovals(plan.Removals)
}

// unknownIfEmpty is for copies of the review script of release 0.2.0, which pass over unknown removals. They would take
// a new list with members = {} for no change, though it removes everyone.
func unknownIfEmpty(planned types.Map) types.Map {
	if !planned.IsNull() && len(planned.Elements()) == 0 {
		return types.MapUnknown(accessType)
	}
	return planned
}
