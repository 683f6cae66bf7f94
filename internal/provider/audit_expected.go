package provider

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	fieldExpected       tool.Field = "expected"
	fieldExpectedGroups tool.Field = "expected_groups"
	fieldExpectedRobots tool.Field = "expected_robots"
)

func (m *auditModel) expected() (x inspect.Expected, _ error) {
	var errs [4]error
	x.Members, errs[0] = byProject(fieldExpected, m.Expected, func(roles attr.Value) (map[model.Username]model.Role, error) { return rolesOf(fieldExpected, roles) })
	x.ExpiresAt, errs[1] = byProject(notice.FieldExpiresAt, m.ExpiresAt, datesOf)
	x.Groups, errs[2] = byProject(fieldExpectedGroups, m.ExpectedGroups.UnderlyingValue(), expectedGroupsOf)
	x.Robots, errs[3] = byProject(fieldExpectedRobots, m.ExpectedRobots, func(value attr.Value) ([]model.RobotName, error) {
		names, _ := value.(types.Set)
		return elementsOf(names, lowerOf[model.RobotName]), nil
	})
	x.Accepted = convertAll(m.Accepted, func(a acceptanceModel) inspect.Acceptance {
		return inspect.Acceptance{Reason: a.Reason.ValueString(), Until: textOf[model.Date](a.Until), Finding: inspect.Finding{
			Project: keyOf(a.Project), Tool: lowerOf[model.ToolName](a.Tool), Kind: textOf[inspect.FindingKind](a.Kind),
			Subject: a.Subject.ValueString(), Detail: a.Detail.ValueString(),
		}}
	})
	if err := errors.Join(errs[:]...); err != nil {
		return x, err
	}
	for key, members := range x.Members {
		for _, username := range model.SortedKeys(x.ExpiresAt[key]) {
			if members[username] == model.NoRole {
				return x, notice.Refuse(notice.FieldExpiresAt, "A date for someone who is not expected", "%s has a date in %s, but is not in expected. Check the spelling.", username, key)
			}
		}
	}
	return x, nil
}

// byProject reads a map by key, and returns nil for a null one.
func byProject[V any](field tool.Field, value attr.Value, read func(attr.Value) (V, error)) (map[model.Key]V, error) {
	if value == nil || value.IsNull() {
		return nil, nil
	}
	entries, isMap := fieldsOf(value)
	if !isMap {
		return nil, notice.Refuse(field, "Invalid value", "Write a map by project key.")
	}
	projects := map[model.Key]V{}
	for _, written := range model.SortedKeys(entries) {
		key, err := model.ParseKey(written)
		if _, repeated := projects[key]; repeated {
			return nil, notice.Refuse(field, "A project is listed twice", "%s appears in two spellings. Merge the entries.", key)
		}
		if err == nil {
			projects[key], err = read(entries[written])
		}
		if _, worded := errors.AsType[*notice.Problem](err); worded {
			return nil, err
		} else if err != nil {
			return nil, notice.Refuse(field, "Invalid value", "%s: %v.", written, err)
		}
	}
	return projects, nil
}

func datesOf(value attr.Value) (map[model.Username]model.Date, error) {
	dates := map[model.Username]model.Date{}
	for name, date := range entriesOf[string](value) {
		username := lowerOf[model.Username](text(name))
		if dates[username] != "" {
			return nil, fmt.Errorf("%s is listed twice, in different case: keep one entry", username)
		}
		dates[username] = model.Date(date)
	}
	return dates, nil
}

// expectedGroupsOf checks the value itself: no schema can say that an object in a map of maps has an optional attribute.
func expectedGroupsOf(value attr.Value) (map[model.Group]spec.ListedGroup, error) {
	entries, isMap := fieldsOf(value)
	if !isMap {
		return nil, errors.New(`write a map of groups, such as { pay-devs = { role = "developer" } }`)
	}
	groups := map[model.Group]spec.ListedGroup{}
	for _, written := range model.SortedKeys(entries) {
		group, err := model.ParseGroup(written)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(model.SortedKeys(groups), group.Is) {
			return nil, fmt.Errorf("%s is listed twice, in different case: keep one entry", group)
		}
		if groups[group], err = expectedGroupOf(entries[written]); err != nil {
			return nil, fmt.Errorf("%s: %w", group, err)
		}
	}
	return groups, nil
}

func expectedGroupOf(value attr.Value) (group spec.ListedGroup, err error) {
	fields, _ := fieldsOf(value)
	if fields["role"] == nil || len(tool.Without(model.SortedKeys(fields), []string{"role", "people"})) > 0 {
		return group, errors.New(`write a role, and people if they are known, such as { role = "developer", people = ["ada"] }`)
	}
	if group.Role, err = model.ParseRole(textOf[string](fields["role"])); err != nil || fields["people"] == nil || fields["people"].IsNull() {
		return group, err
	}
	people, isList := fields["people"].(interface{ Elements() []attr.Value })
	if !isList {
		return group, errors.New("people must be a list of usernames")
	}
	group.People = []model.Username{}
	for _, person := range people.Elements() {
		username, err := model.ParseUsername(textOf[string](person))
		if err != nil {
			return group, err
		}
		group.People = append(group.People, username)
	}
	slices.Sort(group.People)
	return group, nil
}

// fieldsOf reads a map or an object. A null one has none, like a roster's groups where it has no such attribute.
func fieldsOf(value attr.Value) (fields map[string]attr.Value, ok bool) {
	switch typed := value.(type) {
	case types.Map:
		return typed.Elements(), true
	case types.Object:
		return typed.Attributes(), true
	}
	return nil, value.IsNull()
}
