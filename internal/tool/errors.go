package tool

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/transport"
)

// The outcomes that callers act on. Wrap them together with the tool's own message.
var (
	// ErrNotFound is proven absence.
	ErrNotFound = errors.New("not found")
	// ErrNameTaken is absence where something of another kind has the name, so that creating would fail.
	ErrNameTaken error = absence("the name is taken")
	// ErrHidden is an account that does not show, where the tool may keep its roles for its return.
	ErrHidden error = absence("the directory does not show the account")
	// ErrNotImported is the absence of someone whom the tool's directory has, so that SetRole would make the account.
	ErrNotImported error = absence("the person is in the directory, but has no account yet")
	// ErrNoAccount refuses a role for someone whom the tool does not know.
	ErrNoAccount = errors.New("the tool has no such account")
	// ErrRefused is a deletion that the tool refuses, or that would destroy what others need.
	ErrRefused = errors.New("deletion refused")
	// ErrUnsupported is something that the tool cannot do or tell.
	ErrUnsupported = errors.New("not supported")
	// ErrCovered refuses a repository grant that is below what the person inherits.
	ErrCovered = errors.New("the person already inherits more")
	// ErrCredentials is Connect's error for credentials that are wrong or lack rights.
	ErrCredentials = errors.New("the credentials were refused")
)

// absence is a kind of ErrNotFound.
type absence string

func (a absence) Error() string { return string(a) }
func (absence) Unwrap() error   { return ErrNotFound }

// RenamedError is the absence of an account or a project under a former name that the tool still knows.
type RenamedError struct{ To string }

func (e *RenamedError) Error() string { return "it is now named " + e.To }
func (*RenamedError) Unwrap() error   { return ErrNotFound }

// IgnoreAbsent drops ErrNotFound, which makes a removal repeatable.
func IgnoreAbsent(err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// HasStatus reports whether err is an answer with one of the HTTP statuses.
func HasStatus(err error, statuses ...int) bool {
	return slices.Contains(statuses, transport.Status(err))
}

// BlameCredentials marks a 401 or 403 during Connect as ErrCredentials. Other errors pass.
func BlameCredentials(err error) error {
	if HasStatus(err, http.StatusUnauthorized, http.StatusForbidden) && !errors.Is(err, ErrCredentials) {
		return fmt.Errorf("%w: %w", ErrCredentials, err)
	}
	return err
}

// SettingError is a fault in the provider's configuration, found by New or Connect.
// Its message says what to change.
type SettingError struct {
	Setting SettingName
	Err     error
}

func (e *SettingError) Error() string { return e.Err.Error() }
func (e *SettingError) Unwrap() error { return e.Err }

// BadSetting builds a *SettingError.
func BadSetting(setting SettingName, format string, args ...any) error {
	return &SettingError{Setting: setting, Err: fmt.Errorf(format, args...)}
}

// WrongServer blames the url: another product answers there, or a server that is unfit.
func WrongServer(format string, args ...any) error { return BadSetting(SettingURL, format, args...) }

// Field names the resource attribute that breaks a rule.
type Field string

// The fields that tools have rules for.
const (
	FieldUsername     Field = "username"
	FieldEmail        Field = "email"
	FieldFirstName    Field = "first_name"
	FieldLastName     Field = "last_name"
	FieldOrganization Field = "organization"
	FieldPassword     Field = "password_wo"
	FieldKey          Field = "key"
	FieldTitle        Field = "name"
	FieldDescription  Field = "description"
	FieldRepositories Field = "nexus_repositories"
	FieldGroup        Field = "group"
	FieldRobotName    Field = "name"
	FieldSecret       Field = "secret_wo"
)

// RuleError is a value that a tool cannot take.
type RuleError struct {
	Field Field
	// Rule states the tool's rule so that the way on is plain. It never quotes a password.
	Rule string
}

func (e *RuleError) Error() string { return e.Rule }

// BreaksRule builds a *RuleError.
func BreaksRule(field Field, format string, args ...any) error {
	return &RuleError{Field: field, Rule: fmt.Sprintf(format, args...)}
}
