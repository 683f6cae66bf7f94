package acceptance

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

var leaverSeeds = flag.Uint64("leaver-seeds", 1, "how many random cases to run for each style and way of leaving")

// stage is what the configuration says of the leavers. After atWork, their colleague is out of the project too.
type stage string

const (
	atWork stage = "at work"
	// lockedOut is the emergency recipe of the guide for leavers.
	lockedOut stage = "locked"
	deleted   stage = "deleted"
)

// employee has a declared username, and the login that Gitea knows by now.
type employee struct{ username, login, role, token string }

// team is a project's people. The keeper stays, and the colleague only leaves the project.
type team struct {
	*folder
	key, organization string
	keeper, colleague *employee
	leavers           []*employee
}

func (m *team) everyone() []*employee {
	return append([]*employee{m.keeper, m.colleague}, m.leavers...)
}

// declare calls back for everyone who has a devops_user at that stage.
func (m *team) declare(at stage, each func(e *employee, locked, seated bool)) {
	for _, e := range m.everyone() {
		if leaves := e != m.keeper && e != m.colleague; !leaves || at != deleted {
			each(e, leaves && at == lockedOut, at == atWork || e == m.keeper)
		}
	}
}

func (m *team) writeMembers(at stage) {
	parts := []string{project(m.key)}
	m.declare(at, func(e *employee, locked, seated bool) {
		parts = append(parts, user(e.username, fmt.Sprint("locked = ", locked)))
		if seated {
			parts = append(parts, member(m.key, e.username, e.role))
		} else if at == lockedOut {
			parts = append(parts, member(m.key, e.username, e.role, `expires_at = "2000-01-01"`))
		}
	})
	m.write("main.tf", parts...)
}

func (m *team) writeMemberList(at stage) {
	var parts, seats []string
	m.declare(at, func(e *employee, locked, seated bool) {
		if parts = append(parts, user(e.username, fmt.Sprint("locked = ", locked))); seated {
			seats = append(seats, e.username, e.role)
		}
	})
	m.write("main.tf", append(parts, project(m.key), listOf(m.key, seats...))...)
}

func (m *team) writeYAML(at stage) {
	var people, seats, passwords []string
	m.declare(at, func(e *employee, locked, seated bool) {
		people, passwords = append(people, yamlPerson(e.username, fmt.Sprint("locked: ", locked))), append(passwords, fmt.Sprintf("%q: %q", e.username, password))
		if seated {
			seats = append(seats, fmt.Sprintf("{username: %s, role: %s}", e.username, e.role))
		}
	})
	m.setEnv("TF_VAR_passwords={" + strings.Join(passwords, ", ") + "}")
	m.write("estate.yaml", "people:", strings.Join(people, "\n"), "projects:", fmt.Sprintf("- {key: %s, name: %[1]s, members: [%s]}", m.key, strings.Join(seats, ", ")))
}

// byAnAdministrator is what is done to a member by hand, besides what they do themselves.
func (m *team) byAnAdministrator(e *employee) map[string]func() error {
	rename := func(name *string, next string, rename func(string, string) error) error {
		former := *name
		*name = next
		return rename(former, next)
	}
	return map[string]func() error{
		"make a site administrator": func() error { return m.Gitea.MakeSystemAdmin(e.login) },
		"make an owner":             func() error { return m.Gitea.Join(m.organization, "Owners", e.login) },
		"give a second role":        func() error { return m.Gitea.GiveRole(m.organization, e.login, "master") },
		"put into another team":     func() error { return m.Gitea.GiveOddLevel(m.organization, e.login) },
		"make a collaborator":       func() error { return m.Gitea.GrantBelow(m.organization, e.login) },
		"widen the organization":    func() error { return m.Gitea.Widen(m.organization) },
		"rename the account":        func() error { return rename(&e.login, newLogin(), m.Gitea.RenameAccount) },
		"rename the organization":   func() error { return rename(&m.organization, newKey(), m.Gitea.RenameProject) },
	}
}

func pick[T any](random *rand.Rand, among []T) T { return among[random.IntN(len(among))] }

func (m *team) meddle(random *rand.Rand, e *employee) {
	const deeds, oneIn = 8, 3
	for i := 0; i < deeds && m.Gitea.HasAccount(e.login); i++ {
		if random.IntN(oneIn) == 0 {
			changes := m.byAnAdministrator(e)
			name := pick(random, model.SortedKeys(changes))
			// What the member did before can make Gitea refuse it.
			m.t.Logf("for %s, an administrator: %s (%v)", e.username, name, changes[name]())
			continue
		}
		meddlings := m.Gitea.Meddlings(m.organization)
		name := pick(random, model.SortedKeys(meddlings))
		m.t.Logf("%s: %s", e.username, name)
		e.login = meddlings[name](e.login, password)
	}
}

// breakTool takes a tool down, or lets the provider's credentials for it expire, until the returned function is called.
func (f *folder) breakTool(name model.ToolName, expired bool) (mend func()) {
	server, prefix := f.Servers[name], "DEVOPS_"+strings.ToUpper(string(name))
	switch {
	case !expired:
		server.Proxy.Reset(proxy.Always(proxy.Unavailable))
	case server.Credentials.Token != "":
		f.setEnv(prefix + "_TOKEN=no-longer-valid")
		f.setEnv(prefix + "_PASSWORD=")
	default:
		f.setEnv(prefix + "_PASSWORD=no-longer-valid")
	}
	return func() {
		server.Proxy.Reset(nil)
		f.Workspace.Env = append(f.Workspace.Env, f.Sandbox.Env()...)
	}
}

