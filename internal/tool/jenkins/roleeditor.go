package jenkins

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// serverWidePrefixes start the labels and IDs of permissions that concern the server or its agents, not a folder.
var serverWidePrefixes = []string{
	"overall/", "agent/", "role based strategy/",
	"hudson.model.hudson.", "jenkins.model.jenkins.", "hudson.security.permission.", "hudson.model.computer.",
	"com.michelin.cio.hudson.plugins.rolestrategy.",
}

func defaultRoles() tool.RoleTable {
	return tool.NewRoleTable(func(role model.Role) tool.NativeRole { return nativeRole(role, role, defaultPermissions(role)) })
}

func nativeRole(role, base model.Role, ids permissions) tool.NativeRole {
	return tool.NativeRole{
		Name:        string(role),
		Permissions: ids.labels(),
		Rights:      ids.withImplied().labels(),
		Base:        base,
		Covers:      ids.covers(),
		Writes:      ids.write(),
		// A new job runs what its maker puts into it.
		RunsJobs: ids.allow(runReplay) || ids.allow(jobCreate),
	}
}

func defineRole(role model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if edit.Level != "" {
		return tool.NativeRole{}, errors.New("a Jenkins role has no level: use grant and revoke")
	}
	granted, err := parsePermissions(edit.Grant)
	if err != nil {
		return tool.NativeRole{}, err
	}
	revoked, err := parsePermissions(edit.Revoke)
	if err != nil {
		return tool.NativeRole{}, err
	}
	before := permissionsOf(start)
	ids := tool.Without(slices.Concat(before, tool.Without(granted, before)), revoked)
	if slices.Contains(revoked, jobRead) {
		return tool.NativeRole{}, errors.New("a role without Job/Read cannot open the folder: keep that permission")
	}
	for _, id := range revoked {
		if slices.Contains(granted, id) {
			return tool.NativeRole{}, fmt.Errorf("%s is both granted and revoked: keep one of the two", permissions{id})
		}
		if ids.allow(id) {
			return tool.NativeRole{}, fmt.Errorf("%s cannot be revoked while the role has %s, which implies it",
				permissions{id}, permissions{impliedBy[id]})
		}
	}
	return nativeRole(role, start.Base, ids), nil
}

// parsePermissions takes labels, such as Job/Build, and IDs, such as hudson.model.Item.Build.
func parsePermissions(names []string) (permissions, error) {
	var ids permissions
	for _, name := range names {
		isNamed := func(p permission) bool {
			return strings.EqualFold(name, p.label) || strings.EqualFold(name, string(p.id))
		}
		isPrefix := func(prefix string) bool { return strings.HasPrefix(strings.ToLower(name), prefix) }
		at := slices.IndexFunc(permissionTable, isNamed)
		switch {
		case slices.ContainsFunc(serverWidePrefixes, isPrefix):
			return nil, fmt.Errorf("%q concerns the whole server, so no project role can have it: use a global role of your own", name)
		case at < 0:
			return nil, tool.UnknownName("Jenkins permission", name, tool.Map(permissionTable, func(p permission) string { return p.label }))
		case !slices.Contains(ids, permissionTable[at].id):
			ids = append(ids, permissionTable[at].id)
		}
	}
	return ids, nil
}

func permissionsOf(native tool.NativeRole) (ids permissions) {
	for _, p := range permissionTable {
		if slices.Contains(native.Permissions, p.label) {
			ids = append(ids, p.id)
		}
	}
	return ids
}
