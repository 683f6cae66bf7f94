package confluence_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestMemberListsUseTheCheaperWayToResolveKeys(t *testing.T) {
	t.Parallel()
	const people, projects, membersEach = 5000, 200, 25
	f := start(t, confluencesim.Options{})
	f.addUsers(people)
	var specs []tool.ProjectSpec
	for p := range projects {
		key := fmt.Sprintf("P%d", p)
		specs = append(specs, tool.ProjectSpec{Name: tool.ProjectName(key)})
		require.NoError(t, f.AddSpace(key, confluencesim.AdminLogin))
		for m := range membersEach {
			require.NoError(t, f.GiveRole(key, fmt.Sprintf("user%d", p*membersEach+m), "developer"))
		}
	}
	plan := func(specs []tool.ProjectSpec, members int) func() {
		client := f.NewRun()
		return func() {
			require.NoError(t, tool.Do(specs, func(spec tool.ProjectSpec) error {
				assert.NoError(t, errorOf(client.ReadProject(f.Ctx(), spec)))
				memberList, err := client.MemberList(f.Ctx(), spec.Name)
				if assert.Len(t, memberList.Members, members+1) {
					assert.Regexp(t, `^user\d+$`, memberList.Members[members].Login)
				}
				return err
			}))
		}
	}
	const listing = people/200 + 1
	assert.LessOrEqual(t, len(f.Sent(plan(specs, membersEach))), 2*projects+2*listing+1)

	f.Ensure(pay)
	for m := range 3 {
		require.NoError(t, f.GiveRole("PAY", fmt.Sprintf("user%d", m), "viewer"))
	}
	assert.Len(t, f.Sent(plan([]tool.ProjectSpec{pay}, 3)), 2+1+3, "the space, a sample of users, and one look-up each")
}

func TestNewMemberTakesTwoRequests(t *testing.T) {
	f := start(t, confluencesim.Options{})
	ada := f.addUser("ada")
	f.Ensure(pay)
	client, own := f.NewRun(), "/rest/api/space/PAY/permissions/user/"+ada.ID
	assert.Equal(t, []string{"PUT " + own + "/grant", "GET " + own}, f.Sent(func() {
		require.NoError(t, errorOf(client.SetRole(f.Ctx(), pay.Name, ada, nil, model.Admin)))
	}))
}

func TestJoinersOfALiveSpaceTakeOneRequestEach(t *testing.T) {
	for _, lacksRoute := range []bool{false, true} {
		f := start(t, confluencesim.Options{NoBulkPermissions: lacksRoute})
		ada, bob := f.addUser("ada"), f.addUser("bob")
		f.Ensure(pay)
		client := f.NewRun()
		require.NoError(t, setRole(f.Ctx(), client, ada, model.Developer))
		// The run does not know of this, and must not leave it.
		require.NoError(t, f.GiveRole("PAY", "bob", "master"))
		sent := f.Sent(func() { require.NoError(t, errorOf(client.SetRole(f.Ctx(), pay.Name, bob, nil, model.Viewer))) })
		assert.Equal(t, lacksRoute, len(sent) > 1, sent)
		assert.Len(t, f.Permissions("PAY", "ada"), 5)
		assert.Equal(t, []string{"All: View"}, f.Permissions("PAY", "bob"))
	}
}

func TestAJoinerGetsInWhereTheOneStepRouteDoesNothing(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	f.Answer(http.MethodPost, "/permissions", http.StatusOK, "")
	client := f.NewRun()
	for _, login := range []string{"ada", "bob"} {
		require.NoError(t, setRole(f.Ctx(), client, f.addUser(login), model.Viewer))
		assert.True(t, f.CanRead("PAY", login))
	}
}
