package harbor_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestRequestsOnALargeServer(t *testing.T) {
	const people, projects, membersEach = 5000, 200, 25
	f := start(t, harborsim.Options{})
	for i := range people {
		require.NoError(t, f.AddAccount(fmt.Sprint("u", i), fmt.Sprintf("u%d@example.com", i), "Ada Example", oldPassword))
	}
	specs := make([]tool.ProjectSpec, projects)
	for i := range specs {
		specs[i].Name = tool.ProjectName(fmt.Sprint("p", i))
		f.byHand(http.MethodPost, "/projects", fmt.Sprintf(`{"project_name":%q}`, specs[i].Name))
		for j := range membersEach {
			require.NoError(t, f.GiveRole(string(specs[i].Name), fmt.Sprint("u", i*membersEach+j), "developer"))
		}
	}
	client := f.NewRun()

	plan := f.Sent(func() {
		require.NoError(t, tool.Do(specs, func(spec tool.ProjectSpec) error {
			_, wantedErr := client.DesiredLayout(f.Ctx(), spec)
			_, readErr := client.ReadProject(f.Ctx(), spec)
			memberList, listErr := client.MemberList(f.Ctx(), spec.Name)
			assert.Len(t, memberList.Members, membersEach+1)
			return errors.Join(wantedErr, readErr, listErr)
		}))
	})
	assert.LessOrEqual(t, len(plan), 2*projects+7, "a member list and a label for each project, and two shared listings")

	assert.Len(t, f.Sent(func() {
		account, err := client.Account(f.Ctx(), "u1")
		require.NoError(t, err)
		_, err = client.SetRole(f.Ctx(), "p7", account, nil, model.Viewer)
		require.NoError(t, err)
	}), 2, "one request finds a person, and one makes them a member")

	cost, err := client.AccountListCost(f.Ctx())
	require.NoError(t, err)
	assert.Len(t, f.Sent(func() {
		accounts, err := client.ListAccounts(f.Ctx())
		require.NoError(t, err)
		assert.Len(t, accounts, people+1)
	}), cost)

	names, err := client.ListProjects(f.Ctx())
	require.NoError(t, err)
	assert.Len(t, names, projects)
}

func TestRequestsOfAFirstApplyAndAnAudit(t *testing.T) {
	f := start(t, harborsim.Options{})
	client := f.NewRun()
	createAndRead := func(spec tool.ProjectSpec) {
		require.NoError(t, client.EnsureProject(f.Ctx(), spec))
		_, err := client.ReadProject(f.Ctx(), spec)
		require.NoError(t, err)
		_, err = client.MemberList(f.Ctx(), spec.Name)
		require.NoError(t, err)
	}
	grantsIn := func(name tool.ProjectName) []tool.Grant {
		grants, err := client.OtherGrants(f.Ctx(), name)
		require.NoError(t, err)
		return grants
	}
	// The first project pays for the reads that all share.
	createAndRead(tool.ProjectSpec{Name: "web"})
	grantsIn("web")

	assert.Len(t, f.Sent(func() { createAndRead(pay) }), 5, "a look, the write, and the project, its quota and its members")
	assert.Len(t, f.Sent(func() { grantsIn(pay.Name) }), 1, "the project's robots")

	require.NoError(t, f.GrantGroup("PAY", "devs"))
	members, err := client.MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	require.Len(t, grantsIn(pay.Name), 1)
	require.NoError(t, as[tool.Groups](f, client).RemoveGroup(f.Ctx(), pay.Name, members.Groups[0]))
	assert.Empty(t, grantsIn(pay.Name), "a write outdates the shared read")
}