// usesGit tries to clone and to push, by password and by token.
func (m *team) usesGit(e *employee, repository string) bool {
	for _, secret := range []string{e.token, password} {
		if path := m.organization + "/" + repository; m.Gitea.CanClone(path, e.login, secret) || m.Gitea.CanPush(path, e.login, secret) {
			return true
		}
	}
	return false
}

func (m *team) isLocked(e *employee) bool {
	return m.Gitea.Status(giteaserver.Caller{Token: e.token}, http.MethodGet, "/user", nil) != http.StatusOK
}

func (m *team) isRemoved(e *employee) bool {
	return len(m.Gitea.Roles(m.organization, e.login)) == 0 && !m.Gitea.HasGrantBelow(m.organization, e.login)
}

// leaving is a style of configuration with a way to leave, and what one apply does while another tool cannot be used.
// A destroy must fail then, or that tool would be forgotten, and Terraform skips what waits for it.
type leaving struct {
	style          string
	write          func(*team, stage)
	way            stage
	locks, removes bool
}

func TestALeaverIsOutOfGitea(t *testing.T) {
	t.Parallel()
	for i, c := range []leaving{
		{"members", (*team).writeMembers, lockedOut, true, true},
		{"member list", (*team).writeMemberList, lockedOut, true, true},
		{"yaml", (*team).writeYAML, lockedOut, true, true},
		{"members", (*team).writeMembers, deleted, false, true},
		{"member list", (*team).writeMemberList, deleted, true, false},
		{"yaml", (*team).writeYAML, deleted, false, true},
	} {
		for seed := range *leaverSeeds {
			t.Run(fmt.Sprintf("%s/%s/%d", c.style, c.way, seed), func(t *testing.T) {
				t.Parallel()
				c.run(t, rand.New(rand.NewPCG(seed, uint64(i))))
			})
		}
	}
}

func (c leaving) hire(t *testing.T, random *rand.Rand, other model.ToolName) *team {
	t.Helper()
	hired := func(role string) *employee {
		username := newLogin()
		return &employee{username: username, login: username, role: role}
	}
	m := &team{
		folder: emptyFolder(t, sandboxtest.Start(t, sandbox.Gitea, other)), key: newKey(), keeper: hired("admin"), colleague: hired("developer"),
		leavers: []*employee{hired("admin"), hired(string(pick(random, model.Roles())))},
	}
	if m.organization = m.key; c.style == "yaml" {
		require.NoError(t, m.CopyExample("yaml"))
	}
	m.setProvider("max_retries = 0")
	m.ok("init")
	c.write(m, atWork)
	m.apply()
	require.NoError(t, m.Gitea.AddContent(m.key))
	for _, e := range m.everyone() {
		var err error
		e.token, err = m.Gitea.NewToken(e.login, password, "all")
		require.NoError(t, err)
		require.False(t, m.isLocked(e) || m.isRemoved(e))
	}
	return m
}

func (c leaving) run(t *testing.T, random *rand.Rand) {
	t.Helper()
	other := pick(random, sandbox.AllTools().Without(model.Tools{sandbox.Gitea}))
	m := c.hire(t, random, other)
	for _, e := range m.leavers {
		m.meddle(random, e)
	}
	// A repository of its own, since the leavers may have moved the others or made them public.
	const repository = "secrets"
	require.NoError(t, m.Gitea.Do(http.MethodPost, "/admin/users/"+m.organization+"/repos", giteaserver.Fields{"name": repository, "private": true, "auto_init": true}))

	mend := m.breakTool(other, random.IntN(2) == 0)
	c.write(m, c.way)
	failure := m.fails("apply", "-auto-approve", "-refresh=false")
	assert.Equal(t, strings.Count(failure, "Error:")-strings.Count(failure, "have not reached a tool that was down"),
		strings.Count(failure, "Error: The change failed in "+string(other)+" "), "nothing else fails: %s", failure)
	assert.Equal(t, c.way == deleted, strings.Contains(failure, "Warning: A destroy will fail in "+string(other)), failure)
	assert.Equal(t, c.removes, !m.usesGit(m.colleague, repository), "the colleague's removal")
	assert.True(t, m.usesGit(m.keeper, repository))
	for _, e := range m.leavers {
		if !m.Gitea.HasAccount(e.login) {
			continue
		}
		assert.Equal(t, c.locks, m.isLocked(e), "the lock of %s", e.username)
		assert.True(t, !c.removes || m.isRemoved(e), "the removal of %s", e.username)
		if !c.locks && m.Gitea.IsSystemAdmin(e.login) {
			assert.Contains(t, failure, "their right as a system administrator")
		} else {
			assert.False(t, m.usesGit(e, repository), e.username)
		}
	}

	mend()
	m.converge()
	assert.True(t, m.isRemoved(m.colleague))
	assert.Empty(t, roles(m.Servers[other], m.key, m.colleague.username))
	for _, e := range m.leavers {
		assert.True(t, m.isLocked(e) && m.isRemoved(e), e.username)
		assert.Empty(t, roles(m.Servers[other], m.key, e.username))
		assert.False(t, m.Servers[other].CanLogIn(e.username, password), e.username)
	}
}
