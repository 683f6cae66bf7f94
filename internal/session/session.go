// Package session is one tool during a run: our names and IDs translated to its own, what has been read from it,
// and the order of writes. It never branches on a tool's name.
package session

import (
	"context"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Connection is one configured tool.
type Connection struct {
	Kind tool.Kind
	Tool tool.Tool
	// Address tells this server from others of its kind.
	Address      string
	ManageUsers  bool
	ProjectNames map[model.Key]tool.ProjectName
	Usernames    map[model.Username]tool.Login
	GroupNames   map[model.Group]tool.GroupName
}

// Session is one tool, as a report or one resource sees it. It is safe for concurrent use.
type Session struct {
	*shared
	// known is nil for a report, which goes by names alone.
	known *known
}

// shared is what the whole run has of one tool.
type shared struct {
	Connection
	Name  model.ToolName
	retry transport.Retry

	connected  sync.Once
	server     tool.Server
	connectErr error

	usernameOf   map[tool.Login]model.Username
	accounts     memo.Index[model.Username, Lookup]
	accountsByID memo.Map[string, Lookup]
	projectsByID memo.Map[string, tool.ProjectName]
	rosters      memo.Map[projectRef, Roster]
	groupChecks  memo.Map[tool.GroupName, error]
	groupPeople  memo.Map[tool.GroupName, []tool.Login]
	owners       memo.Map[model.Key, []model.Username]
	robots       memo.Map[projectRef, []tool.Robot]
	deliveries   memo.Map[projectRef, []tool.Delivery]

	// These are from before the run's first write to them.
	firstAccounts memo.Map[model.Username, Lookup]
	firstRosters  memo.Map[projectRef, Roster]
	firstGrants   memo.Map[projectRef, []tool.Grant]

	userClaims    memo.Map[model.Username, Claim]
	projectClaims memo.Map[model.Key, string]
	// renaming has the former login of each user whom this run renames.
	renaming memo.Map[model.Username, tool.Login]
	// keptGroups has the groups to which this run has given a role.
	keptGroups memo.Map[model.Key, []tool.GroupName]
	// lockedHere has the IDs of the accounts that this run locked.
	lockedHere memo.Map[string, bool]

	users       guard[model.Username]
	projects    guard[model.Key]
	memberships guard[spec.Membership]
	groupWrites memo.Locks[model.Key]
	machines    guard[string]
}

// projectRef is a project's name in lower case.
type projectRef string

func refOf(name tool.ProjectName) projectRef { return projectRef(strings.ToLower(string(name))) }

func newLink(connection Connection, retry transport.Retry) *Session {
	l := &Session{shared: &shared{Connection: connection, Name: connection.Kind.Name, retry: retry, usernameOf: map[tool.Login]model.Username{}}}
	for username, login := range connection.Usernames {
		l.usernameOf[fold(login)] = username
	}
	l.accounts = memo.Index[model.Username, Lookup]{One: l.readAccount, All: l.ListAccounts, Cost: l.Tool.AccountListCost}
	return l
}

// connect remembers a failure too: bad credentials are tried once.
func (l *Session) connect(ctx context.Context) error {
	l.connected.Do(func() { l.server, l.connectErr = l.Tool.Connect(ctx) })
	return l.connectErr
}

// IsDown reports whether the tool could not be used from the start of the run.
func (l *Session) IsDown(ctx context.Context) bool { return l.connect(ctx) != nil }

// MakesAccounts reports whether a missing account is the provider's to make.
func (l *Session) MakesAccounts() bool { return l.ManageUsers || l.server.LinksAccounts }

// Can reports whether the tool has one of the abilities of package tool.
func Can[Ability any](l *Session) bool {
	_, can := l.Tool.(Ability)
	return can
}

// settle runs a step that reads, then writes what differs. If a write's outcome is
// uncertain it runs the whole step again, which finds out what took effect.
func (l *Session) settle(ctx context.Context, step func() error) error {
	for tried := 0; ; tried++ {
		err := step()
		if !transport.Uncertain(err) || tried >= l.retry.Max || l.retry.Pause(ctx, tried, err) != nil {
			return err
		}
	}
}

// isRefusal reports whether the tool would answer the same again.
func isRefusal(err error) bool { return err != nil && !transport.Passing(err) }
