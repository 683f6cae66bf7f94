// Package conformance is the suite that every tool passes.
//
// It works with names of its own and removes what it made, so it can run against a real test server.
package conformance

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Subject is a tool and the server to try it on.
type Subject struct {
	Kind    tool.Kind
	Options tool.Options
	// Backstage is nil for someone's own server. The checks that need it are then left out.
	Backstage sim.Backstage
	// Repositories are those that each project declares, with its key as the path. Nil stands for the default.
	Repositories tool.Repositories
	// Directory is set for a server that makes no accounts. The Backstage then adds them, and no case writes one.
	Directory bool
}

var accountWriters = []string{
	"AccountLifeCycle", "LockedMember", "RenamedAccount", "RecreatedAccount", "WithdrawnAdmin", "AccountsChangedByHand",
}

// Run runs the suite.
func Run(t *testing.T, subject Subject) {
	t.Helper()
	cases := []struct {
		name      string
		backstage bool
		run       func(*trial)
	}{
		{"Connect", false, connects},
		{"AccountLifeCycle", false, accountLifeCycle},
		{"ExactLookUps", false, exactLookUps},
		{"ProjectLifeCycle", false, projectLifeCycle},
		{"EveryRole", false, everyRole},
		{"ParallelMemberships", false, parallelMemberships},
		{"RetiredProject", false, retiredProject},
		{"LockedMember", false, lockedMember},
		{"AccountsByID", false, accountsByID},
		{"ProjectsByID", false, projectsByID},
		{"RenamedAccount", false, renamedAccount},
		{"ExpiringRole", false, expiringRole},
		{"RobotLifeCycle", false, robotLifeCycle},
		{"Deliveries", false, deliveries},
		{"RobotOfARetiredProject", true, robotOfARetiredProject},
		{"GroupRoles", true, groupRoles},
		{"RenamedGroup", true, renamedGroup},
		{"VanishedGroup", true, vanishedGroup},
		{"RecreatedAccount", false, recreatedAccount},
		{"RecreatedProject", false, recreatedProject},
		{"AddedAndDeletedRole", true, addedAndDeletedRole},
		{"EditedRole", true, editedRole},
		{"RepositoryIdentity", true, repositoryIdentity},
		{"RepositoryMember", true, repositoryMember},
		{"RepositoryMemberOutlivesTheMembership", true, repositoryMemberOutlivesTheMembership},
		{"MovedRepository", true, movedRepository},
		{"WithdrawnAdmin", true, withdrawnAdmin},
		{"KeptVisibility", true, keptVisibility},
		{"WrongCredentials", true, wrongCredentials},
		{"Paging", true, paging},
		{"Content", true, content},
		{"WidenedProject", true, widenedProject},
		{"RolesGivenByHand", true, rolesGivenByHand},
		{"OtherGrants", true, otherGrants},
		{"AccountsChangedByHand", true, accountsChangedByHand},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if c.backstage && subject.Backstage == nil {
				t.Skip("needs a sandbox server")
			}
			if subject.Directory && slices.Contains(accountWriters, c.name) {
				t.Skip("the accounts come from a directory")
			}
			c.run(&trial{T: t, Subject: subject, ctx: context.WithoutCancel(t.Context()), client: simtest.Connect(t, subject.Kind, subject.Options)})
		})
	}
}

const (
	firstPassword  = "Tr1cky&pass word+%41"
	secondPassword = "An0ther=one/altogether"
)

// trial is one case's run against the server.
type trial struct {
	*testing.T
	Subject
	ctx    context.Context //nolint:containedctx // Clean-up outlives the test's own context.
	client tool.Tool
}

// newRun connects afresh, so that nothing is remembered.
func (t *trial) newRun() tool.Tool {
	client, err := t.Kind.Open(t.Options)
	require.NoError(t, err)
	_, err = client.Connect(t.ctx)
	require.NoError(t, err)
	return client
}

// UniqueName returns eight upper-case letters: every tool takes them as a key, and in lower case as a username.
func UniqueName() string {
	return "Q" + strings.Map(func(r rune) rune {
		if r < 'A' {
			return r - '2' + 'A'
		}
		return r
	}, rand.Text()[:7])
}

func uniqueLogin() tool.Login { return tool.Login(strings.ToLower(UniqueName())) }

func (t *trial) addAccount(login tool.Login) tool.Account {
	t.Helper()
	t.removeAccountLater(login)
	wanted := tool.NewAccount{
		Login:    login,
		Profile:  tool.Profile{Email: string(login) + "@example.com", FirstName: "Zoë", LastName: "Sample"},
		Password: tool.Password{Secret: firstPassword},
	}
	if t.Directory {
		t.byHand(t.Backstage.AddAccount(string(login), wanted.Profile.Email, wanted.Profile.FullName(), firstPassword))
		return t.account(login)
	}
	require.NoError(t, t.client.CheckAccount(wanted))
	account, err := t.client.CreateAccount(t.ctx, wanted)
	require.NoError(t, err)
	return account
}

func (t *trial) removeAccountLater(login tool.Login) {
	t.Cleanup(func() {
		if !t.Options.ManageUsers {
			assert.NoError(t, t.Backstage.DeleteAccount(string(login)))
			return
		}
		client := t.newRun()
		account, err := client.Account(t.ctx, login)
		if err == nil {
			err = client.DeleteAccount(t.ctx, account)
		}
		if !errors.Is(err, tool.ErrNotFound) {
			assert.NoError(t, err, "removing the account %s", login)
		}
	})
}

