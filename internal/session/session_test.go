package session_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// connect links to fresh simulators, with the same settings for each.
func connect(t *testing.T, settings session.Connection, tools ...model.ToolName) (session.Set, *sandbox.Sandbox) {
	t.Helper()
	servers := sandboxtest.Start(t, tools...)
	var connections []session.Connection
	for name, server := range servers.Servers {
		var err error
		settings.Kind, err = catalog.ParseKind(string(name))
		require.NoError(t, err)
		settings.Tool = simtest.Connect(t, settings.Kind, simtest.Options(server.URL, server.Credentials))
		connections = append(connections, settings)
	}
	return session.NewSet(connections, transport.Retry{}), servers
}

func TestAMappedNameIsNoLongerItsOwn(t *testing.T) {
	chain, _ := connect(t, session.Connection{Usernames: map[model.Username]tool.Login{"ada": "A.Example"}}, "harbor")
	l := chain.Session("harbor")
	assert.Equal(t, tool.Login("A.Example"), l.Login("ada"))
	assert.Equal(t, model.Username("ada"), l.Username("a.example"))
	assert.Equal(t, model.Username("ada (in harbor)"), l.Username("ada"))
}

func TestOneToolsFailureStopsNoOther(t *testing.T) {
	chain, servers := connect(t, session.Connection{}, "gitlab", "harbor")
	servers.Servers["harbor"].Proxy.Reset(proxy.Always(proxy.Unavailable))
	read, failed := chain.MemberLists(t.Context(), "PAY", chain.Tools())
	assert.Equal(t, model.Tools{"gitlab"}, model.ToolsOf(read))
	assert.Equal(t, model.Tools{"harbor"}, model.ToolsOf(failed))
}

func TestARunReadsAMemberListOnce(t *testing.T) {
	chain, servers := connect(t, session.Connection{}, "gitlab")
	_, failed := chain.MemberLists(t.Context(), "PAY", chain.Tools())
	require.Empty(t, failed)
	servers.ResetProxies()
	_, failed = chain.MemberLists(t.Context(), "PAY", chain.Tools())
	require.Empty(t, failed)
	assert.Empty(t, servers.Servers["gitlab"].Proxy.Requests())
}
