package bitbucket_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestPublicProjectAndEachDefaultPermissionAreDrift(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api")
		f.addPerson("outsider")
		repaired := func(object, value string) {
			project := f.Read(pay)
			assert.Equal(t, value, project.Objects[object])
			assert.Len(t, project.Excess, 1)
			require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), pay))
			assert.Empty(t, f.Actions("PAY", "api", "outsider"), value)
		}
		f.byHand("PUT /projects/PAY", `{"public":true}`)
		repaired("project", "public")
		for _, level := range []string{"PROJECT_READ", "PROJECT_WRITE", "REPO_CREATE", "PROJECT_ADMIN"} {
			f.byHand("POST /projects/PAY/permissions/" + level + "/all?allow=true")
			repaired("default_permission", level)
		}
	})
}

func TestDefaultPermissionRouteNeedNotKnowRepoCreate(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.Answer(http.MethodGet, "/REPO_CREATE/all", http.StatusBadRequest, `{"errors":[{"message":"Unknown permission."}]}`)
	f.addProject()
	assert.True(t, f.IsAsWanted(pay))
}

func TestProjectIsClosedEvenIfItsNameIsTaken(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	f.addPerson("outsider")
	f.byHand("POST /projects", `{"key":"SHOP","name":"Shop"}`)
	require.NoError(t, f.Widen("PAY"))
	renamed := pay
	renamed.Title = "Shop"
	require.NoError(t, f.NewRun().CheckProject(f.Ctx(), renamed))
	f.Ensure(renamed)
	assert.Contains(t, f.Warned(), `no other project is named "Shop"`)
	assert.False(t, f.CanRead("PAY", "outsider"))
}

func TestNothingIsWrittenWhereNothingDiffers(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	for _, spec := range []tool.ProjectSpec{retired, pay} {
		require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), spec))
		for _, request := range f.Sent(func() { require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), spec)) }) {
			assert.Regexp(t, "^GET ", request)
		}
	}
}

func TestNameRules(t *testing.T) {
	f := start(t, bitbucketsim.Options{LongProjectNames: true})
	long := strings.Repeat("n", 81)
	f.byHand("POST /projects", `{"key":"OLD_ONE","name":"`+long+`"}`)
	f.addProject()
	client := f.NewRun()
	broken := func(err error) tool.Field {
		if rule, ok := errors.AsType[*tool.RuleError](err); ok {
			return rule.Field
		}
		require.NoError(t, err)
		return ""
	}
	for _, c := range []struct {
		spec  tool.ProjectSpec
		field tool.Field
	}{
		{tool.ProjectSpec{Name: "NEW", Title: "Pay"}, ""},
		{tool.ProjectSpec{Name: "OLD_ONE", Title: long}, ""},
		{tool.ProjectSpec{Name: "NEW", Title: long}, tool.FieldTitle},
		{tool.ProjectSpec{Name: "NEW", Title: "payments"}, tool.FieldTitle},
		{tool.ProjectSpec{Name: "~ada", Title: "Personal"}, tool.FieldKey},
		{tool.ProjectSpec{Name: tool.ProjectName(strings.Repeat("K", 129)), Title: "Long"}, tool.FieldKey},
		{tool.ProjectSpec{Name: "NEW", Title: "New", Description: strings.Repeat("é", 255)}, ""},
		{tool.ProjectSpec{Name: "NEW", Title: "New", Description: strings.Repeat("😀", 128)}, tool.FieldDescription},
	} {
		assert.Equal(t, c.field, broken(client.CheckProject(f.Ctx(), c.spec)), "%+v", c.spec)
	}

	tooLong := strings.Repeat("x", 256)
	for field, account := range map[tool.Field]tool.NewAccount{
		tool.FieldUsername: {Login: tool.Login(tooLong)},
		tool.FieldEmail:    {Login: "ada", Profile: tool.Profile{Email: tooLong}},
		tool.FieldLastName: {Login: "ada", Profile: tool.Profile{LastName: tooLong}},
	} {
		assert.Equal(t, field, broken(client.CheckAccount(account)))
	}
}

func TestKeptVisibilityLeavesOnlyReading(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		kept := pay
		kept.KeepVisibility = true
		f.addPerson("outsider")
		f.Ensure(kept)
		assert.False(t, f.CanRead("PAY", "outsider"), "a new project is private")

		f.byHand("POST /projects/PAY/permissions/PROJECT_WRITE/all?allow=true")
		assert.False(t, f.IsAsWanted(kept))
		f.Ensure(kept)
		assert.True(t, f.CanRead("PAY", "outsider"))
		assert.False(t, f.CanWrite("PAY", "outsider"))

		f.byHand("PUT /projects/PAY", `{"public":true,"description":"Changed"}`)
		f.Ensure(kept)
		assert.Equal(t, "public", f.Read(pay).Objects["project"])
	})
}

func TestFormerKeyNeverReachesTheRenamedProject(t *testing.T) {
	for _, answer := range []bitbucketsim.FormerKeys{bitbucketsim.Redirected, bitbucketsim.Served} {
		f := start(t, bitbucketsim.Options{FormerKeys: answer})
		f.addProject()
		require.NoError(t, f.RenameProject("PAY", "BILL"))
		client := f.NewRun()
		_, readErr := client.ReadProject(f.Ctx(), pay)
		_, listErr := client.MemberList(f.Ctx(), pay.Name)
		assert.Equal(t, &tool.RenamedError{To: "BILL"}, readErr)
		assert.Equal(t, readErr, listErr)
		assert.Empty(t, f.Written(func() {
			require.ErrorContains(t, client.EnsureProject(f.Ctx(), pay), "leads to the project BILL")
			require.NoError(t, client.DeleteProject(f.Ctx(), pay, true))
		}))
	}
}

func TestStockProjectHasRolesThatNeedNoAppraisal(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addPerson("ada")
	f.addPerson("bob")
	require.NoError(t, f.AddStockProject("PAY", "ada", "bob"))
	memberList, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, []model.Role{model.Admin, model.Developer}, tool.Map(memberList.Members, func(m tool.Member) model.Role { return m.Assignments[0].Role }))
	assert.Empty(t, f.Read(pay).Excess)
}