func (t *trial) spec(key string) tool.ProjectSpec {
	return tool.ProjectSpec{
		Key: model.Key(key), Name: t.client.ProjectName(model.Key(key)),
		Title: "Trial " + key, Repositories: t.RepositoriesOf(model.Key(key)),
	}
}

// RepositoriesOf returns what the project with that key declares.
func (s Subject) RepositoriesOf(key model.Key) tool.Repositories {
	if s.Repositories == nil {
		return tool.DefaultRepositories()
	}
	own := tool.Repositories{}
	for kind, repository := range s.Repositories {
		repository.Path = strings.ToLower(string(key))
		own[kind] = repository
	}
	return own
}

// addProject is called after the accounts are made, so that the project is removed first.
func (t *trial) addProject(key string) tool.ProjectSpec {
	t.Helper()
	spec := t.spec(key)
	_, err := t.client.ReadProject(t.ctx, spec)
	require.ErrorIs(t, err, tool.ErrNotFound)
	t.Cleanup(func() { assert.NoError(t, t.newRun().DeleteProject(t.ctx, spec, true), "removing the project %s", key) })
	require.NoError(t, t.client.CheckProject(t.ctx, spec))
	t.ensure(spec)
	return spec
}

// ensure applies the spec, and checks what this run and the next one read.
func (t *trial) ensure(spec tool.ProjectSpec) {
	t.Helper()
	wanted, err := t.client.DesiredLayout(t.ctx, spec)
	require.NoError(t, err)
	require.NotEmpty(t, wanted.Objects)
	require.NoError(t, t.client.EnsureProject(t.ctx, spec))
	for _, client := range []tool.Tool{t.client, t.newRun()} {
		project, err := client.ReadProject(t.ctx, spec)
		require.NoError(t, err)
		assert.Equal(t, wanted, project.Layout)
		assert.Empty(t, project.Excess)
		if project.Title != nil {
			assert.Equal(t, spec.Title, *project.Title)
		}
		if project.Description != nil {
			assert.Equal(t, spec.Description, *project.Description)
		}
		if project.Retired != nil {
			assert.Equal(t, spec.Retired, *project.Retired)
		}
	}
}

func (t *trial) account(login tool.Login) tool.Account {
	t.Helper()
	account, err := t.client.Account(t.ctx, login)
	require.NoError(t, err)
	fresh, err := t.newRun().Account(t.ctx, login)
	require.NoError(t, err)
	assert.Equal(t, fresh, account, "what the run remembers")
	return account
}

// member reads the account's member list entry, which has no assignments if there is none.
func (t *trial) member(client tool.Tool, spec tool.ProjectSpec, account tool.Account) (member tool.Member, hidden bool) {
	t.Helper()
	memberList, err := client.MemberList(t.ctx, spec.Name)
	require.NoError(t, err)
	for _, member := range memberList.Members {
		if member.Login.Is(account.Login) {
			assert.Equal(t, account.ID, member.ID)
			assert.Contains(t, []string{"", account.Created}, member.Created, "where a member list tells it")
			return member, false
		}
	}
	return tool.Member{ID: account.ID, Login: account.Login}, memberList.Hidden
}

// setRole gives the role, or removes the member for NoRole, and checks the outcome.
func (t *trial) setRole(spec tool.ProjectSpec, account tool.Account, role model.Role) {
	t.Helper()
	before, _ := t.member(t.client, spec, account)
	require.NoError(t, simtest.RevokeAbove(t.ctx, t.client, spec.Name, account, role))
	var wanted []tool.Assignment
	var witnessed []sim.Role
	if role == model.NoRole {
		require.NoError(t, t.client.RemoveMember(t.ctx, spec.Name, before))
	} else {
		assignment, err := t.client.SetRole(t.ctx, spec.Name, account, before.Assignments, role)
		require.NoError(t, err)
		assert.Equal(t, role, assignment.Role)
		assert.Equal(t, t.Kind.Roles[role].Name, assignment.Native)
		wanted, witnessed = []tool.Assignment{assignment}, []sim.Role{sim.Role(role)}
	}
	for _, client := range []tool.Tool{t.client, t.newRun()} {
		if after, hidden := t.member(client, spec, account); !hidden {
			assert.ElementsMatch(t, wanted, after.Assignments)
		}
	}
	if t.Backstage != nil {
		assert.ElementsMatch(t, witnessed, t.Backstage.Roles(string(spec.Key), string(account.Login)))
	}
}

func (t *trial) expectRights(spec tool.ProjectSpec, account tool.Account, read, write bool) {
	t.Helper()
	if t.Backstage != nil {
		assert.Equal(t, read, t.Backstage.CanRead(string(spec.Key), string(account.Login)), "%s reads %s", account.Login, spec.Key)
		assert.Equal(t, write, t.Backstage.CanWrite(string(spec.Key), string(account.Login)), "%s writes %s", account.Login, spec.Key)
	}
}

func (t *trial) expectLogIn(login tool.Login, password string, works bool) {
	t.Helper()
	if t.Backstage != nil {
		assert.Equal(t, works, t.Backstage.CanLogIn(string(login), password), "%s logs in", login)
	}
}

// byHand reports whether the tool has the construct, and starts a new run to see the change.
func (t *trial) byHand(err error) bool {
	t.Helper()
	if errors.Is(err, sim.ErrNoSuchThing) {
		return false
	}
	require.NoError(t, err)
	t.client = t.newRun()
	return true
}
