package gitea_test

import (
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/tool/gitea"
)

func TestConformance(t *testing.T) {
	f := start(t)
	conformance.Run(t, conformance.Subject{Kind: gitea.Kind(), Options: f.Options, Backstage: f.server})
}

func TestTeamsEqualTheRoleModel(t *testing.T) {
	var table map[model.Role]struct {
		Team        string
		Permissions []string
	}
	data, err := os.ReadFile("testdata/roles.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &table))
	f := start(t)
	_, key := f.addProject()
	teams := f.server.Teams(key)
	require.Len(t, teams, len(table)+1, "the four, and Owners")

	for role, row := range table {
		assert.Equal(t, row.Team, gitea.Kind().Roles[role].Name)
		assert.Equal(t, row.Permissions, gitea.Kind().Roles[role].Permissions)
		team, access := teams[slices.IndexFunc(teams, func(team giteaserver.Team) bool { return team.Name == row.Team })], "read"
		if slices.Contains(row.Permissions, "Write") {
			access = "write"
		}
		units := giteaserver.Units(access)
		units["repo.ext_issues"], units["repo.ext_wiki"] = "read", "read"
		assert.Equal(t, units, team.Units, role)
		assert.Equal(t, slices.Contains(row.Permissions, "Repository create"), team.CreatesRepos, role)
		assert.NotContains(t, []string{"admin", "owner"}, team.Permission, role)
	}
}
