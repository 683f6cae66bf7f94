package spec

import (
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// What the accounts attribute shows first. They are released values.
const (
	AccountActive       = "active"
	AccountLocked       = "locked"
	AccountOpen         = "can still log in: "
	AccountUnfinished   = "unfinished"
	AccountPartlyLocked = "partly locked"
	AccountReplaced     = "another account of this name"
)

// AccountState is an account as a plan needs to know it. The fields that tool.Account has too mean the same.
type AccountState struct {
	Missing bool `json:"missing,omitempty"`
	// Replaced tells that another account has the user's name. The other fields are then that one's.
	Replaced bool `json:"replaced,omitempty"`
	// Owner is set with Replaced, so that a plan can tell whether that account is the same person's after all.
	Owner AccountOwner `json:"owner,omitzero"`
	// Unproven is as in identity.Result.
	Unproven bool `json:"unproven,omitempty"`

	Unfinished     bool   `json:"unfinished,omitempty"`
	Locked         bool   `json:"locked,omitempty"`
	PartlyLocked   bool   `json:"partly_locked,omitempty"`
	OwnLock        bool   `json:"own_lock,omitempty"`
	LockGap        string `json:"lock_gap,omitempty"`
	CannotLock     string `json:"cannot_lock,omitempty"`
	Deactivated    string `json:"deactivated,omitempty"`
	ReturnsAtLogIn bool   `json:"returns_at_log_in,omitempty"`
	SystemAdmin    bool   `json:"system_admin,omitempty"`
	AdminThrough   string `json:"admin_through,omitempty"`
	Unlinked       bool   `json:"unlinked,omitempty"`
	// OtherExternalID is set if the account is linked under another ID than the configured one.
	OtherExternalID bool `json:"other_external_id,omitempty"`
	// Differences describe what the provider can change and differs from the configuration.
	Differences []string `json:"differences,omitempty"`
}

// AccountOwner is what an account shows of whose it is.
type AccountOwner struct {
	Login      tool.Login `json:"login,omitempty"`
	Email      string     `json:"email,omitempty"`
	FullName   string     `json:"full_name,omitempty"`
	ExternalID string     `json:"external_id,omitempty"`
	Bot        bool       `json:"bot,omitempty"`
}

// IsOwn reports whether the account exists and is the user's.
func (s AccountState) IsOwn() bool { return !s.Missing && !s.Replaced }

// IsLockedAtAll is also true for a lock or an unlock that was cut short.
func (s AccountState) IsLockedAtAll() bool { return s.Locked || s.PartlyLocked }

// StaysOpen says why someone whom the configuration locks can still get in, if they can.
func (s AccountState) StaysOpen() string {
	switch {
	case !s.IsOwn():
		return ""
	case s.Locked:
		return s.LockGap
	case s.Deactivated != "":
		return ""
	}
	return s.CannotLock
}

// Describe is what the accounts attribute shows for an account that the configuration locks, or does not.
func (s AccountState) Describe(configuredLocked bool) string {
	status := AccountActive
	switch {
	case s.Missing:
		return tool.Missing
	case s.Replaced:
		return AccountReplaced
	case s.Unfinished:
		return AccountUnfinished
	case s.PartlyLocked:
		status = AccountPartlyLocked
	case (s.Locked || configuredLocked) && s.StaysOpen() != "":
		status = AccountOpen + s.StaysOpen()
	case s.Locked:
		status = AccountLocked
	case s.Deactivated != "":
		status = s.Deactivated
	}
	parts := []string{status}
	if s.SystemAdmin {
		parts = append(parts, "system administrator")
	}
	return strings.Join(append(parts, s.Differences...), ", ")
}
