package reconcile_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

func TestThePlanNamesWhoWritesAgainInAProjectThatWasRetiredElsewhere(t *testing.T) {
	e := start(t, "harbor")
	user, project := e.user(newUsername()), e.project(newKey())
	c := config{users: []spec.User{user}, projects: []spec.Project{project}}
	c.members = []spec.Member{e.member(project.Key, user.Username, model.Developer)}
	e.converge(c)
	project.Retired, project.Adopt = true, true
	e.sibling().converge(config{projects: []spec.Project{project}})
	require.False(t, e.Servers["harbor"].CanWrite(string(project.Key), string(user.Username)))

	require.NotEmpty(t, e.changes(c))
	assert.True(t, slices.ContainsFunc(e.record().Operations, func(operation access.Operation) bool {
		return operation.Reason == access.Reactivated && operation.Principal() == access.User(user.Username)
	}))
}
