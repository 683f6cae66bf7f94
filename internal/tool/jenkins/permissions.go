package jenkins

import (
	"context"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// readOnlyPermissions are those on jobs that change nothing.
var readOnlyPermissions = permissions{
	genericRead, jobGroup + "Discover", jobGroup + "Read", jobGroup + "ExtendedRead", jobGroup + "Workspace", credentialsGroup + "View",
}

// impliedBy has the implications among the permissions on jobs.
var impliedBy = map[permissionID]permissionID{
	jobGroup + "Discover": jobRead, jobGroup + "ExtendedRead": jobGroup + "Configure", runGroup + "Replay": jobGroup + "Configure",
}

type permissions []permissionID

func (ids permissions) allow(id permissionID) bool {
	return ids.administers() || slices.Contains(ids, id) || slices.Contains(ids, impliedBy[id])
}

// lackOf lists those of the wanted that the permissions do not allow.
func (ids permissions) lackOf(wanted permissions) permissions {
	return slices.DeleteFunc(slices.Clone(wanted), ids.allow)
}

func (ids permissions) within(others permissions) bool { return len(tool.Without(ids, others)) == 0 }

func (ids permissions) administers() bool { return slices.Contains(ids, administer) }

func (ids permissions) letIn() bool {
	return ids.administers() || slices.Contains(ids, overallRead) || slices.Contains(ids, genericRead)
}

// onJobs keeps the permissions that have an effect inside a folder.
func (ids permissions) onJobs() permissions {
	return slices.DeleteFunc(slices.Clone(ids), func(id permissionID) bool {
		inGroup := func(group string) bool { return strings.HasPrefix(string(id), group) }
		return id != administer && !slices.ContainsFunc([]string{jobGroup, runGroup, scmGroup, credentialsGroup, genericGroup}, inGroup)
	})
}

func (ids permissions) write() bool { return !ids.within(readOnlyPermissions) }

func (ids permissions) withImplied() (all permissions) {
	for _, p := range permissionTable {
		if ids.allow(p.id) {
			all = append(all, p.id)
		}
	}
	return all
}

// covers is the highest default role that allows nothing more, or NoRole.
func (ids permissions) covers() model.Role {
	for _, role := range model.Roles() {
		if len(ids.lackOf(defaultPermissions(role))) == 0 {
			return role
		}
	}
	return model.NoRole
}

// level is the lowest default role that includes them all, or NoRole.
func (ids permissions) level() model.Role {
	for _, role := range slices.Backward(model.Roles()) {
		if ids.within(defaultPermissions(role)) {
			return role
		}
	}
	return model.NoRole
}

func (ids permissions) labels() []string {
	labels := make([]string, len(ids))
	for i, id := range ids {
		labels[i] = strings.NewReplacer("hudson.model.Hudson.", "Overall/", jobGroup, "Job/").Replace(string(id))
		if at := slices.IndexFunc(permissionTable, func(p permission) bool { return p.id == id }); at >= 0 {
			labels[i] = permissionTable[at].label
		}
	}
	slices.Sort(labels)
	return labels
}

func (ids permissions) String() string {
	if len(ids) == 0 {
		return "no permissions"
	}
	return strings.Join(ids.labels(), ", ")
}

// unavailable lists the permissions that the server would drop without a word, and the plugins that it lacks.
func (c *client) unavailable() (ids permissions, plugins []string) {
	for _, p := range permissionTable {
		if p.plugin != "" && !c.hasPlugin(p.plugin) {
			ids, plugins = append(ids, p.id), append(plugins, p.plugin)
		}
	}
	return ids, slices.Compact(plugins)
}

func (c *client) warnOfUnavailable(ctx context.Context) {
	if ids, plugins := c.unavailable(); len(ids) > 0 {
		tool.Warn(ctx, "the roles lack permissions", "The roles are made without %s, because these plugins are not active: %s. The first apply after they are installed adds the permissions.",
			ids, strings.Join(plugins, ", "))
	}
}
