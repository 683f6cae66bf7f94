package inspect

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Expected says who should be in which project.
type Expected struct {
	// Members leaves a project that it lacks free to have any.
	Members   map[model.Key]map[model.Username]model.Role
	ExpiresAt map[model.Key]map[model.Username]model.Date
	Groups    map[model.Key]map[model.Group]spec.ListedGroup
	// Repositories leaves a project that it lacks free to have any repository members that the provider made.
	Repositories map[model.Key]map[spec.Repository]map[model.Username]model.Role
	// Robots is nil where all of the provider's own are expected.
	Robots map[model.Key][]model.RobotName
	// Users is nil where accounts are not compared with their users.
	Users    map[model.Username]ExpectedUser
	Accepted []Acceptance
}

// ExpectedUser is what tells a person's account from a namesake's. Either fact may be empty.
type ExpectedUser struct {
	Email      string
	ExternalID string
	// Technical marks a user whose account is meant to be local.
	Technical bool
}

// The attributes of devops_audit that its errors point to.
const (
	FieldExpected             tool.Field = "expected"
	FieldExpectedGroups       tool.Field = "expected_groups"
	FieldExpectedRepositories tool.Field = "expected_repositories"
)

// keys lists the projects that it names.
func (x Expected) keys() []model.Key {
	keys := slices.Concat(
		model.SortedKeys(x.Members), model.SortedKeys(x.ExpiresAt), model.SortedKeys(x.Groups),
		model.SortedKeys(x.Repositories), model.SortedKeys(x.Robots),
	)
	slices.Sort(keys)
	return slices.Compact(keys)
}

// people lists everyone who may be a direct member of the project. It can repeat a name.
func (x Expected) people(key model.Key) []model.Username {
	people := model.SortedKeys(x.Members[key])
	for _, group := range x.Groups[key] {
		people = append(people, group.People...)
	}
	return people
}

// usernames lists everyone whom it names in the project, repository members too. It can repeat a name.
func (x Expected) usernames(key model.Key) []model.Username {
	usernames := x.people(key)
	for _, members := range x.Repositories[key] {
		usernames = append(usernames, model.SortedKeys(members)...)
	}
	return usernames
}

func (x Expected) isInGroup(key model.Key, username model.Username) bool {
	for _, group := range x.Groups[key] {
		if slices.Contains(group.People, username) {
			return true
		}
	}
	return false
}

// checkExpected refuses what no apply could have made, since it would only show as a finding for ever.
func (in Inspector) checkExpected(x Expected) error {
	for _, key := range x.keys() {
		if err := in.checkRoles(FieldExpected, x.Members[key]); err != nil {
			return err
		}
		for _, group := range x.Groups[key] {
			if err := in.CheckRole(FieldExpectedGroups, group.Role); err != nil {
				return err
			}
		}
		for repository, members := range x.Repositories[key] {
			if err := cmp.Or(in.checkRepositoryTool(repository), in.checkRoles(FieldExpectedRepositories, members)); err != nil {
				return err
			}
		}
		if err := x.checkDates(key); err != nil {
			return err
		}
	}
	return nil
}

func (in Inspector) checkRoles(field tool.Field, members map[model.Username]model.Role) error {
	for _, username := range model.SortedKeys(members) {
		if err := in.CheckRole(field, members[username]); err != nil {
			return err
		}
	}
	return nil
}

func (in Inspector) checkRepositoryTool(repository spec.Repository) error {
	if session.ToolsThatCan[tool.RepositoryMembers](in.Set).Has(repository.Tool) {
		return nil
	}
	return notice.Refuse(FieldExpectedRepositories, "The tool has no repository members",
		"%s: the provider has no tool %q that gives roles on single repositories. Check the spelling, and the provider block.",
		repository, repository.Tool)
}

func (x Expected) checkDates(key model.Key) error {
	if _, hasMembers := x.Members[key]; !hasMembers {
		return nil
	}
	for _, username := range model.SortedKeys(x.ExpiresAt[key]) {
		isExpected := x.Members[key][username] != model.NoRole
		for _, members := range x.Repositories[key] {
			isExpected = isExpected || members[username] != model.NoRole
		}
		if !isExpected {
			return notice.Refuse(notice.FieldExpiresAt, "A date for someone who is not expected",
				"%s has a date in %s, but is not in expected or expected_repositories. Check the spelling.", username, key)
		}
	}
	return nil
}
