// Package seen lets a client tell from the run's listing of users that a joiner has no account.
package seen

import (
	"strings"
	"sync"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Logins has each login that may have an account, ignoring case. It only grows, so a listing that
// overlaps a creation cannot hide the new account. The zero value is ready to use.
type Logins struct {
	folded     sync.Map
	isComplete atomic.Bool
}

// Add notes a login that was read. It also goes before each write that can give someone the login.
func (l *Logins) Add(login tool.Login) { l.folded.Store(strings.ToLower(string(login)), true) }

// Complete tells that all of a listing has been added, and that its paging cannot have skipped anyone.
func (l *Logins) Complete() { l.isComplete.Store(true) }

// RulesOut reports whether the listing had no spelling of the login, and this run has not made one since.
func (l *Logins) RulesOut(login tool.Login) bool {
	if !l.isComplete.Load() {
		return false
	}
	_, isSeen := l.folded.Load(strings.ToLower(string(login)))
	return !isSeen
}
