package reconcile_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/journal"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// crowd declares a project and some users, in order of name, and a member list that lists none of them.
func (e *engine) crowd(size int) (c config, memberList spec.MemberList, usernames []model.Username) {
	for range size {
		usernames = append(usernames, newUsername())
	}
	slices.Sort(usernames)
	for _, username := range usernames {
		c.users = append(c.users, e.user(username))
	}
	c.projects = []spec.Project{e.project(newKey())}
	e.converge(c)
	return c, spec.MemberList{Key: c.projects[0].Key, Tools: e.Tools, Members: map[model.Username]model.Role{}}, usernames
}

func (c config) with(memberList spec.MemberList) config {
	c.memberLists = []spec.MemberList{memberList}
	return c
}

func TestAMemberListRemovesOnlyWhomItsPlanNamed(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, _ model.ToolName, server *sandbox.Server) {
		c, memberList, people := e.crowd(4)
		listed, stranger, ignored, latecomer := people[0], people[1], people[2], people[3]
		key := string(memberList.Key)
		holds := func(username model.Username) bool { return len(server.Roles(key, string(username))) > 0 }
		require.NoError(t, server.GiveRole(key, string(stranger), "admin"))
		require.NoError(t, server.GiveRole(key, string(ignored), "viewer"))
		memberList.Members[listed], memberList.Ignore = model.Admin, []model.Username{ignored}

		e.settings.Journal = journal.Journal(t.TempDir())
		change := spec.MemberListChange{After: &memberList}
		plan, err := e.newRun().PlanMembers(e.ctx, change)
		require.NoError(t, err)
		assert.Equal(t, []access.Principal{access.User(stranger)}, plan.Removals)
		require.NoError(t, server.GiveRole(key, string(latecomer), "viewer"))
		_, err = e.newRun().ApplyMembers(e.ctx, change)
		require.NoError(t, err)
		assert.Equal(t, []bool{true, false, true, true}, []bool{holds(listed), holds(stranger), holds(ignored), holds(latecomer)})

		e.converge(c.with(memberList))
		assert.False(t, holds(latecomer))

		require.NoError(t, server.GiveRole(key, string(stranger), "viewer"))
		e.converge(c)
		assert.Equal(t, []bool{false, true, true}, []bool{holds(listed), holds(stranger), holds(ignored)}, "destroy removes only the listed")
	})
}

func TestAMemberListLimitsRemovals(t *testing.T) {
	e := start(t, "harbor")
	c, memberList, people := e.crowd(20)
	keep := func(n int) config {
		memberList.Members = map[model.Username]model.Role{}
		for _, username := range people[:n] {
			memberList.Members[username] = model.Developer
		}
		return c.with(memberList)
	}
	e.converge(keep(20))
	e.refusedUntouched(keep(14), "remove 6 of the 20 members")
	e.converge(keep(15))
	e.refusedUntouched(keep(11), "the limit is 3")
	memberList.MaxRemovals = new(4)
	e.converge(keep(11))
	memberList.MaxRemovals = new(0)
	e.refusedUntouched(keep(10), "max_removals = 1")

	e.converge(c)
	assert.Empty(t, e.Servers["harbor"].Roles(string(memberList.Key), string(people[0])), "a destroy is not limited")
}

func TestAMemberListAddsBeforeItRemoves(t *testing.T) {
	e := start(t, "gitlab")
	c, memberList, people := e.crowd(2)
	memberList.Members = map[model.Username]model.Role{people[0]: model.Admin}
	e.converge(c.with(memberList))

	e.ResetProxies()
	memberList.Members = map[model.Username]model.Role{people[1]: model.Admin}
	e.converge(c.with(memberList))
	writes := slices.DeleteFunc(e.Writes(), func(r proxy.Request) bool { return !strings.Contains(r.URI, "/members") })
	require.Len(t, writes, 2)
	assert.Equal(t, []string{http.MethodPost, http.MethodDelete}, []string{writes[0].Method, writes[1].Method})
}

func TestMovingFromMemberResourcesToAMemberList(t *testing.T) {
	e := start(t, "harbor")
	c, memberList, people := e.crowd(2)
	c.members = []spec.Member{e.member(memberList.Key, people[0], model.Admin), e.member(memberList.Key, people[1], model.Viewer)}
	e.converge(c)

	memberList.Members[people[0]] = model.Admin
	e.refusedUntouched(c.with(memberList), "both devops_project_members and devops_project_member")
	c.members = nil
	e.converge(c.with(memberList))
	assert.Equal(t, "admin", model.Join(e.Servers["harbor"].Roles(string(memberList.Key), string(people[0]))))
	assert.Empty(t, e.Servers["harbor"].Roles(string(memberList.Key), string(people[1])))
}
