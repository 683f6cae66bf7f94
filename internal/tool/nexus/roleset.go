package nexus

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// actionTable has the actions of each role that a project is made of.
type actionTable map[model.Role][]string

// roleSet is one connection's roles. It tells which names are those of a project's parts.
type roleSet struct {
	// configured are the roles that members can have: the built-in ones, highest first, and then the custom ones.
	configured []model.Role
	// actions are those of the configured roles, and of the robots' roles that the edits call for.
	actions actionTable
	// known also has the roles that a project may have had before.
	known        []model.Role
	extraPattern *regexp.Regexp
}

func newRoleSet(table tool.RoleTable) roleSet {
	custom := tool.Without(slices.Sorted(maps.Keys(table)), model.Roles())
	set := roleSet{configured: append(model.Roles(), custom...), actions: actionTable{}}
	for r, native := range table {
		set.actions[r] = native.Permissions
	}
	for r, forRobots := range robotRoles {
		if !sameSet(set.actions[r], defaultActions[r]) {
			set.actions[forRobots] = defaultActions[r]
		}
	}
	return set.knowing(slices.Concat(set.configured, slices.Sorted(maps.Values(robotRoles))))
}

func (s roleSet) knowing(more []model.Role) roleSet {
	s.known = slices.Concat(s.known, tool.Without(more, s.known))
	words := tool.Map(s.known, func(r model.Role) string { return regexp.QuoteMeta(string(r)) })
	s.extraPattern = regexp.MustCompile(`^(.+?-(?:docker|maven|npm|raw)-(?:` + strings.Join(words, "|") + `))` + extraInfix + `(.+)$`)
	return s
}

// cutExtra splits KEY-maven-admin-in-maven-public, and leaves any other name whole.
func (s roleSet) cutExtra(name string) (privilege, repository string) {
	if strings.Contains(name, extraInfix) {
		if found := s.extraPattern.FindStringSubmatch(name); found != nil {
			return found[1], found[2]
		}
	}
	return name, ""
}

// cutRole splits KEY-admin, and likewise KEY-docker-admin, before the role.
func (s roleSet) cutRole(name string) (stem string, role model.Role) {
	if at := strings.LastIndex(name, "-"); at > 0 && slices.Contains(s.known, model.Role(name[at+1:])) {
		return name[:at], model.Role(name[at+1:])
	}
	return "", model.NoRole
}

// withDeleted returns the catalog in which what is left of deleted custom roles counts among a project's parts.
func (k *catalog) withDeleted(deleted []model.Role) *catalog {
	if len(deleted) == 0 {
		return k
	}
	all := k.parts
	all.roleSet = all.knowing(deleted)
	return newCatalog(all)
}
