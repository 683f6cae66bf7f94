package harbor_test

import (
	"maps"
	"net/http"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool/harbor"
)

type roleModel struct {
	Roles map[model.Role]struct {
		Name string
		ID   int
	} `json:"harbor"`
	Actions map[model.Role][]string `json:"harbor_actions"`
}

// rightsTable ties the role model's actions to Harbor's rights.
type rightsTable struct {
	Needs map[string][]string `json:"needs"`
	// Differs holds the cells where Harbor's fixed roles depart from the role model.
	Differs map[string]map[model.Role][]string `json:"harbor_differs"`
}

func testdata[T any](t *testing.T, name string) T {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	return parse[T](t, data)
}

func (f *fixture) rightsOf(login, scope string) []string {
	return f.rightsWith(login, oldPassword, scope)
}

func (f *fixture) rightsWith(login, secret, scope string) (rights []string) {
	answer := f.send(login, secret, http.MethodGet, "/users/current/permissions?relative=true&scope="+scope, "")
	for _, right := range parse[[]struct{ Resource, Action string }](f, answer.Body.Bytes()) {
		rights = append(rights, right.Resource+" "+right.Action)
	}
	return rights
}

func TestEachRoleHoldsWhatTheRoleModelSays(t *testing.T) {
	facts, rights := testdata[roleModel](t, "role-model.json"), testdata[rightsTable](t, "rights.json")
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	for _, role := range model.Roles() {
		login := string(role) + "1"
		_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, f.addPerson(login), nil, role)
		require.NoError(t, err)

		type membership struct {
			Role int `json:"role_id"`
		}
		assert.Equal(t, []membership{{facts.Roles[role].ID}}, parse[[]membership](t, f.byHand(http.MethodGet, "/projects/pay/members?entityname="+login, "")))
		assert.Empty(t, f.rightsOf(login, "/system"))
		assert.Subset(t, slices.Collect(maps.Keys(rights.Needs)), facts.Actions[role])

		observed := f.rightsOf(login, "/project/2")
		for action, needs := range rights.Needs {
			wanted, differs := rights.Differs[action][role]
			if !differs && slices.Contains(facts.Actions[role], action) {
				wanted = needs
			}
			granted := slices.DeleteFunc(slices.Clone(needs), func(right string) bool { return !slices.Contains(observed, right) })
			assert.ElementsMatch(t, wanted, granted, "%s: %s", role, action)
		}
	}
}

func TestANonMemberCanDoNothing(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	f.addPerson("eve")
	assert.Empty(t, f.rightsOf("eve", "/project/2"))
	assert.Equal(t, http.StatusUnauthorized, f.send("", "", http.MethodGet, "/projects/pay/repositories", "").Code)
}

func TestTheRoleTableIsTheRoleModels(t *testing.T) {
	facts, table := testdata[roleModel](t, "role-model.json"), harbor.Kind().Roles
	assert.Len(t, table, len(model.Roles()))
	for _, role := range model.Roles() {
		assert.Equal(t, facts.Roles[role].Name, table[role].Name)
		assert.ElementsMatch(t, facts.Actions[role], table[role].Permissions)
	}
}
