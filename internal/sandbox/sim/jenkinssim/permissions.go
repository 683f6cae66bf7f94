package jenkinssim

import (
	"cmp"
	"html"
	"net/http"
	"slices"
	"strings"
)

const (
	administer        = "hudson.model.Hudson.Administer"
	overallRead       = "hudson.model.Hudson.Read"
	systemRead        = "hudson.model.Hudson.SystemRead"
	genericRead       = "hudson.security.Permission.GenericRead"
	genericWrite      = "hudson.security.Permission.GenericWrite"
	itemRead          = "hudson.model.Item.Read"
	itemBuild         = "hudson.model.Item.Build"
	itemConfigure     = "hudson.model.Item.Configure"
	itemCreate        = "hudson.model.Item.Create"
	itemDelete        = "hudson.model.Item.Delete"
	itemExtendedRead  = "hudson.model.Item.ExtendedRead"
	credentialsPrefix = "com.cloudbees.plugins.credentials.CredentialsProvider."
)

type permission struct {
	plugin string
	// impliedBy is Overall/Administer if empty.
	impliedBy string
	disabled  bool
}

var permissions = map[string]permission{
	administer:                          {},
	overallRead:                         {impliedBy: genericRead},
	systemRead:                          {},
	genericRead:                         {},
	genericWrite:                        {},
	itemRead:                            {impliedBy: genericRead},
	itemBuild:                           {impliedBy: genericWrite},
	itemConfigure:                       {impliedBy: genericWrite},
	itemCreate:                          {impliedBy: genericWrite},
	itemDelete:                          {impliedBy: genericWrite},
	itemExtendedRead:                    {impliedBy: itemConfigure, disabled: true},
	"hudson.model.Item.Cancel":          {impliedBy: genericWrite},
	"hudson.model.Item.Discover":        {impliedBy: itemRead},
	"hudson.model.Item.Workspace":       {impliedBy: genericRead},
	"hudson.model.Item.Move":            {plugin: "cloudbees-folder"},
	"hudson.model.Run.Delete":           {impliedBy: genericWrite},
	"hudson.model.Run.Update":           {impliedBy: genericWrite},
	"hudson.model.Run.Replay":           {plugin: "workflow-cps", impliedBy: itemConfigure},
	"hudson.model.Computer.Build":       {impliedBy: genericWrite},
	"hudson.scm.SCM.Tag":                {impliedBy: genericWrite},
	credentialsPrefix + "Create":        {plugin: "credentials", impliedBy: genericWrite},
	credentialsPrefix + "Update":        {plugin: "credentials", impliedBy: genericWrite},
	credentialsPrefix + "Delete":        {plugin: "credentials", impliedBy: genericWrite},
	credentialsPrefix + "ManageDomains": {plugin: "credentials", impliedBy: genericWrite},
	credentialsPrefix + "View":          {plugin: "credentials", impliedBy: genericRead},

	"hudson.plugins.jobConfigHistory.JobConfigHistory.DeleteEntry": {plugin: "jobConfigHistory"},
	"jenkins.metrics.api.Metrics.HealthCheck":                      {plugin: "metrics"},
	"jenkins.metrics.api.Metrics.ThreadDump":                       {plugin: "metrics"},
	"jenkins.metrics.api.Metrics.View":                             {plugin: "metrics"},
}

func (s *Server) knowsPermission(id string) bool {
	known, found := permissions[id]
	return found && s.hasPlugin(known.plugin)
}

// permits answers 403 unless the caller holds the permission on the item, or globally for nil.
func (s *Server) permits(c call, id string, on *item) bool {
	fullName := ""
	if on != nil {
		fullName = on.fullName
	}
	allowed := s.holds(c.caller, id, fullName)
	if !allowed {
		c.page(http.StatusForbidden, `<h1>Access Denied</h1><p class="error">`+html.EscapeString(c.caller+" is missing the "+id+" permission")+"</p>")
	}
	return allowed
}

// Holds works out whether the person has the permission on the item with that full name, or globally for "".
func (s *Server) Holds(login, permissionID, fullName string) bool {
	defer s.lock()()
	return s.holds(login, permissionID, fullName)
}

func (s *Server) holds(login, id, fullName string) bool {
	for _, role := range s.roles[globalRoles] {
		if role.implies(id) && s.applies(role, login) {
			return true
		}
	}
	if fullName == "" {
		return false
	}
	for _, role := range s.roles[projectRoles] {
		if s.applies(role, login) && role.implies(id) && role.matcher.MatchString(fullName) {
			return true
		}
	}
	return false
}

func (r *role) implies(id string) bool {
	for ; id != administer; id = cmp.Or(permissions[id].impliedBy, administer) {
		if r.permissions[id] && !permissions[id].disabled {
			return true
		}
	}
	return r.permissions[administer]
}

// Source: SidACL, RoleMap.hasPermission.
func (s *Server) applies(r *role, login string) bool {
	if s.names(r, login, groupEntry) || s.names(r, anonymous, groupEntry) || s.names(r, "role_everyone", userEntry) {
		return true
	}
	authorities := append(s.groupsOf(login), authenticated)
	if login == anonymous {
		authorities = []string{anonymous}
	}
	return slices.ContainsFunc(authorities, func(group string) bool { return s.names(r, group, userEntry) })
}

func (s *Server) groupsOf(login string) (groups []string) {
	for group, people := range s.groups {
		if slices.Contains(people, strings.ToLower(login)) {
			groups = append(groups, group)
		}
	}
	slices.Sort(groups)
	return groups
}

// names reports whether the role has an entry for the name, of any type but one.
func (s *Server) names(r *role, name, otherType string) bool {
	for _, e := range r.byName[strings.ToLower(name)] {
		if e.Type != otherType && (e.SID == name || (s.options.RoleStrategyVersion >= 689 && !s.options.CaseSensitive)) {
			return true
		}
	}
	return false
}

// permissionLabels turns an ID into the name that Manage Roles shows.
var permissionLabels = strings.NewReplacer(
	"hudson.model.Item.", "Job/", "hudson.model.Run.", "Run/", "hudson.scm.SCM.", "SCM/",
	credentialsPrefix, "Credentials/", "ManageDomains", "Manage Domains",
)

// Permissions lists what the person may do to a job in the folder, implied permissions included.
func (s *Server) Permissions(key, login string) (labels []string) {
	defer s.lock()()
	for id := range permissions {
		if inFolders.MatchString(id) && s.knowsPermission(id) && s.holds(login, id, key+"/"+sampleJob) {
			labels = append(labels, permissionLabels.Replace(id))
		}
	}
	slices.Sort(labels)
	return labels
}
