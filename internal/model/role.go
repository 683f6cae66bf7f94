// Package model holds the role model's vocabulary and rules. It does no I/O.
package model

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Role is the one role that a member holds in a project.
type Role string

// The project roles. NoRole stands for no access, or for a native level that fits no role.
const (
	NoRole    Role = ""
	Viewer    Role = "viewer"
	Developer Role = "developer"
	Master    Role = "master"
	Admin     Role = "admin"
)

var lowestFirst = []Role{NoRole, Viewer, Developer, Master, Admin}

// Roles lists the four project roles, highest first.
func Roles() []Role { return []Role{Admin, Master, Developer, Viewer} }

// ParseRole reads a built-in role, ignoring case.
func ParseRole(text string) (Role, error) {
	role := Role(strings.ToLower(text))
	if !slices.Contains(Roles(), role) {
		return NoRole, fmt.Errorf("%q is not a role: use admin, master, developer or viewer", text)
	}
	return role, nil
}

var roleNamePattern = regexp.MustCompile(`^[a-z][a-z0-9_]{0,23}$`)

// ParseRoleName reads the name of a built-in or a custom role, ignoring case. Only the provider knows which exist.
func ParseRoleName(text string) (Role, error) {
	name := strings.ToLower(text)
	if !roleNamePattern.MatchString(name) {
		return NoRole, fmt.Errorf("%q is not a role: use admin, master, developer, viewer, or one from the provider's roles, "+
			"whose names have up to 24 letters, digits and underscores", text)
	}
	return Role(name), nil
}

// IsBuiltIn reports whether the role is one of the four.
func (r Role) IsBuiltIn() bool { return slices.Contains(Roles(), r) }

// Above reports whether one built-in role ranks higher than another. Custom roles are compared by their rights in each tool.
func (r Role) Above(other Role) bool {
	return slices.Index(lowestFirst, r) > slices.Index(lowestFirst, other)
}

// Higher returns the higher of two roles.
func Higher(a, b Role) Role {
	if b.Above(a) {
		return b
	}
	return a
}

// Lower returns the lower of two roles, passing over NoRole.
func Lower(a, b Role) Role {
	if a == NoRole || (b != NoRole && a.Above(b)) {
		return b
	}
	return a
}
