package jira_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestHiddenContentIsContent(t *testing.T) {
	addIssue := func(f *fixture) { require.NoError(f, f.AddContent("PAY")) }
	for says, arrange := range map[string]func(*fixture){
		"1 issue":     addIssue,
		"1 component": func(f *fixture) { f.byHand("POST /component", `{"project":"PAY","name":"api"}`) },
		"1 version":   func(f *fixture) { f.byHand("POST /version", `{"project":"PAY","name":"1.0"}`) },
		"may not browse": func(f *fixture) {
			addIssue(f)
			require.NoError(f, f.TakeRoles("PAY", "provisioner"))
		},
		"issue security scheme":   func(f *fixture) { f.byHand("PUT /project/PAY", `{"issueSecurityScheme":10000}`) },
		"the project is archived": func(f *fixture) { f.byHand("PUT /project/PAY/archive", "") },
		"such as PAY-2": func(f *fixture) {
			addIssue(f)
			addIssue(f)
			f.byHand("DELETE /issue/PAY-1", "")
			f.Ensure(simtest.Retired(pay))
			assert.Equal(f, []string{"1 issue"}, f.content(pay))
			f.Ensure(pay)
		},
	} {
		t.Run(says, func(t *testing.T) {
			f := start(t, jirasim.Options{RestoreSkipsIndex: true})
			f.Ensure(pay)
			require.Empty(t, f.content(pay))
			arrange(f)
			assert.Empty(t, f.Written(func() { assert.Contains(t, strings.Join(f.content(pay), ", "), says) }))
		})
	}
}

func TestArchivedProjectIsCountedBeforeItIsDeleted(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(simtest.Retired(pay))
	require.Empty(t, f.content(pay))

	f.byHand("PUT /project/PAY/restore", "")
	require.NoError(t, f.AddContent("PAY"))
	require.NoError(t, f.AddContent("PAY"))
	f.byHand("DELETE /issue/PAY-1", "")
	f.byHand("PUT /project/PAY/archive", "")
	require.ErrorIs(t, f.NewRun().DeleteProject(t.Context(), pay, false), tool.ErrRefused)
	assert.True(t, f.HasContent("PAY"))
	assert.True(t, f.IsArchived("PAY"))
}

func TestUnfinishedProjectIsCountedBeforeItIsDeleted(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.answer("POST /project/PAY/role", http.StatusServiceUnavailable, "")
	require.Error(t, f.NewRun().EnsureProject(t.Context(), pay))
	f.StopIntercepting()
	require.NoError(t, f.AddContent("PAY"))
	require.ErrorIs(t, f.NewRun().DeleteProject(t.Context(), pay, false), tool.ErrRefused)
	assert.True(t, f.HasContent("PAY"))
}

func TestStorage(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	for range 1001 {
		require.NoError(t, f.AddContent("PAY"))
	}
	bytes, err := f.NewRun().Storage(t.Context(), pay)
	require.NoError(t, err)
	assert.EqualValues(t, 1001*4096, bytes)

	f.Ensure(simtest.Retired(pay))
	_, err = f.NewRun().Storage(t.Context(), pay)
	require.ErrorIs(t, err, tool.ErrUnsupported)
}

func TestAGatewaysNotFoundDoesNotRuleOutHiddenIssues(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	f.answer("GET /project/PAY/issuesecuritylevelscheme", http.StatusNotFound, "no such route")
	_, err := f.NewRun().Content(f.Ctx(), pay)
	require.ErrorContains(t, err, "404")
}
