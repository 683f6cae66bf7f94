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
	fieldExpectedRobots tool.Field = "expected_robots"
	fieldExpectedUsers  tool.Field = "expected_users"
)

func (m *auditModel) expected() (x inspect.Expected, _ error) {
	var errs [6]error
	x.Members, errs[0] = byProject(inspect.FieldExpected, m.Expected, expectedMembersOf)
	x.ExpiresAt, errs[1] = byProject(notice.FieldExpiresAt, m.ExpiresAt, datesOf)
	x.Groups, errs[2] = byProject(inspect.FieldExpectedGroups, m.ExpectedGroups.UnderlyingValue(), expectedGroupsOf)
	x.Repositories, errs[3] = byProject(inspect.FieldExpectedRepositories, m.ExpectedRepositories, expectedRepositoriesOf)
	x.Robots, errs[4] = byProject(fieldExpectedRobots, m.ExpectedRobots, expectedRobotsOf)
	x.Users, errs[5] = expectedUsersOf(m.ExpectedUsers)
	x.Accepted = convertAll(m.Accepted, acceptanceOf)
	return x, errors.Join(errs[:]...)
}

func acceptanceOf(a acceptanceModel) inspect.Acceptance {
	finding := inspect.Finding{
		Project: keyOf(a.Project),
		Tool:    lowerOf[model.ToolName](a.Tool),
		Kind:    textOf[inspect.FindingKind](a.Kind),
		Subject: a.Subject.ValueString(),
		Detail:  a.Detail.ValueString(),
	}
	return inspect.Acceptance{Finding: finding, Reason: a.Reason.ValueString(), Until: textOf[model.Date](a.Until)}
}

func expectedMembersOf(value attr.Value) (map[model.Username]model.Role, error) {
	return rolesOf(inspect.FieldExpected, value)
}

func expectedRobotsOf(value attr.Value) ([]model.RobotName, error) {
	names, _ := value.(types.Set)
	return elementsOf(names, lowerOf[model.RobotName]), nil
}

func expectedRepositoriesOf(value attr.Value) (map[spec.Repository]map[model.Username]model.Role, error) {
	entries, _ := fieldsOf(value)
	repositories := map[spec.Repository]map[model.Username]model.Role{}
	for _, written := range model.SortedKeys(entries) {
		repository, err := spec.ParseRepository(written)
		if err != nil {
			return nil, err
		}
		if _, isRepeated := repositories[repository]; isRepeated {
			return nil, fmt.Errorf("%s is listed twice, in different case: merge the entries", repository)
		}
		if repositories[repository], err = rolesOf(inspect.FieldExpectedRepositories, entries[written]); err != nil {
			return nil, err
		}
	}
	return repositories, nil
}

// expectedUsersOf returns nil for a null map.
func expectedUsersOf(entries map[string]expectedUserModel) (users map[model.Username]inspect.ExpectedUser, _ error) {
	if entries != nil {
		users = map[model.Username]inspect.ExpectedUser{}
	}
	for written, user := range entries {
		username := lowerOf[model.Username](text(written))
		if _, isRepeated := users[username]; isRepeated {
			return nil, notice.Refuse(fieldExpectedUsers, "A user is listed twice", "%s appears in two spellings. Keep one entry.", username)
		}
		users[username] = inspect.ExpectedUser{
			Email: user.Email.ValueString(), ExternalID: user.ExternalID.ValueString(), Technical: user.Technical.ValueBool(),
		}
	}
	return users, nil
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
	if group.Role, err = model.ParseRoleName(textOf[string](fields["role"])); err != nil {
		return group, err
	}
	if fields["people"] == nil || fields["people"].IsNull() {
		return group, nil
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

// fieldsOf reads a map or an object. A null one has none, like a member list's groups where it has no such attribute.
func fieldsOf(value attr.Value) (fields map[string]attr.Value, ok bool) {
	switch typed := value.(type) {
	case types.Map:
		return typed.Elements(), true
	case types.Object:
		return typed.Attributes(), true
	}
	return nil, value.IsNull()
}
