package jira_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestKeptVisibilityOpensOnlyThatProjectForReading(t *testing.T) {
	t.Parallel()
	spec := pay
	spec.KeepVisibility = true
	sweep(t,
		func(f *fixture) {
			f.person("outsider")
			f.Ensure(specOf("SECRET"))
			f.handMadeProject("provisioner")
		},
		func(f *fixture, client tool.Tool) error { return client.EnsureProject(f.Context(), spec) },
		func(f *fixture) {
			assert.True(f, f.CanRead("PAY", "outsider"))
			assert.False(f, f.CanRead("SECRET", "outsider"))
		},
		func(f *fixture) {
			assert.Equal(f, []string{"BROWSE_PROJECTS"}, f.Permissions("PAY", "outsider"))
			assert.False(f, f.CanRead("PAY", ""))
		})
}

func TestKeptVisibilityOutlastsRetirementAndEndsWithTheSetting(t *testing.T) {
	t.Parallel()
	f := start(t, jirasim.Options{TemplateRequired: true, TemplateOverridesScheme: true})
	f.person("outsider")
	spec := pay
	spec.KeepVisibility = true
	f.Ensure(spec)
	assert.False(t, f.CanRead("PAY", "outsider"), "a new project is private")

	require.NoError(t, f.Widen("PAY"))
	for _, step := range []tool.ProjectSpec{spec, simtest.Retired(spec), spec} {
		f.Ensure(step)
		f.requireNoDrift(step)
	}
	assert.True(t, f.CanRead("PAY", "outsider"))
	assert.Equal(t, []string{"public_access every user of Jira"}, losers(f.Read(pay).Excess))
	f.Ensure(pay)
	assert.False(t, f.CanRead("PAY", "outsider"))
}
