package bitbucket_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestGroupsThatCannotHoldARole(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject()
		require.NoError(t, f.AddGroup("team-of-others"))
		require.NoError(t, f.GrantGroup("PAY", "stash-users"))
		f.useToken()
		groups := as[tool.Groups](f)
		for _, name := range []tool.GroupName{"Stash-Users", "devops-locked.group.team"} {
			require.ErrorAs(t, simtest.GroupError(f.Ctx(), groups, name), new(*tool.RuleError))
		}
		require.NoError(t, simtest.GroupError(f.Ctx(), groups, "team-of-others"))
		require.ErrorIs(t, simtest.GroupError(f.Ctx(), groups, "team"), tool.ErrNotFound)
		_, err := groups.SetGroupRole(f.Ctx(), pay.Name, "team", nil, model.Viewer)
		require.ErrorIs(t, err, tool.ErrNotFound)

		memberList, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
		require.NoError(t, err)
		assert.Empty(t, memberList.Groups)
	})
}

func TestRemovedGroupLosesItsRepositoriesWhateverFails(t *testing.T) {
	failEachWrite(t, contrary, func(t *testing.T, f *fixture) (func(tool.Tool) error, func()) {
		f.addProject("api")
		f.addPerson("ada")
		require.NoError(t, f.AddGroup("team", "ada"))
		require.NoError(t, f.GrantGroup("PAY", "team"))
		f.byHand("PUT /projects/PAY/repos/api/permissions/groups?name=team&permission=REPO_ADMIN")
		remove := func(tool.Tool) error {
			if err := simtest.RevokeGroupAbove(f.Ctx(), f.NewRun(), pay.Name, "team", model.NoRole); err != nil {
				return err
			}
			return as[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: "team"})
		}
		return remove, func() {
			if len(f.GroupRoles("PAY", "team")) > 0 {
				require.NoError(t, remove(nil))
			}
			assert.False(t, f.CanRead("PAY", "ada"))
		}
	})
}

func TestPeopleInAGroupAreToldOnlyWhereNoneCanBeNested(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addPerson("ada")
	require.NoError(t, f.AddGroup("team", "ada"))
	people, err := as[tool.GroupReader](f).PeopleIn(f.Ctx(), "team")
	require.NoError(t, err)
	assert.Equal(t, tool.WithoutLimit([]tool.Login{"ada"}), people)

	f.addDirectoryUser("bob", "")
	_, err = as[tool.GroupReader](f).PeopleIn(f.Ctx(), "team")
	require.ErrorIs(t, err, tool.ErrUnsupported)
}

func TestAGroupsGrantIsRevokedAlone(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api", "web")
	require.NoError(t, f.AddGroup("team"))
	f.byHand("PUT /projects/PAY/repos/api/permissions/groups?name=team&permission=REPO_ADMIN")
	f.byHand("PUT /projects/PAY/repos/web/permissions/groups?name=team&permission=REPO_READ")
	require.NoError(t, simtest.RevokeGroupAbove(f.Ctx(), f.NewRun(), pay.Name, "Team", model.Viewer))
	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, []string{"REPO_READ on repository web"}, tool.Map(grants, func(g tool.Grant) string { return g.Detail }))
}

func TestDeletedGroupStopsNeitherAReadNorARemoval(t *testing.T) {
	for _, staysListed := range []bool{false, true} {
		f := start(t, bitbucketsim.Options{ListsDeletedGroups: staysListed})
		f.addProject("api")
		require.NoError(t, f.GrantGroup("PAY", "team"))
		f.byHand("PUT /projects/PAY/repos/api/permissions/groups?name=team&permission=REPO_ADMIN")
		require.NoError(t, f.DeleteGroup("team"))
		_, err := as[tool.Groups](f).FindGroup(f.Ctx(), "team")
		require.ErrorIs(t, err, tool.ErrNotFound)
		_, err = as[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, "team", nil, model.Viewer)
		require.ErrorIs(t, err, tool.ErrNotFound)

		client := as[interface {
			tool.Tool
			tool.Groups
		}](f)
		require.NoError(t, client.RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: "team"}))
		members, err := client.MemberList(f.Ctx(), pay.Name)
		require.NoError(t, err)
		assert.Empty(t, members.Groups)
		assert.Equal(t, staysListed, strings.Contains(f.Warned(), "the deleted group team"))
	}
}
