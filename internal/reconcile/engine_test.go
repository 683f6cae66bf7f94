package reconcile_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

func TestMain(m *testing.M) {
	defer sandboxtest.StopShared()
	m.Run()
}

const password = "Correct-h0rse-battery"

func newKey() model.Key           { return model.Key(conformance.UniqueName()) }
func newUsername() model.Username { return model.Username(strings.ToLower(conformance.UniqueName())) }

// config is what Terraform's files would declare.
type config struct {
	users             []spec.User
	projects          []spec.Project
	members           []spec.Member
	memberLists       []spec.MemberList
	groups            []spec.Group
	robots            []spec.Robot
	repositoryMembers []spec.RepositoryMember
}

// engine drives the portal as Terraform would, without the CLI's cost.
type engine struct {
	*sandbox.Sandbox
	t        require.TestingT
	ctx      context.Context
	settings reconcile.Config
	// adjust changes a tool's connection before each run.
	adjust func(*session.Connection)
	// roles is the provider's roles setting, by tool.
	roles          map[model.ToolName]map[model.Role]tool.RoleDefinition
	unmanagedRoles []string
	// toolSettings are those that only one tool has, such as Gitea's auth_source_id.
	toolSettings map[model.ToolName]map[tool.SettingName]string
	// robotSecret is every robot's secret_wo.
	robotSecret string
	// maxConcurrent is each tool's max_concurrent_requests; zero takes its default.
	maxConcurrent int

	mu       sync.Mutex
	warnings []string

	users             *table[spec.User, spec.Accounts]
	projects          *table[spec.Project, spec.Objects]
	members           *table[spec.Member, texts]
	memberLists       *table[spec.MemberList, reconcile.Shown]
	groups            *table[spec.Group, texts]
	robots            *table[spec.Robot, reconcile.RobotShown]
	repositoryMembers *table[spec.RepositoryMember, texts]
}

func start(t *testing.T, tools ...model.ToolName) *engine {
	t.Helper()
	return newEngine(t.Context(), t, sandboxtest.Start(t, tools...))
}

func newEngine(ctx context.Context, t require.TestingT, tools *sandbox.Sandbox) *engine {
	e := &engine{Sandbox: tools, t: t, users: userTable(), projects: projectTable(), members: memberTable(), memberLists: memberListTable(), groups: groupTable()}
	e.robots, e.repositoryMembers = robotTable(&e.robotSecret), repositoryMemberTable()
	e.settings.Retry = e.options(tools.Tools[0]).Transport.Retry
	e.ctx = notice.WithWarnings(ctx, func(warning notice.Warning) {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.warnings = append(e.warnings, warning.Title+": "+warning.Detail)
	})
	return e
}

// warned returns the warnings since the last call.
func (e *engine) warned() string {
	defer func() { e.warnings = nil }()
	return strings.Join(e.warnings, "\n")
}

func (e *engine) options(name model.ToolName) tool.Options {
	return simtest.Options(e.Servers[name].URL, e.Servers[name].Credentials)
}

// newRun remembers nothing of earlier ones.
func (e *engine) newRun() *reconcile.Reconciler {
	settings := e.settings
	for _, kind := range catalog.Kinds() {
		if e.Servers[kind.Name] == nil {
			continue
		}
		connection := session.Connection{Kind: kind, URL: e.Servers[kind.Name].URL, ManageUsers: true}
		if e.adjust != nil {
			e.adjust(&connection)
		}
		options := e.options(kind.Name)
		options.Transport.Retry, options.ManageUsers = settings.Retry, connection.ManageUsers
		options.Transport.MaxConcurrent = e.maxConcurrent
		options.Settings = e.toolSettings[kind.Name]
		var err error
		connection.Roles, err = kind.RoleTable(e.roles[kind.Name])
		require.NoError(e.t, err)
		options.Roles, options.UnmanagedRoles = connection.Roles, e.unmanagedRoles
		connection.Tool, err = kind.Open(options)
		require.NoError(e.t, err)
		settings.Connections = append(settings.Connections, connection)
	}
	return reconcile.New(settings)
}

