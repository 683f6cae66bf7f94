package spec

import (
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The words for an account's state. What else is to be said of it follows after commas.
const (
	accountActive       = "active"
	accountLocked       = "locked"
	accountOpen         = "can still log in: "
	accountUnfinished   = "unfinished"
	accountPartlyLocked = "partly locked"
	accountReplaced     = "another account of this name"
)

// AccountState is an account as a plan needs to know it. The fields that tool.Account has too mean the same.
type AccountState struct {
	Missing bool `json:"missing,omitempty"`
	// Replaced tells that the known account is gone, and another has its name. The other fields are that one's.
	Replaced     bool   `json:"replaced,omitempty"`
	Unfinished   bool   `json:"unfinished,omitempty"`
	Locked       bool   `json:"locked,omitempty"`
	PartlyLocked bool   `json:"partly_locked,omitempty"`
	OwnLock      bool   `json:"own_lock,omitempty"`
	LockGap      string `json:"lock_gap,omitempty"`
	CannotLock   string `json:"cannot_lock,omitempty"`
	Deactivated  string `json:"deactivated,omitempty"`
	SystemAdmin  bool   `json:"system_admin,omitempty"`
	AdminThrough string `json:"admin_through,omitempty"`
	// Differences are those from the declared profile that the tool can change.
	Differences []string `json:"differences,omitempty"`
}

// StaysOpen says why someone whom the configuration locks can still get in, if they can.
func (s AccountState) StaysOpen() string {
	switch {
	case s.Missing || s.Replaced:
		return ""
	case s.Locked:
		return s.LockGap
	case s.Deactivated != "":
		return ""
	}
	return s.CannotLock
}

// Describe words the state of an account that the configuration locks, or does not.
func (s AccountState) Describe(declaredLocked bool) string {
	word := accountActive
	switch {
	case s.Missing:
		return tool.Missing
	case s.Replaced:
		return accountReplaced
	case s.Unfinished:
		return accountUnfinished
	case s.PartlyLocked:
		word = accountPartlyLocked
	case (s.Locked || declaredLocked) && s.StaysOpen() != "":
		word = accountOpen + s.StaysOpen()
	case s.Locked:
		word = accountLocked
	case s.Deactivated != "":
		word = s.Deactivated
	}
	parts := []string{word}
	if s.SystemAdmin {
		parts = append(parts, "system administrator")
	}
	return strings.Join(append(parts, s.Differences...), ", ")
}

// stateFromWords reads what a plan needs from state that has no PrivateState yet.
func stateFromWords(words string) AccountState {
	gap, open := strings.CutPrefix(words, accountOpen)
	if open {
		return AccountState{Locked: true, LockGap: gap}
	}
	return AccountState{
		Missing: words == tool.Missing, Unfinished: words == accountUnfinished,
		Locked: strings.HasPrefix(words, accountLocked), PartlyLocked: strings.HasPrefix(words, accountPartlyLocked),
	}
}
