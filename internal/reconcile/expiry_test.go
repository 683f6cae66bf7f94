package reconcile_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// goTo sets the clock to the first moment of a day so many days from now, and returns that day.
func (e *engine) goTo(days int) model.Date {
	moment := time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, days)
	e.settings.Now = func() time.Time { return moment }
	return model.DateOf(moment)
}

func TestAMembershipEndsOnItsDateAndALaterOneBringsItBack(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		for _, style := range styles {
			e = e.sibling()
			c, key, login := e.team(model.Admin)
			c.members[0].ExpiresAt = e.goTo(10)
			e.goTo(9)
			e.converge(style(c))
			assert.True(t, server.CanWrite(key, login))
			_ = server.GrantBelow(key, login)

			e.goTo(10)
			e.converge(style(c))
			assert.False(t, server.CanRead(key, login) || server.HasGrantBelow(key, login))

			c.members[0].ExpiresAt = c.members[0].ExpiresAt.Plus(5)
			e.converge(style(c))
			assert.True(t, server.CanWrite(key, login))
		}
	})
}

func TestGitLabGetsTheDateItself(t *testing.T) {
	e := start(t, "gitlab")
	c, key, login := e.team(model.Developer)
	c.members[0].ExpiresAt = model.DateOf(time.Now()).Plus(30)
	e.converge(c)
	assert.Equal(t, "Developer until "+string(c.members[0].ExpiresAt), e.members.state[key+"/"+login].shown["gitlab"])
}

func TestAPlanThatCrossesMidnightSaysTheSameAgain(t *testing.T) {
	e := start(t, "harbor")
	c, key, login := e.team(model.Developer)
	c.members[0].ExpiresAt = e.goTo(1)
	plannedAcrossMidnight := func() []texts {
		s := e.members.stepTo(c.members[0])
		return tool.Map([]int{0, 1}, func(day int) texts {
			e.goTo(day)
			plan, err := e.members.plan(e.ctx, e.newRun(), s)
			require.NoError(t, err)
			return plan.shown
		})
	}
	assert.Equal(t, []texts{{"harbor": reconcile.Unknown}, {"harbor": access.NoAccess}}, plannedAcrossMidnight(), "a new one")

	e.goTo(0)
	e.converge(c)
	c.members[0].Role = model.Admin
	assert.Equal(t, []texts{{"harbor": "Project Admin"}, {"harbor": "Project Admin"}}, plannedAcrossMidnight())
	_, apply, err := e.plan(e.newRun(), c)
	require.NoError(t, err)
	require.NoError(t, apply(e.newRun()))
	assert.Equal(t, []sim.Role{"developer"}, e.Servers["harbor"].Roles(key, login), "nothing is given past the date")
	e.converge(c)
	assert.Empty(t, e.Servers["harbor"].Roles(key, login))
}

func TestThoseWhoExpireDoNotCountAsRemovals(t *testing.T) {
	e := start(t, "harbor")
	c, memberList, people := e.crowd(6)
	memberList.ExpiresAt, memberList.MaxRemovals = map[model.Username]model.Date{}, new(0)
	for _, username := range people {
		memberList.Members[username], memberList.ExpiresAt[username] = model.Developer, e.goTo(3)
	}
	e.goTo(0)
	e.converge(c.with(memberList))
	e.goTo(3)
	e.converge(c.with(memberList))
	assert.False(t, e.Servers["harbor"].CanRead(string(memberList.Key), string(people[0])))
	memberList.Members, memberList.ExpiresAt = nil, nil
	e.converge(c.with(memberList))
}
