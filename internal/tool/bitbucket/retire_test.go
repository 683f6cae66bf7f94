package bitbucket_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
)

var retiredRepositories = map[string]bitbucketsim.Repository{
	"api":    {Archived: true, Labels: []string{"backend", "devops-retired"}},
	"web":    {Archived: true, Labels: []string{"devops-retired"}},
	"legacy": {Archived: true},
}

// addMixedProject makes PAY with two live repositories, and one that its owners have archived.
func (f *fixture) addMixedProject() map[string]bitbucketsim.Repository {
	f.addProject("api", "web", "legacy")
	f.byHand("POST /projects/PAY/repos/api/labels", `{"name":"backend"}`)
	f.byHand("PUT /projects/PAY/repos/legacy", `{"archived":true}`)
	return f.Repositories("PAY")
}

func TestReactivatingRestoresOnlyWhatWasLive(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		before := f.addMixedProject()
		assert.True(t, f.IsAsWanted(pay))
		require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), retired))
		assert.Equal(t, retiredRepositories, f.Repositories("PAY"))
		assert.Equal(t, new(true), f.Read(pay).Retired)
		assert.Equal(t, "2 retired", f.Read(pay).Objects["repositories"])

		require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), pay))
		assert.Equal(t, before, f.Repositories("PAY"))
	})
}

func TestRepositoryMadeInARetiredProjectIsDrift(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), retired))
	assert.Nil(t, f.Read(retired).Retired)
	assert.NotEmpty(t, f.Read(retired).WriteGaps())

	f.byHand("POST /projects/PAY/repos", `{"name":"late"}`)
	assert.Equal(t, "1 not archived", f.Read(retired).Objects["repositories"])
	require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), retired))
	assert.True(t, f.Repositories("PAY")["late"].Archived)
}

func TestOpenPullRequestHoldsUpOnlyItsRepository(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	before := f.addMixedProject()
	f.byHand("POST /projects/PAY/repos/api/pull-requests", `{"title":"Change"}`)
	for range 2 {
		f.Ensure(retired)
	}
	assert.Contains(t, f.Warned(), "api is not archived: merge or decline")
	assert.Equal(t, "still writable: 1 repository with open pull requests", f.Read(retired).Objects["repositories"])
	assert.True(t, f.Repositories("PAY")["web"].Archived)
	assert.False(t, f.IsAsWanted(retired))

	require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), pay))
	assert.Equal(t, before, f.Repositories("PAY"))
}

func TestRepositoryThatCannotBeMarkedIsArchivedWithAWarning(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	f.Answer(http.MethodPost, "/labels", http.StatusBadRequest, `{"errors":[{"message":"Too many labels."}]}`)
	f.Ensure(retired)
	assert.True(t, f.Repositories("PAY")["api"].Archived)
	assert.Contains(t, f.Warned(), "reactivating will not unarchive it")
	assert.Contains(t, f.Warned(), "Too many labels.")
}

func TestArchivingThatDoesNothingIsNoSuccess(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	f.Answer(http.MethodPut, "/repos/api", http.StatusCreated, f.byHand("GET /projects/PAY/repos/api"))
	require.ErrorContains(t, f.NewRun().EnsureProject(f.Ctx(), retired), "did not change")
}
