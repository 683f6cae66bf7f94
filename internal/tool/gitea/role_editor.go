package gitea

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// defaultTeams are the built-in roles before any edit.
var defaultTeams = map[model.Role]teamSpec{
	model.Admin:     {name: "Admin", rights: uniformRights(sdk.AccessModeWrite, true)},
	model.Master:    {name: "Master", rights: uniformRights(sdk.AccessModeWrite, false)},
	model.Developer: {name: "Developer", rights: uniformRights(sdk.AccessModeWrite, false)},
	model.Viewer:    {name: "Viewer", rights: uniformRights(sdk.AccessModeRead, false)},
}

var (
	knownPermissions = teamRights{createsRepos: true, administers: true}.permissions()
	// Every member of an organization downloads its packages, whatever their teams say.
	readPackages = unitPermission(sdk.RepoUnitPackages, sdk.AccessModeRead)
	// "new" is the page that creates a team.
	reservedTeamNames    = []string{"owners", "new"}
	systemAdministration = []string{"owner", "owners", "is_admin"}
)

func defaultRole(role model.Role) tool.NativeRole {
	team := defaultTeams[role]
	permissions := []string{"Read"}
	if team.rights.writes() {
		permissions = append(permissions, "Write")
	}
	if team.rights.createsRepos {
		permissions = append(permissions, "Repository create")
	}
	return tool.NativeRole{
		Name:         team.name,
		Permissions:  permissions,
		Rights:       team.rights.permissions(),
		OnRepository: string(levelOnRepository(role, team.rights)),
	}
}

// mayBeInPrefix starts the permission to be in an unmanaged team, whatever that allows on its chosen repositories.
// The provider puts nobody into the team.
const mayBeInPrefix = "may_be_in:"

func mayBeIn(team string) string { return mayBeInPrefix + strings.ToLower(team) }

func namesTeam(permission string) bool { return strings.HasPrefix(permission, mayBeInPrefix) }

// teamsNamedIn lists the teams of the may_be_in permissions, in lower case.
func teamsNamedIn(permissions []string) []string {
	return tool.Map(filter(permissions, namesTeam), func(permission string) string {
		return strings.ToLower(strings.TrimPrefix(permission, mayBeInPrefix))
	})
}

func defineRole(role model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	defined, err := defineOwnTeam(role, start, edit)
	if err != nil {
		return tool.NativeRole{}, err
	}
	teams := tool.Without(teamsNamedIn(slices.Concat(start.Rights, edit.Grant)), teamsNamedIn(edit.Revoke))
	slices.Sort(teams)
	named := tool.Map(slices.Compact(teams), mayBeIn)
	defined.Rights = append(slices.DeleteFunc(slices.Clone(defined.Rights), namesTeam), named...)
	defined.Permissions = append(slices.DeleteFunc(slices.Clone(defined.Permissions), namesTeam), named...)
	return defined, nil
}

// defineOwnTeam applies the part of the edit that concerns the role's own team.
func defineOwnTeam(role model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if slices.Contains(reservedTeamNames, string(role)) {
		return tool.NativeRole{}, fmt.Errorf("the team name %q is Gitea's own: give the role another name", role)
	}
	rights, err := applyEdit(start.Rights, edit)
	if err != nil {
		return tool.NativeRole{}, err
	}
	if rights.administers && start.Base != model.Admin {
		return tool.NativeRole{}, fmt.Errorf(
			`%q manages every repository's collaborators, so it needs a role that is based on "admin"`, administerRepositories)
	}
	defined := start
	if _, isBuiltIn := defaultTeams[role]; !isBuiltIn {
		defined.Name = string(role)
	}
	if rights.equal(rightsWith(start.Rights)) {
		return defined, nil
	}
	defined.Rights = rights.permissions()
	defined.Permissions = defined.Rights
	defined.Covers = coveredLevel(start.Base, rights)
	defined.Writes = rights.writes()
	// Whoever creates a repository can push a workflow to it.
	defined.RunsJobs = rights.allows(sdk.RepoUnitCode, sdk.AccessModeWrite) || rights.createsRepos
	defined.OnRepository = string(levelOnRepository(start.Base, rights))
	return defined, nil
}

// applyEdit takes a unit's write permission with its read permission, and gives the read permission with the write one.
func applyEdit(start []string, edit tool.RoleEdit) (teamRights, error) {
	if err := checkEdit(edit); err != nil {
		return teamRights{}, err
	}
	kept := slices.DeleteFunc(slices.Clone(start), func(permission string) bool {
		return permission != administerRepositories && impliedAmong(permission, edit.Revoke) != ""
	})
	permissions := slices.Concat(tool.Without(kept, edit.Revoke), edit.Grant)
	for _, permission := range permissions {
		if revoked := impliedAmong(permission, edit.Revoke); revoked != "" {
			return teamRights{}, fmt.Errorf("%q cannot be revoked from a role that has %q", revoked, permission)
		}
	}
	return rightsWith(permissions), nil
}

// impliedAmong returns the first of the others that the permission includes, or nothing.
func impliedAmong(permission string, others []string) string {
	for _, implied := range rightsWith([]string{permission}).permissions() {
		if slices.Contains(others, implied) {
			return implied
		}
	}
	return ""
}

func checkEdit(edit tool.RoleEdit) error {
	if edit.Level != "" {
		return errors.New("a Gitea team has no level: use grant and revoke")
	}
	for _, permission := range slices.Concat(edit.Grant, edit.Revoke) {
		if slices.Contains(systemAdministration, strings.ToLower(permission)) {
			return fmt.Errorf("%q is the administration of an organization or of the server, which no role can have", permission)
		}
		if _, team, hasOrg := strings.Cut(permission, "/"); hasOrg && namesTeam(permission) {
			return fmt.Errorf("%q names an organization, but a role applies in all: write %q", permission, mayBeIn(team))
		}
		if !slices.Contains(knownPermissions, permission) && !namesTeam(permission) {
			return tool.UnknownName("Gitea permission", permission, knownPermissions)
		}
	}
	if slices.Contains(edit.Revoke, readPackages) {
		return fmt.Errorf("%q cannot be revoked: Gitea lets every member of an organization download its packages", readPackages)
	}
	return nil
}

// coveredLevel is the highest of collaboratorLevels that adds nothing to the rights.
func coveredLevel(base model.Role, rights teamRights) model.Role {
	writesAll := rights.allowsAll(repositoryUnits, sdk.AccessModeWrite)
	switch {
	case writesAll && (rights.createsRepos || rights.administers):
		return model.Admin
	case writesAll && base.Above(model.Developer):
		return model.Master
	case writesAll:
		return model.Developer
	case rights.allowsAll(repositoryUnits, sdk.AccessModeRead):
		return model.Viewer
	}
	return model.NoRole
}

// levelOnRepository is empty for a role such as a triager, which is more than read and less than write.
func levelOnRepository(base model.Role, rights teamRights) sdk.AccessMode {
	if base == model.Admin && coveredLevel(base, rights) == model.Admin {
		return sdk.AccessModeAdmin
	}
	return rights.collaboratorLevel()
}