// resources is a table with its part of a configuration.
type resources interface {
	refresh(context.Context, *reconcile.Reconciler) error
	records() []access.Record
	diff(context.Context, *reconcile.Reconciler) (changed []string, write, destroy phase, err error)
}

// tables lists users and projects first, since Terraform reads and plans those before what depends on them.
func (e *engine) tables(c config) []resources {
	return []resources{
		e.users.with(c.users), e.projects.with(c.projects), e.members.with(c.members), e.memberLists.with(c.memberLists), e.groups.with(c.groups),
		e.repositoryMembers.with(c.repositoryMembers), e.robots.with(c.robots),
	}
}

// record joins the records of the last plan.
func (e *engine) record() (all access.Record) {
	for _, t := range e.tables(config{}) {
		for _, record := range t.records() {
			all.Operations = append(all.Operations, record.Operations...)
			all.Gaps = append(all.Gaps, record.Gaps...)
			all.RoleChanges = append(all.RoleChanges, record.RoleChanges...)
		}
	}
	return all
}

func (e *engine) refresh(p *reconcile.Reconciler) (err error) {
	for _, t := range e.tables(config{}) {
		err = errors.Join(err, t.refresh(e.ctx, p))
	}
	return err
}

// plan lists what would change without a refresh, and returns the function that applies it in Terraform's order.
func (e *engine) plan(p *reconcile.Reconciler, c config) (changed []string, apply phase, err error) {
	return e.planWith(p, c, false)
}

func (e *engine) planWith(p *reconcile.Reconciler, c config, refresh bool) (changed []string, apply phase, err error) {
	const owners = 2
	var writes, destroys []phase
	for _, t := range e.tables(c) {
		if refresh {
			if err := t.refresh(e.ctx, p); err != nil {
				return nil, nil, err
			}
		}
		ids, write, destroy, planErr := t.diff(e.ctx, p)
		changed, writes, destroys, err = append(changed, ids...), append(writes, write), append(destroys, destroy), errors.Join(err, planErr)
	}
	return changed, func(p *reconcile.Reconciler) error {
		for _, phases := range [][]phase{destroys[owners:], writes[:owners], writes[owners:], destroys[:owners]} {
			if err := tool.Do(phases, func(part phase) error { return part(p) }); err != nil {
				return err
			}
		}
		return nil
	}, err
}

// try is a whole run: refresh and plan, then apply in a process of its own.
func (e *engine) try(c config) error {
	changed, apply, err := e.planWith(e.newRun(), c, true)
	if err != nil || len(changed) == 0 {
		return err
	}
	return apply(e.newRun())
}

func (e *engine) changes(c config) []string {
	changed, _, err := e.planWith(e.newRun(), c, true)
	require.NoError(e.t, err)
	return changed
}

// converge applies, and checks that the next plan is empty.
func (e *engine) converge(c config) {
	require.NoError(e.t, e.try(c))
	require.Empty(e.t, e.changes(c), "the plan after the apply")
}

func (e *engine) user(username model.Username) spec.User {
	return spec.User{
		Username: username, Tools: e.Tools, PortalRole: model.PortalUser,
		Profile:     tool.Profile{Email: string(username) + "@example.com", FirstName: "Sample", LastName: "Person"},
		UserOptions: spec.UserOptions{OnDestroy: spec.LockAccount},
	}
}

func (e *engine) project(key model.Key) spec.Project {
	return spec.Project{Key: key, Title: "Project " + string(key), Tools: e.Tools, Repositories: tool.DefaultRepositories(), OnDestroy: spec.DeleteIfEmpty}
}

func (e *engine) member(key model.Key, username model.Username, role model.Role) spec.Member {
	return spec.Member{Key: key, Username: username, Role: role, Tools: e.Tools}
}

// sibling is another state on the same tools.
func (e *engine) sibling() *engine {
	other := newEngine(e.ctx, e.t, e.Sandbox)
	other.settings, other.adjust, other.roles = e.settings, e.adjust, e.roles
	other.toolSettings = e.toolSettings
	return other
}

func (e *engine) reports() inspect.Inspector { return inspect.Inspector{Reconciler: e.newRun()} }
