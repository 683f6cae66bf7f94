// Package session is one tool during one run: our names translated to its own, what has been read from it, and the
// order of writes. It never branches on a tool's name.
//
// Methods that take a remembered identity.Object follow it through renames. The others go by name, as reports do.
// No read changes what a resource remembers: it returns that as a value.
package session

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Connection is one configured tool.
type Connection struct {
	Kind tool.Kind
	Tool tool.Tool
	// URL tells this server from others of its kind.
	URL         string
	ManageUsers bool
	// Roles are the roles as configured for this tool. They default to Kind.Roles.
	Roles          tool.RoleTable
	UnmanagedRoles []string
	ProjectNames   map[model.Key]tool.ProjectName
	Usernames      map[model.Username]tool.Login
	GroupNames     map[model.Group]tool.GroupName
}

// Session is one tool during one run. It is safe for concurrent use.
type Session struct {
	Connection
	Name  model.ToolName
	retry transport.Retry

	connected  sync.Once
	found      atomic.Pointer[tool.Server]
	connectErr error

	usernameOf map[tool.Login]model.Username

	cache
	claims
	writeOrder
}

// cache is what the run has read.
type cache struct {
	accounts     memo.Index[model.Username, Lookup]
	accountsByID memo.Map[string, Lookup]
	projectsByID memo.Map[string, tool.ProjectName]
	memberLists  memo.Map[projectRef, MemberList]
	groups       memo.Map[tool.GroupName, foundGroup]
	groupPeople  memo.Map[tool.GroupName, []tool.GroupMember]
	rules        memo.Map[projectRef, []tool.Rule]
	repositories memo.Map[projectRef, []tool.CodeRepository]
	owners       memo.Map[model.Key, []model.Username]
	robots       memo.Map[projectRef, []tool.Robot]
	deliveries   memo.Map[projectRef, []tool.Delivery]
	// These two are from before the run's first write to the project.
	listsAtStart  memo.Map[projectRef, MemberList]
	grantsAtStart memo.Map[projectRef, []tool.Grant]
}

// writeOrder lets writes to one object take turns, and keeps a destroy from undoing a creation of the same run.
type writeOrder struct {
	userWrites    guard[accountKey]
	projectWrites guard[projectRef]
	memberWrites  guard[memberKey]
	robotWrites   guard[robotKey]
	// groupWrites is by project, since two names can be one group.
	groupWrites memo.Locks[projectRef]
	// keptGroups has the groups that this run wants to have a role.
	keptGroups memo.Map[projectRef, []tool.GroupName]
	// lockedHere has the IDs of the accounts that this run locked.
	lockedHere memo.Map[string, bool]
}

// projectRef is a project's name in lower case.
type projectRef string

func refOf(name tool.ProjectName) projectRef { return projectRef(strings.ToLower(string(name))) }

// accountKey is an account's ID, or its login where it has no account yet.
type accountKey struct {
	id    string
	login tool.Login
}

func keyOfAccount(account tool.Account) accountKey {
	if account.ID != "" {
		return accountKey{id: account.ID}
	}
	return accountKey{login: fold(account.Login)}
}

// memberKey is one account at one scope of a project.
type memberKey struct {
	project projectRef
	account accountKey
	// repository is an ID, or empty for the project itself.
	repository string
}

func newSession(connection Connection, retry transport.Retry) *Session {
	s := &Session{Connection: connection, Name: connection.Kind.Name, retry: retry, usernameOf: map[tool.Login]model.Username{}}
	if s.Roles == nil {
		s.Roles = s.Kind.Roles
	}
	for username, login := range connection.Usernames {
		s.usernameOf[fold(login)] = username
	}
	s.accounts = memo.Index[model.Username, Lookup]{One: s.readAccount, All: s.ListAccounts, Cost: s.Tool.AccountListCost}
	return s
}

// connect remembers a failure too: bad credentials are tried once.
func (s *Session) connect(ctx context.Context) error {
	s.connected.Do(func() {
		server, err := s.Tool.Connect(ctx)
		s.connectErr = err
		s.found.Store(&server)
	})
	return s.connectErr
}

// server is what connect found out, and the zero value before that.
func (s *Session) server() tool.Server { return model.ValueOf(s.found.Load()) }

// ConnectError is why the tool could not be used from the start of the run, or nil.
func (s *Session) ConnectError(ctx context.Context) error { return s.connect(ctx) }

// IsDown reports whether the tool could not be used from the start of the run.
func (s *Session) IsDown(ctx context.Context) bool { return s.connect(ctx) != nil }

// MakesAccounts reports whether a missing account is the provider's to make.
func (s *Session) MakesAccounts() bool { return s.ManageUsers || s.server().LinksAccounts }

// LinksAccounts reports whether the provider links accounts to a directory or an identity provider here.
func (s *Session) LinksAccounts() bool { return s.server().LinksAccounts }

// grantsAhead reports whether a role can be given to someone from the directory who has never logged in.
func (s *Session) grantsAhead() bool { return s.server().GrantsAhead && !s.ManageUsers }

// KeepsDates reports whether the tool ends a role on its date by itself.
func (s *Session) KeepsDates() bool { return Can[tool.Expirer](s) }

// Can reports whether the tool has one of the optional interfaces of package tool.
func Can[Ability any](s *Session) bool {
	_, can := s.Tool.(Ability)
	return can
}

// retryIfUncertain runs a step that reads, then writes what differs. If the answer to a write was lost, it runs the
// whole step again, which finds out what took effect.
func (s *Session) retryIfUncertain(ctx context.Context, step func() error) error {
	for tried := 0; ; tried++ {
		err := step()
		if !transport.Uncertain(err) || tried >= s.retry.Max {
			return err
		}
		if cancelled := s.retry.Pause(ctx, tried, err); cancelled != nil {
			return err
		}
	}
}

// isRefusal reports whether the tool would answer the same again.
func isRefusal(err error) bool { return err != nil && !transport.Passing(err) }
