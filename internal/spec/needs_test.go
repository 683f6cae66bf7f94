package spec_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

func TestOnlyAnothersPasswordIsAnEditOfTheirAccount(t *testing.T) {
	var change spec.UserChange
	change.Before, change.After = &spec.User{Username: "ada"}, &spec.User{Username: "ada", PasswordVersion: "2"}
	assert.Equal(t, access.Needs{model.ChangeOwnPassword}, change.Needs("ada"))
	assert.Equal(t, access.Needs{model.ChangeOwnPassword, model.EditUser}, change.Needs("ken"))
}

func TestAMemberWhoChangesToolsIsAddedAndRemoved(t *testing.T) {
	in := func(name model.ToolName) *spec.MemberList {
		return new(spec.Member{Username: "ada", Role: model.Viewer, Tools: model.Tools{name}}.AsList())
	}
	assert.Empty(t, spec.MemberListNeeds(spec.MemberListChange{Before: in("gitea"), After: in("gitea")}))
	assert.Equal(t, access.Needs{model.AddMember, model.RemoveMember}, spec.MemberListNeeds(spec.MemberListChange{Before: in("gitea"), After: in("jira")}))
}
