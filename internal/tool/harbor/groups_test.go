package harbor_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	groupsBase = ",ou=groups,dc=example,dc=com"
	devsDN     = "cn=Devs" + groupsBase
)

// startWithDevs has PAY, and in the directory the group Devs with ada, who has never logged in.
func startWithDevs(t *testing.T, robot bool) *fixture {
	t.Helper()
	f := start(t, harborsim.Options{AuthMode: harborsim.LDAPAuth, Robot: robot})
	f.AddToDirectory("ada", oldPassword)
	require.NoError(t, f.AddGroup("Devs", "ada"))
	f.Ensure(pay)
	return f
}

func (f *fixture) giveGroup(name tool.GroupName, role model.Role) {
	f.Helper()
	_, err := newRunAs[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, name, nil, role)
	require.NoError(f, err)
}

func (f *fixture) checkGroup(name tool.GroupName) error {
	return simtest.GroupError(f.Ctx(), newRunAs[tool.Groups](f), name)
}

func (f *fixture) aliasOf(name tool.GroupName) tool.GroupName {
	f.Helper()
	group, err := newRunAs[tool.Groups](f).FindGroup(f.Ctx(), name)
	require.NoError(f, err)
	return group.Alias
}

func (f *fixture) groupsOfPay() []tool.Group {
	f.Helper()
	memberList, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return memberList.Groups
}

func TestAGroupHoldsJustWhatAMemberWithItsRoleDoes(t *testing.T) {
	f := startWithDevs(t, true)
	bob := f.addPerson("bob")
	for _, role := range model.Roles() {
		f.giveGroup("devs", role)
		_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, bob, nil, role)
		require.NoError(t, err)
		require.NotEmpty(t, f.rightsOf("bob", "/project/2"))
		assert.Equal(t, f.rightsOf("bob", "/project/2"), f.rightsOf("ada", "/project/2"), role)
	}
}

func TestAGroupGoesByItsNameOrItsDNInAnyCase(t *testing.T) {
	t.Parallel()
	for _, name := range []tool.GroupName{"DEVS", devsDN, tool.GroupName(strings.ToUpper(devsDN))} {
		f := startWithDevs(t, true)
		for _, role := range []model.Role{model.Admin, model.Viewer} {
			require.NoError(t, f.checkGroup(name))
			f.giveGroup(name, role)
			assert.Equal(t, []sim.Role{sim.Role(role)}, f.GroupRoles("PAY", "Devs"))
		}
		groups := f.groupsOfPay()
		require.Len(t, groups, 1)
		assert.EqualValues(t, "Devs", groups[0].Name)
		assert.True(t, groups[0].Alias.Is(devsDN))
		assert.True(t, f.CanRead("PAY", "ada"))

		require.NoError(t, newRunAs[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: name}))
		assert.False(t, f.CanRead("PAY", "ada"))
	}
}

func TestAMissingGroupIsToldFromAnOutageOfTheDirectory(t *testing.T) {
	f := startWithDevs(t, false)
	for _, name := range []tool.GroupName{"dev", "cn=nope" + groupsBase, "uid=ada,ou=people,dc=example,dc=com"} {
		assert.ErrorIs(t, f.checkGroup(name), tool.ErrNotFound, name)
	}
	simtest.RequireRule(t, f.checkGroup("cn=devs, ou=groups, dc=example, dc=com"), tool.FieldGroup, devsDN)

	f.giveGroup("devs", model.Viewer)
	f.Answer(http.MethodGet, "/ldap/groups/search", http.StatusInternalServerError, `{"errors":[{"code":"UNKNOWN","message":"internal server error"}]}`)
	for _, name := range []tool.GroupName{"dev", "cn=nope" + groupsBase} {
		err := f.checkGroup(name)
		require.Error(t, err)
		assert.NotErrorIs(t, err, tool.ErrNotFound)
	}
	require.NoError(t, newRunAs[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, f.groupsOfPay()[0]), "a removal needs no directory")
	assert.False(t, f.CanRead("PAY", "ada"))
}

func TestANameThatAProjectsAdminChoseGivesNothing(t *testing.T) {
	const guestsDN = "cn=guests" + groupsBase
	f := startWithDevs(t, false)
	f.AddToDirectory("eve", oldPassword)
	require.NoError(t, f.AddGroup("guests", "eve"))
	f.byHand(http.MethodPost, "/projects/pay/members", fmt.Sprintf(`{"role_id":3,"member_group":{"ldap_group_dn":%q,"group_name":"Devs"}}`, guestsDN))

	assert.EqualValues(t, guestsDN, f.groupsOfPay()[0].Name)
	assert.True(t, f.aliasOf("devs").Is(devsDN))
	assert.True(t, f.aliasOf("guests").Is(guestsDN))
	assert.Equal(t, f.aliasOf("guests"), f.groupsOfPay()[0].Alias)
	f.giveGroup(devsDN, model.Developer)
	assert.True(t, f.CanWrite("PAY", "ada"))
	assert.False(t, f.CanWrite("PAY", "eve"))
}

func TestOfTwoRowsForOneDNTheOneThatCountsGetsTheRole(t *testing.T) {
	f := startWithDevs(t, false)
	for _, name := range []string{"older", "Devs"} {
		f.byHand(http.MethodPost, "/usergroups", fmt.Sprintf(`{"group_name":%q,"group_type":1,"ldap_group_dn":%q}`, name, devsDN))
	}
	f.giveGroup(devsDN, model.Developer)
	assert.True(t, f.CanWrite("PAY", "ada"))
}

func TestMemberListsWorkWithoutTheRightToReadGroups(t *testing.T) {
	f := startWithDevs(t, false)
	f.giveGroup("devs", model.Viewer)
	f.useRobot(readingSystemRights, leastProjectRights)
	assert.EqualValues(t, "Devs", f.groupsOfPay()[0].Name)
	simtest.RequireRule(t, f.checkGroup("devs"), tool.FieldGroup, "the rights that the Harbor guide lists")
}

func TestTheDirectorysAdministratorsAreNamed(t *testing.T) {
	f := startWithDevs(t, false)
	f.byHand(http.MethodPut, "/configurations", fmt.Sprintf(`{"ldap_group_admin_dn":%q}`, devsDN))
	assert.True(t, f.CanWrite("PAY", "ada"))
	assert.Equal(t, []tool.Grant{{
		Kind: tool.GroupGrant, Subject: devsDN, Group: devsDN, Inherited: true, Detail: "system administrator, with every right in every project",
	}}, f.otherGrants())
}

func TestAnInterruptedGroupGrantIsFinished(t *testing.T) {
	t.Parallel()
	sweep(t, scenario{
		mode: harborsim.LDAPAuth,
		prepare: func(f *fixture) {
			require.NoError(f, f.AddGroup("Devs"))
			f.Ensure(pay)
		},
		work: func(f *fixture, client tool.Tool) error {
			_, err := as[tool.Groups](f, client).SetGroupRole(f.Ctx(), pay.Name, devsDN, nil, model.Master)
			return err
		},
		check: func(f *fixture, failed bool) {
			if failed {
				f.giveGroup(devsDN, model.Master)
			}
			assert.Equal(f, []sim.Role{"master"}, f.GroupRoles("PAY", "Devs"))
		},
	})
}
