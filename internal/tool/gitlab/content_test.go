package gitlab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestContent(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true, ParentGroup: "platform"})
	spec := f.project("PAY")
	id := f.group(spec.Name).ID
	expect := func(wanted ...string) {
		t.Helper()
		observed, err := f.client.Content(f.Ctx(), spec)
		require.NoError(t, err)
		assert.Equal(t, wanted, observed)
	}
	f.byHand("POST /groups/platform/labels?name=inherited")
	f.byHand("POST /projects/%d/share?group_id=%d&group_access=20", f.repository("platform", "shared"), id)
	deleted := f.subgroup(spec.Name, "deleted")
	f.repository(spec.Name+"/deleted", "old")
	f.byHand("DELETE /groups/%d", deleted)
	expect()

	const project, subgroup = "1 project (platform/PAY/inner/api)", "1 subgroup (platform/PAY/inner)"
	f.subgroup(spec.Name, "inner")
	f.repository(spec.Name+"/inner", "api")
	for _, item := range []string{"variables?key=A&value=1", "variables?key=DEVOPS_CI_GITEA_USERNAME&value=1", "milestones?title=a", "labels?name=a", "epics?title=a", "wikis?title=a"} {
		f.byHand("POST /groups/%d/%s", id, item)
	}
	expect(project, subgroup, "2 CI/CD variables", "1 milestone", "1 label", "1 epic", "1 wiki page")
	require.ErrorIs(t, f.client.DeleteProject(f.Ctx(), spec, false), tool.ErrRefused)
	assert.True(t, f.HasContent("PAY"))

	f.retire(spec)
	expect(project, subgroup, "1 milestone", "1 label", "1 epic", "1 wiki page")
	assert.Contains(t, f.Warned(), "CI/CD variables")
}

func TestStorageCoversTheTreeAndNoNeighbour(t *testing.T) {
	for _, parent := range []string{"", "platform"} {
		f := start(t, gitlabsim.Options{ParentGroup: parent})
		f.repository(f.project("PAYROLL").Name, "other")
		spec := f.project("PAY")
		f.repository(spec.Name, "one")
		f.subgroup(spec.Name, "inner")
		f.repository(spec.Name+"/inner", "two")
		bytes, err := f.client.Storage(f.Ctx(), spec)
		require.NoError(t, err)
		assert.EqualValues(t, 2*40_960, bytes)
	}
}
