package gitlab_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (f *fixture) people(count int) (accounts []tool.Account) {
	for i := range count {
		accounts = append(accounts, f.person(fmt.Sprint("user", i)))
	}
	return accounts
}

func TestRetiringWithoutArchivingSaysSo(t *testing.T) {
	f := start(t, gitlabsim.Options{Version: "18.8.3"})
	project := f.read(f.retire(f.spec("PAY")))
	assert.True(t, *project.Retired)
	assert.Len(t, project.WriteGaps(), 1)
	assert.False(t, f.group("PAY").Archived)
}

func TestParallelChangesShareAnOpening(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec, accounts := f.retire(f.spec("PAY")), f.people(16)
	f.Proxy.SetDelay(20 * time.Millisecond)
	require.NoError(t, tool.Do(accounts, func(account tool.Account) error { return f.give(spec, account, model.Developer) }))
	for _, account := range accounts {
		assert.Equal(t, []sim.Role{"developer"}, f.Roles("PAY", string(account.Login)))
	}
	assert.True(t, f.group("PAY").Archived)
	assert.Empty(t, f.group("PAY").Attributes)
	assert.Less(t, f.requests("/unarchive"), len(accounts)/2)
}

func TestArchiveRateLimitIsWaitedOut(t *testing.T) {
	t.Parallel()
	f := start(t, gitlabsim.Options{LimitPeriod: 2 * time.Second})
	spec, account := f.retire(f.spec("PAY")), f.person("ada")
	// With the call that retired the group, this leaves one call: the limit hits while the group is open.
	for range 29 {
		f.byHand("POST /groups/PAY/unarchive")
		f.byHand("POST /groups/PAY/archive")
	}
	f.Proxy.Reset(nil)
	require.NoError(t, f.give(spec, account, model.Viewer))
	assert.True(t, f.group("PAY").Archived)
	assert.Equal(t, 2, f.requests("/archive"))
}

func TestGroupStaysArchivedWhereGitLabAllowsTheChange(t *testing.T) {
	f := start(t, gitlabsim.Options{ArchiveBarsOnlyAdding: true})
	account := f.member(f.project("PAY"), "ada", model.Master)
	require.NoError(t, f.remove(f.retire(f.spec("PAY")), account))
	assert.Empty(t, f.Roles("PAY", "ada"))
	assert.Zero(t, f.requests("/unarchive"))
}

func TestGroupLeftOpenShowsAndIsClosed(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.retire(f.spec("PAY"))
	leaveOpen := func(login string) tool.Account {
		account := f.person(login)
		f.failWhere(http.MethodPost, "/archive", proxy.Unavailable)
		err := f.give(spec, account, model.Viewer)
		require.ErrorContains(t, err, "was unarchived")
		assert.False(t, transport.Uncertain(err), "a repeat would find the member in place, and report success")
		f.reconnect()
		assert.Equal(t, "retired, but not archived", f.read(spec).Objects["group.state"])
		return account
	}

	require.NoError(t, f.give(spec, leaveOpen("ada"), model.Viewer))
	assert.True(t, f.group("PAY").Archived, "by the next member change")
	leaveOpen("bob")
	f.ensure(spec)
	assert.True(t, f.group("PAY").Archived, "by the project")

	account := leaveOpen("eve")
	spec.Retired = false
	require.NoError(t, f.give(f.ensure(spec), account, model.Developer))
	assert.True(t, f.CanWrite("PAY", "eve"), "a reactivated group stays open")
}

func TestInterruptedChangeArchivesAgain(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec, account := f.retire(f.spec("PAY")), f.person("ada")
	ctx, interrupt := context.WithCancel(f.Ctx())
	defer interrupt()
	f.Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
		if strings.HasSuffix(request.URL.Path, "/members") && f.requests("/unarchive") > 0 {
			interrupt()
			return proxy.Dropped
		}
		return proxy.None
	})
	_, err := f.client.SetRole(ctx, spec.Name, account, nil, model.Viewer)
	require.Error(t, err)
	assert.True(t, f.group("PAY").Archived)
}

func TestArchivedParentIsNeverOpened(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform"})
	spec := f.project("PAY")
	f.byHand("POST /groups/platform/archive")
	require.ErrorContains(t, f.give(spec, f.person("ada"), model.Viewer), "archived parent")
	assert.Zero(t, f.requests("archive"))
}

func TestLeaverLosesGrantsInArchivedSubgroups(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	account, subgroup := f.member(spec, "ada", model.Viewer), f.subgroup("PAY", "inner")
	f.byHand("POST /projects/%d/members?username=ada&access_level=40", f.repository("PAY/inner", "api"))
	f.byHand("POST /groups/%d/archive", subgroup)

	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.client, f.retire(spec).Name, account, model.NoRole))
	assert.False(t, f.HasGrantBelow("PAY", "ada"))
	f.byHand("POST /groups/PAY/unarchive")
	assert.True(t, f.group("PAY/inner").Archived)
}

func TestRemovalFromRetiredGroupSurvivesEveryFault(t *testing.T) {
	t.Parallel()
	f := start(t, gitlabsim.Options{})
	f.Options.Transport.Retry.Max = 0
	leaver := f.person("ada")
	f.person("bob")
	for i, fault := range proxy.Faults() {
		for n, reached := 1, true; reached; n++ {
			key := fmt.Sprintf("F%dN%d", i, n)
			spec := f.project(model.Key(key))
			require.NoError(t, f.GiveRole(key, "ada", "master"))
			require.NoError(t, f.GiveRole(key, "bob", "developer"))
			require.NoError(t, f.GrantBelow(key, "ada"))
			spec = f.retire(spec)
			finished := func() bool {
				return f.Roles(key, "ada") == nil && !f.HasGrantBelow(key, "ada") && f.group(spec.Name).Archived
			}

			f.reconnect()
			f.Proxy.Reset(proxy.Nth(n, fault))
			err := f.remove(spec, leaver)
			reached = len(f.Proxy.Requests()) >= n
			require.True(t, err != nil || finished(), "%s at request %d passed for success", fault, n)

			f.reconnect()
			require.NoError(t, f.remove(spec, leaver))
			require.True(t, finished(), "%s at request %d", fault, n)
			require.Equal(t, []sim.Role{"developer"}, f.Roles(key, "bob"))
			require.NoError(t, f.DeleteProject(key))
		}
	}
}
