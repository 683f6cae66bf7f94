package harborsim

import (
	"math"
	"slices"
)

// A robot's level, and the kind of one of its permissions.
const (
	systemLevel  = "system"
	projectLevel = "project"
)

const allProjects = "*"

type robotPermission struct {
	Kind      string  `json:"kind"`
	Namespace string  `json:"namespace"`
	Access    []right `json:"access"`
}

// grantable is what a robot may be given, by kind, in the order of the recording.
var grantable = map[string][]right{
	projectLevel: listed("log list", "project read delete update", "metadata read create delete list update",
		"repository read update delete list pull push", "artifact read create list delete", "scan create read stop", "sbom create stop read",
		"tag create list delete", "accessory list", "artifact-addition read", "artifact-label create delete", "scanner create read",
		"preheat-policy read create delete list update", "immutable-tag create delete list update",
		"notification-policy read create delete list update", "tag-retention read create delete list update",
		"label read create delete list update", "quota read", "robot create read list delete", "export-cve create read",
		"member create read update list delete"),
	systemLevel: listed("audit-log list", "preheat-instance read create delete list update", "project list create",
		"replication-policy read create delete list update", "replication read create list", "replication-adapter list",
		"registry read create delete list update", "scan-all read update stop create", "system-volumes read",
		"garbage-collection read create list update stop", "purge-audit read create list update stop", "jobservice-monitor list stop",
		"scanner read create delete list update", "label read create delete update", "security-hub read list", "catalog read",
		"quota read list", "robot create read list delete", "user create read update list delete", "ldap-user create list",
		"quota update", "user-group create read update list delete"),
}

// provisioningRights are those that the provider's guide lists.
func provisioningRights() []robotPermission {
	return []robotPermission{
		{systemLevel, "/", listed("user create read update delete list", "project create list", "quota list update", "robot list",
			"user-group list read", "ldap-user list")},
		{projectLevel, allProjects, listed("project read update delete", "member create read update delete list",
			"label create update delete list", "quota read", "repository list delete pull push", "robot create read list delete",
			"artifact list read", "artifact-addition read")},
	}
}

func (s *Server) getGrantable(c *call) (reply, error) {
	if err := c.caller.requireLogin(); err != nil {
		return reply{}, err
	}
	if c.caller.sysadmin() {
		return document(grantable)
	}
	// Source: server/v2.0/handler/permissions.go.
	for _, p := range s.projects {
		if slices.Contains(c.caller.rolesIn(p), roleProjectAdmin) {
			return document(map[string][]right{projectLevel: grantable[projectLevel]})
		}
	}
	return reply{}, forbidden("forbidden: only admins(system and project) can access permissions")
}

func (r *robot) holds(kind, namespace string, wanted right) bool {
	return slices.ContainsFunc(r.Permissions, func(p robotPermission) bool {
		return p.Kind == kind && p.Namespace == namespace && slices.Contains(p.Access, wanted)
	})
}

func (r *robot) canInProject(name string, wanted right) bool {
	if wanted.Resource == "." {
		wanted.Resource = "project"
	}
	switch {
	case r.holds(projectLevel, name, wanted), r.holds(projectLevel, allProjects, wanted):
		return true
	case r.holds(projectLevel, allProjects, right{"project", wanted.Action}):
		// Harbor's pattern for all projects also matches everything inside them.
		return true
	}
	return r.Level == projectLevel && wanted.Action == "pull" && r.holds(projectLevel, name, right{wanted.Resource, "push"})
}

// mayHandOut counts only what the robot was given in so many words.
func (r *robot) mayHandOut(permissions []robotPermission) bool {
	for _, p := range permissions {
		for _, access := range p.Access {
			if !r.holds(p.Kind, p.Namespace, access) && !r.holds(p.Kind, allProjects, access) {
				return false
			}
		}
	}
	return true
}

func (r robotSettings) validate() error {
	switch {
	case r.Duration != never && (r.Duration <= 0 || r.Duration >= math.MaxInt32):
		return badRequest("bad request error duration input: %d, duration must be either -1(Never) or a positive integer", r.Duration)
	case grantable[r.Level] == nil:
		return badRequest("bad request error level input: %s", r.Level)
	case len(r.Permissions) == 0:
		return badRequest("bad request empty permission")
	case slices.ContainsFunc(r.Permissions, func(p robotPermission) bool { return len(p.Access) == 0 }):
		return badRequest("bad request empty access")
	case r.Level == projectLevel && len(r.Permissions) > 1:
		return badRequest("bad request permission")
	}
	for _, p := range r.Permissions {
		for _, access := range p.Access {
			if !slices.Contains(grantable[p.Kind], access) {
				return badRequest("bad request permission: %s:%s", access.Resource, access.Action)
			}
		}
	}
	return nil
}
