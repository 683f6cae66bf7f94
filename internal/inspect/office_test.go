package inspect_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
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

// office is tools of its own with the project PAY, its four members, and dennis and sue, who are in no project.
type office struct {
	*sandbox.Sandbox
	t        *testing.T
	settings reconcile.Config
}

func newOffice(t *testing.T, tools ...model.ToolName) *office {
	t.Helper()
	o := &office{t: t}
	if model.Tools(tools).Has(sandbox.Gitea) {
		o.Sandbox = sandboxtest.StartAlone(t, giteaserver.Options{}, tools...)
	} else {
		o.Sandbox = sandboxtest.Start(t, tools...)
	}
	o.hire("ada", "grace", "ken", "linus", "dennis", "sue")
	o.found("PAY", payMembers)
	return o
}

func inEachOffice(t *testing.T, test func(t *testing.T, o *office, name model.ToolName, server *sandbox.Server)) {
	t.Helper()
	for _, name := range sandbox.AllTools() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			o := newOffice(t, name)
			test(t, o, name, o.Servers[name])
		})
	}
}

// reports remembers nothing of earlier runs.
func (o *office) reports() inspect.Inspector {
	settings := o.settings
	for _, kind := range catalog.Kinds() {
		if server := o.Servers[kind.Name]; server != nil {
			options := simtest.Options(server.URL, server.Credentials)
			client, err := kind.Open(options)
			require.NoError(o.t, err)
			settings.Retry = options.Transport.Retry
			settings.Connections = append(settings.Connections, session.Connection{Kind: kind, Tool: client, URL: server.URL, ManageUsers: true})
		}
	}
	return inspect.Inspector{Reconciler: reconcile.New(settings)}
}

func (o *office) hire(logins ...string) {
	for _, server := range o.Servers {
		for _, login := range logins {
			require.NoError(o.t, server.AddAccount(login, login+"@example.com", "Sample Person", staffPassword))
		}
	}
}

// through makes a change as the provider would.
func (o *office) through(name model.ToolName, change func(*session.Session) error) {
	e := o.reports()
	require.False(o.t, e.Session(name).IsDown(o.t.Context()))
	require.NoError(o.t, change(e.Session(name)))
}

func (o *office) found(key model.Key, members map[model.Username]model.Role) {
	for name, server := range o.Servers {
		o.through(name, func(l *session.Session) error {
			return l.Tool.EnsureProject(o.t.Context(), l.Spec(spec.Project{Key: key, Title: "Project " + string(key), Repositories: tool.DefaultRepositories()}))
		})
		for username, role := range members {
			require.NoError(o.t, server.GiveRole(string(key), string(username), sim.Role(role)))
		}
	}
}

// did reports whether the tool has what a change by hand needs.
func (o *office) did(err error) bool {
	if errors.Is(err, sim.ErrNoSuchThing) {
		return false
	}
	require.NoError(o.t, err)
	return true
}

// addGroup gives pay-devs a role in PAY, and reports whether the tool has groups.
func (o *office) addGroup(name model.ToolName, role model.Role, logins ...string) bool {
	stage, can := o.Servers[name].Backstage.(sim.GroupStage)
	if !can || !o.did(stage.AddGroup("pay-devs", logins...)) {
		return false
	}
	o.through(name, func(l *session.Session) error {
		held := o.group(l, "pay-devs").Assignments
		_, err := l.Tool.(tool.Groups).SetGroupRole(o.t.Context(), l.ProjectName("PAY"), "pay-devs", held, role)
		return err
	})
	return true
}

// group is the entry of a group in PAY.
func (o *office) group(l *session.Session, name model.Group) tool.Group {
	list, err := l.MemberList(o.t.Context(), "PAY")
	require.NoError(o.t, err)
	return list.Group(name)
}

// issue gives the robot ci of PAY a new secret.
func (o *office) issue(l *session.Session, stamp tool.Stamp) (credential tool.Credential, _ error) {
	robots, err := l.RobotsOf(o.t.Context(), "PAY", identity.Object{})
	require.NoError(o.t, err)
	robot := tool.RobotSpec{Key: "PAY", Name: "ci", Role: model.Developer, Stamp: stamp}
	err = robots.Rotate(o.t.Context(), robot, func(issued tool.Credential) error { credential = issued; return nil })
	return credential, err
}

// addRobot makes the provider's robot ci in PAY, and reports whether the tool has robots.
func (o *office) addRobot(name model.ToolName) (credential tool.Credential, can bool) {
	o.through(name, func(l *session.Session) error {
		if can = session.Can[tool.Robots](l); !can {
			return nil
		}
		var err error
		credential, err = o.issue(l, tool.NewStamp(inDays(0)))
		return err
	})
	return credential, can
}

func inDays(days int) model.Date { return model.DateOf(time.Now()).Plus(days) }

func (o *office) waitDays(days int) {
	o.settings.Now = func() time.Time { return time.Now().AddDate(0, 0, days) }
}

func (o *office) audit(expected inspect.Expected, keys ...model.Key) inspect.AuditReport {
	report, err := o.reports().Audit(o.t.Context(), keys, expected)
	require.NoError(o.t, err)
	return report
}

// findings words each as "PAY gitea overdue ken".
func (o *office) findings(expected inspect.Expected, keys ...model.Key) []string {
	return tool.Map(o.audit(expected, keys...).Findings, func(f inspect.Finding) string {
		o.t.Log(f)
		return fmt.Sprintf("%s %s %s %s", f.Project, f.Tool, f.Kind, f.Subject)
	})
}

func (o *office) review(keys ...model.Key) inspect.AccessReview {
	review, err := o.reports().Access(o.t.Context(), keys)
	require.NoError(o.t, err)
	return review
}

func expectPay() inspect.Expected {
	return inspect.Expected{Members: map[model.Key]map[model.Username]model.Role{"PAY": payMembers}}
}
