package gitlab

import (
	"fmt"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
)

type accessLevel = sdk.AccessLevelValue

// The levels that the library has no names for.
const (
	plannerLevel         accessLevel = 15
	securityManagerLevel accessLevel = 25
)

// knownLevel is one of GitLab's access levels.
type knownLevel struct {
	level accessLevel
	name  string
	// role is the one that has this level by default.
	role model.Role
	// specialist marks a level with rights that those above it lack, short of Owner: a Planner edits wikis and deletes
	// issues, and a Reporter does neither. See config/authz/roles/ in GitLab's source.
	specialist bool
}

// levels are those that a role can have, lowest first.
var levels = []knownLevel{
	{level: sdk.GuestPermissions, name: "Guest"},
	{level: plannerLevel, name: "Planner", specialist: true},
	{level: sdk.ReporterPermissions, name: "Reporter", role: model.Viewer},
	{level: securityManagerLevel, name: "Security Manager", specialist: true},
	{level: sdk.DeveloperPermissions, name: "Developer", role: model.Developer},
	{level: sdk.MaintainerPermissions, name: "Maintainer", role: model.Master},
	{level: sdk.OwnerPermissions, name: "Owner", role: model.Admin},
}

const minimalAccess = "Minimal Access"

func levelName(level accessLevel) string {
	if level == sdk.MinimalAccessPermissions {
		return minimalAccess
	}
	for _, known := range levels {
		if known.level == level {
			return known.name
		}
	}
	return fmt.Sprintf("access level %d", level)
}

func levelNamed(name string) (knownLevel, bool) {
	for _, known := range levels {
		if strings.EqualFold(known.name, name) {
			return known, true
		}
	}
	return knownLevel{}, false
}

// rightsAt names the levels whose rights this one has.
func rightsAt(level accessLevel) (rights []string) {
	for _, known := range levels {
		inherited := known.level < level && (!known.specialist || level >= sdk.OwnerPermissions)
		if inherited || known.level == level {
			rights = append(rights, known.name)
		}
	}
	return rights
}

// defaultLevel is a built-in role's level before any edit. Robots keep it.
func defaultLevel(role model.Role) accessLevel {
	for _, known := range levels {
		if known.role == role && role != model.NoRole {
			return known.level
		}
	}
	return sdk.NoPermissions
}

// coveringRole is the lowest default role that ranks at or above the level. Rank decides, as someone with several
// memberships gets only the highest level.
func coveringRole(level accessLevel) model.Role {
	for _, known := range levels {
		if known.role != model.NoRole && known.level >= level {
			return known.role
		}
	}
	return model.NoRole
}

// coveredRole is the highest default role that ranks at or below the level.
func coveredRole(level accessLevel) (role model.Role) {
	for _, known := range levels {
		if known.role != model.NoRole && known.level <= level {
			role = known.role
		}
	}
	return role
}
