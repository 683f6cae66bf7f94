package gitea_test

import (
	"fmt"
	"maps"
	"net/http"
	"testing"

	sdk "code.gitea.io/sdk/gitea"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func unitsWith(access string, changes map[string]string) map[string]string {
	units := giteaserver.Units(access)
	maps.Copy(units, changes)
	return units
}

// rights are what Gitea itself tells the person, repository by repository.
func (f fixture) rights(key, login string) (rights []int) {
	f.Helper()
	for _, listed := range f.server.Repositories(key) {
		level := 0
		if repository, err := giteaserver.Get[sdk.Repository](f.server, "/repos/"+key+"/"+listed.Name+"?sudo="+login); err == nil {
			for _, has := range []bool{repository.Permissions.Pull, repository.Permissions.Push, repository.Permissions.Admin} {
				if has {
					level++
				}
			}
		}
		rights = append(rights, level)
	}
	return rights
}

func TestATeamIsWorthWhatItAllows(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	f.addRepository(key, "open", false)
	f.addRepository(key, "secret", true)
	f.do(http.MethodPatch, "/orgs/"+key, fields{"visibility": "limited"})
	for i, c := range []struct {
		team       fields
		chosen     []string
		restricted bool
		worth      tool.EffectiveRole
	}{
		{team: fields{"units_map": unitsWith("write", nil)}, worth: tool.EffectiveRole{Role: model.Developer, Allows: "write on all repositories"}},
		{team: fields{"units_map": unitsWith("read", nil)}, worth: tool.EffectiveRole{Role: model.Viewer, Allows: "read on all repositories"}},
		{
			team:  fields{"units_map": unitsWith("write", nil), "can_create_org_repo": true},
			worth: tool.EffectiveRole{Role: model.Admin, Allows: "write on all repositories (creates repositories)"},
		},
		{
			team:  fields{"units_map": unitsWith("read", nil), "can_create_org_repo": true},
			worth: tool.EffectiveRole{Role: model.Viewer, Exceeds: true, Allows: "read on all repositories (creates repositories)"},
		},
		{team: fields{"permission": "admin"}, worth: tool.EffectiveRole{Role: model.Master, Exceeds: true, Allows: "admin on all repositories"}},
		{team: fields{"permission": "admin"}, chosen: []string{"open"}, worth: tool.EffectiveRole{Exceeds: true, Allows: "admin on 1 chosen repository"}},
		{
			team:  fields{"units_map": unitsWith("write", map[string]string{"repo.wiki": "read"})},
			worth: tool.EffectiveRole{Role: model.Viewer, Exceeds: true, Allows: "write on all repositories (wiki: read)"},
		},
		{
			team:  fields{"units_map": unitsWith("write", map[string]string{"repo.projects": "write"})},
			worth: tool.EffectiveRole{Role: model.Developer, Exceeds: true, Allows: "write on all repositories (projects: write)"},
		},
		{
			team:  fields{"units_map": unitsWith("read", map[string]string{"repo.issues": "none"})},
			worth: tool.EffectiveRole{Exceeds: true, Allows: "read on all repositories (issues: none)"},
		},
		{
			team: fields{"units_map": unitsWith("write", nil)}, chosen: []string{"secret"},
			worth: tool.EffectiveRole{Role: model.Viewer, Exceeds: true, Allows: "write on 1 chosen repository"},
		},
		{
			team: fields{"units_map": unitsWith("write", nil)}, chosen: []string{"secret"}, restricted: true,
			worth: tool.EffectiveRole{Exceeds: true, Allows: "write on 1 chosen repository"},
		},
		{
			team: fields{"units_map": unitsWith("write", nil)}, chosen: []string{"open", "secret"},
			worth: tool.EffectiveRole{Role: model.Developer, Allows: "write on 2 chosen repositories"},
		},
	} {
		name := fmt.Sprint("team", i)
		c.team["name"], c.team["includes_all_repositories"] = name, c.chosen == nil
		f.do(http.MethodPost, "/orgs/"+key+"/teams", c.team)
		for _, repository := range c.chosen {
			f.do(http.MethodPut, "/repos/"+key+"/"+repository+"/teams/"+name, nil)
		}
		login := f.addMember(key, name)
		require.NoError(t, f.server.EditAccount(login, fields{"restricted": c.restricted}))
		client := f.NewRun()
		observed := f.member(client, spec, login).Assignments
		worth, err := f.NewRun().EffectiveRole(f.Ctx(), spec.Name, observed[0])
		require.NoError(t, err)
		assert.Equal(t, worth.Exceeds || c.chosen != nil, worth.Exact != nil, name)
		worth.Exact = nil
		assert.Equal(t, c.worth, worth, name)
		if worth.Role == model.NoRole {
			continue
		}
		before := f.rights(key, login)
		_, err = client.SetRole(f.Ctx(), spec.Name, f.account(login), observed, worth.Role)
		require.NoError(t, err)
		for place, level := range f.rights(key, login) {
			assert.LessOrEqual(t, level, before[place], name)
			assert.True(t, level > 0 && (worth.Exceeds || level == before[place]), name)
		}
	}
}

func TestOwnersAndRoleTeamsKeepTheirRoles(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	require.NoError(t, f.server.AddTeam(key, "readers", "read", false))
	owner, master, reader := f.addMember(key, "Owners"), f.addMember(key, "Master"), f.addMember(key, "readers")
	worth := func(login string) tool.EffectiveRole {
		worth, err := f.NewRun().EffectiveRole(f.Ctx(), spec.Name, f.member(f.NewRun(), spec, login).Assignments[0])
		require.NoError(t, err)
		return worth
	}
	assert.Equal(t, tool.EffectiveRole{Role: model.Admin, Exceeds: true, Allows: "owning the organization"}, worth(owner))
	assert.Equal(t, tool.EffectiveRole{Role: model.Master, Allows: "write on all repositories"}, worth(master))
	assert.Equal(t, model.Viewer, worth(reader).Role, "although there is no repository to gain on")
	f.Ensure(simtest.Retired(spec))
	assert.Equal(t, tool.EffectiveRole{Role: model.Master, Allows: "read on all repositories"}, worth(master))
}

func TestARepairNamesItsGainsAndLosses(t *testing.T) {
	f, spec := start(t), newSpec()
	key, founder := string(spec.Key), f.addPerson()
	require.NoError(t, f.server.AddStockProject(key, founder, f.addPerson()))
	f.addRepository(key, "app", false)
	f.do(http.MethodPost, "/orgs/"+key+"/teams", fields{"name": "developer", "units_map": unitsWith("write", nil)})
	f.do(http.MethodPut, "/repos/"+key+"/app/teams/developer", nil)
	require.NoError(t, f.server.AddTeam(key, "master", "read", false))
	require.NoError(t, f.server.AddTeam(key, "viewer", "write", false))
	f.do(http.MethodPost, "/orgs/"+key+"/teams", fields{
		"name": "admin", "includes_all_repositories": true, "units_map": unitsWith("write", map[string]string{"repo.wiki": "read"}),
	})

	project := f.Read(spec)
	assert.Equal(t, []tool.Grant{
		{Kind: tool.NarrowedRole, Subject: "team Admin", Role: model.Admin, Detail: "write on the wiki of all repositories; creating repositories"},
		{Kind: tool.NarrowedRole, Subject: "team Master", Role: model.Master, Detail: "write on all repositories; write on packages"},
		{Kind: tool.NarrowedRole, Subject: "team Developer", Role: model.Developer, Detail: "write on repository sample"},
	}, project.Shortfall)
	assert.Equal(t, []tool.Grant{
		{Kind: tool.PublicAccess, Subject: "everyone", Detail: "the organization is public, with read on repository app"},
		{Kind: tool.WidenedRole, Subject: "team Viewer", Role: model.Viewer, Detail: "team Viewer has more than its role: write"},
		{Kind: tool.ExtraOwner, Login: tool.Login(founder), Detail: "a place in the team Owners"},
	}, project.Excess)

	for _, spec.KeepVisibility = range []bool{true, false} {
		f.Ensure(spec)
		assert.Empty(t, f.Read(spec).Shortfall)
		assert.Equal(t, spec.KeepVisibility, f.server.CanClone(key+"/app", "", ""))
	}
	for _, team := range f.server.Teams(key) {
		if team.Name == "viewer" {
			assert.Equal(t, "read", team.Units["repo.ext_issues"], "a repaired team")
		}
	}
}
