package inspect_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

const staffPassword = "Correct-h0rse-battery"

var payMembers = map[model.Username]model.Role{"ada": model.Admin, "grace": model.Master, "ken": model.Developer, "linus": model.Viewer}

// testEnv is tools of its own with the project PAY, its four members, and dennis and sue, who are in no project.
type testEnv struct {
	*sandbox.Sandbox
	t        *testing.T
	settings reconcile.Config
	// configure, if set, stands for the provider block's settings of each tool.
	configure func(tool.Kind, *tool.Options)
}

func newTestEnv(t *testing.T, tools ...model.ToolName) *testEnv {
	t.Helper()
	env := &testEnv{t: t}
	if model.Tools(tools).Has(sandbox.Gitea) {
		env.Sandbox = sandboxtest.StartAlone(t, giteaserver.Options{}, tools...)
	} else {
		env.Sandbox = sandboxtest.Start(t, tools...)
	}
	env.addAccounts("ada", "grace", "ken", "linus", "dennis", "sue")
	env.addProject("PAY", payMembers)
	return env
}

type simulator interface {
	http.Handler
	sim.Backstage
	Credentials() sim.Credentials
}

// envOn has an empty project PAY on a simulator that the test has set up in its own way.
func envOn(t *testing.T, name model.ToolName, backend simulator) *testEnv {
	t.Helper()
	server := &sandbox.Server{Backstage: backend, Credentials: backend.Credentials(), Proxy: proxy.New(backend)}
	listener := httptest.NewServer(server.Proxy)
	t.Cleanup(listener.Close)
	server.URL = listener.URL
	env := &testEnv{t: t, Sandbox: &sandbox.Sandbox{Servers: map[model.ToolName]*sandbox.Server{name: server}}}
	env.addProject("PAY", nil)
	return env
}

func inEachTool(t *testing.T, test func(t *testing.T, env *testEnv, name model.ToolName, server *sandbox.Server)) {
	t.Helper()
	for _, name := range sandbox.AllTools() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			test(t, env, name, env.Servers[name])
		})
	}
}

// inspector remembers nothing of earlier runs.
func (env *testEnv) inspector() inspect.Inspector {
	settings := env.settings
	for _, kind := range catalog.Kinds() {
		if server := env.Servers[kind.Name]; server != nil {
			options := simtest.Options(server.URL, server.Credentials)
			if env.configure != nil {
				env.configure(kind, &options)
			}
			client, err := kind.Open(options)
			require.NoError(env.t, err)
			settings.Retry = options.Transport.Retry
			settings.Connections = append(settings.Connections, session.Connection{
				Kind: kind, Tool: client, URL: server.URL, ManageUsers: true, Roles: options.Roles, UnmanagedRoles: options.UnmanagedRoles,
			})
		}
	}
	return inspect.Inspector{Reconciler: reconcile.New(settings)}
}

func (env *testEnv) addAccounts(logins ...string) {
	for _, server := range env.Servers {
		for _, login := range logins {
			require.NoError(env.t, server.AddAccount(login, login+"@example.com", "Sample Person", staffPassword))
		}
	}
}

// withSession makes a change as the provider would.
func (env *testEnv) withSession(name model.ToolName, change func(*session.Session) error) {
	e := env.inspector()
	require.False(env.t, e.Session(name).IsDown(env.t.Context()))
	require.NoError(env.t, change(e.Session(name)))
}

func (env *testEnv) addProject(key model.Key, members map[model.Username]model.Role) {
	for name, server := range env.Servers {
		env.withSession(name, func(s *session.Session) error {
			return s.Tool.EnsureProject(env.t.Context(), s.Spec(spec.Project{Key: key, Title: "Project " + string(key), Repositories: tool.DefaultRepositories()}))
		})
		for username, role := range members {
			require.NoError(env.t, server.GiveRole(string(key), string(username), sim.Role(role)))
		}
	}
}

// supports reports whether the tool has what a change by hand needs.
func (env *testEnv) supports(err error) bool {
	if errors.Is(err, sim.ErrNoSuchThing) {
		return false
	}
	require.NoError(env.t, err)
	return true
}

// addGroup gives pay-devs a role in PAY, and reports whether the tool has groups.
func (env *testEnv) addGroup(name model.ToolName, role model.Role, logins ...string) bool {
	stage, can := env.Servers[name].Backstage.(sim.GroupStage)
	if !can || !env.supports(stage.AddGroup("pay-devs", logins...)) {
		return false
	}
	env.withSession(name, func(s *session.Session) error {
		held := env.group(s, "pay-devs").Assignments
		_, err := ability[tool.Groups](env.t, s).SetGroupRole(env.t.Context(), s.ProjectName("PAY"), "pay-devs", held, role)
		return err
	})
	return true
}

// group is the entry of a group in PAY.
func (env *testEnv) group(s *session.Session, name model.Group) tool.Group {
	list, err := s.MemberList(env.t.Context(), "PAY")
	require.NoError(env.t, err)
	return list.Group(name)
}

// issue gives the robot ci of PAY a new secret.
func (env *testEnv) issue(s *session.Session, stamp tool.Stamp) (credential tool.Credential, _ error) {
	robots, err := s.RobotsOf(env.t.Context(), "PAY", identity.Object{})
	require.NoError(env.t, err)
	robot := tool.RobotSpec{Key: "PAY", Name: "ci", Role: model.Developer, Stamp: stamp}
	err = robots.Rotate(env.t.Context(), robot, func(issued tool.Credential) error { credential = issued; return nil })
	return credential, err
}

// addRobot makes the provider's robot ci in PAY, and reports whether the tool has robots.
func (env *testEnv) addRobot(name model.ToolName) (credential tool.Credential, can bool) {
	env.withSession(name, func(s *session.Session) error {
		if can = session.Can[tool.Robots](s); !can {
			return nil
		}
		var err error
		credential, err = env.issue(s, tool.NewStamp(inDays(0)))
		return err
	})
	return credential, can
}

func inDays(days int) model.Date { return model.DateOf(time.Now()).Plus(days) }

func (env *testEnv) waitDays(days int) {
	env.settings.Now = func() time.Time { return time.Now().AddDate(0, 0, days) }
}

func (env *testEnv) audit(expected inspect.Expected, keys ...model.Key) inspect.AuditReport {
	report, err := env.inspector().Audit(env.t.Context(), keys, expected)
	require.NoError(env.t, err)
	return report
}

// findings words each as "PAY gitea overdue ken".
func (env *testEnv) findings(expected inspect.Expected, keys ...model.Key) []string {
	return tool.Map(env.audit(expected, keys...).Findings, func(f inspect.Finding) string {
		env.t.Log(f)
		return fmt.Sprintf("%s %s %s %s", f.Project, f.Tool, f.Kind, f.Subject)
	})
}

func (env *testEnv) review(keys ...model.Key) inspect.AccessReview {
	review, err := env.inspector().Access(env.t.Context(), keys)
	require.NoError(env.t, err)
	return review
}

func expectPay() inspect.Expected {
	return inspect.Expected{Members: map[model.Key]map[model.Username]model.Role{"PAY": payMembers}}
}

// ability returns an optional interface that the tool must have.
func ability[Ability any](t *testing.T, s *session.Session) Ability {
	t.Helper()
	able, can := s.Tool.(Ability)
	require.True(t, can)
	return able
}
