package nexus

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// maxNameLength leaves room for the longest suffix, -docker-developer.
const maxNameLength = maxTextLength - 17

var namePattern = regexp.MustCompile(`^[a-zA-Z0-9-][\w.-]*$`)

// projectName starts the names of a project's parts, in the case that Nexus holds them.
type projectName string

func (c *client) ProjectName(key model.Key) tool.ProjectName { return tool.ProjectName(key) }

func (n projectName) folded() string { return strings.ToLower(string(n)) }

// reserved is the name whose admin role would be nx-admin, the system administrators'.
func (n projectName) reserved() bool {
	return n.folded() == "nx" || strings.HasPrefix(n.folded(), "nx-")
}

func (n projectName) role(r model.Role) string { return string(n) + "-" + string(r) }

func (n projectName) selector(l *layout) string { return string(n) + "-" + string(l.name) }

func (n projectName) privilege(l *layout, r model.Role) string {
	return n.selector(l) + "-" + string(r)
}

// extraInfix joins a privilege's name and the extra repository that it is for.
const extraInfix = "-in-"

func (n projectName) privilegeOn(s share, r model.Role) string {
	if s.extra {
		return n.privilege(s.layout, r) + extraInfix + s.repository
	}
	return n.privilege(s.layout, r)
}

// cutType returns the KEY of KEY-docker, and is empty for any other name.
func cutType(name string) string {
	if at := strings.LastIndex(name, "-"); at > 0 && layoutNamed(tool.RepositoryType(name[at+1:])) != nil {
		return name[:at]
	}
	return ""
}

// projectNames returns the projects of which any part exists.
func (p parts) projectNames() map[projectName]bool {
	names := map[projectName]bool{}
	add := func(stem string) {
		if name := projectName(stem); name != "" && !name.reserved() {
			names[name] = true
		}
	}
	for id, r := range p.roles {
		if stem, _ := p.cutRole(id); !r.mapsGroup() {
			add(stem)
		}
	}
	for name := range p.privileges {
		like, _ := p.cutExtra(name)
		stem, _ := p.cutRole(like)
		add(cutType(stem))
	}
	for name := range p.selectors {
		add(cutType(name))
	}
	return names
}

// find returns the project's spelling: the given one, else the only other. With ErrNotFound it is the given one.
func (k *catalog) find(name tool.ProjectName) (projectName, error) {
	given := projectName(name)
	switch spellings := k.spellings[given.folded()]; {
	case slices.Contains(spellings, given):
		return given, nil
	case len(spellings) == 1:
		return spellings[0], nil
	case len(spellings) > 1:
		return "", fmt.Errorf("the projects %q differ only by case: name the right one in project_names", slices.Sorted(slices.Values(spellings)))
	}
	return given, fmt.Errorf("no role, privilege or content selector of %s: %w", name, tool.ErrNotFound)
}

func (k *catalog) partsOf(name projectName) parts {
	own := newParts(k.roleSet)
	for _, r := range k.known {
		if !k.roles[name.role(r)].mapsGroup() {
			copyIfThere(own.roles, k.roles, name.role(r))
		}
	}
	for _, l := range layouts {
		copyIfThere(own.selectors, k.selectors, name.selector(l))
		for _, r := range k.known {
			copyIfThere(own.privileges, k.privileges, name.privilege(l, r))
			for _, extra := range k.extras[name.privilege(l, r)] {
				copyIfThere(own.privileges, k.privileges, name.privilegeOn(share{layout: l, repository: extra, extra: true}, r))
			}
		}
	}
	return own
}

func copyIfThere[T any](to, from map[string]T, name string) {
	if part, exists := from[name]; exists {
		to[name] = part
	}
}

// isProject tells a project from a lone role that happens to be named like ldap-admin.
func (k *catalog) isProject(name projectName) bool {
	own := k.partsOf(name)
	lacksRole := slices.ContainsFunc(model.Roles(), func(r model.Role) bool { return own.roles[name.role(r)].ID == "" })
	hasPrivileges := len(own.roles) > 0 && len(own.privileges) > 0
	return !name.reserved() && (!lacksRole || hasPrivileges)
}

func (c *client) CheckAccount(account tool.NewAccount) error {
	for _, field := range []struct {
		name tool.Field
		text string
	}{
		{tool.FieldUsername, string(account.Login)}, {tool.FieldEmail, account.Profile.Email},
		{tool.FieldFirstName, account.Profile.FirstName}, {tool.FieldLastName, account.Profile.LastName},
	} {
		if strings.TrimSpace(field.text) == "" || tool.JavaLength(field.text) > maxTextLength {
			return tool.BreaksRule(field.name, "%s must have 1 to %d characters", field.name, maxTextLength)
		}
	}
	if strings.Contains(string(account.Login), ":") {
		return tool.BreaksRule(tool.FieldUsername, "a username with a colon cannot log in with Basic authentication")
	}
	if err := model.CheckEmail(account.Profile.Email); err != nil {
		return tool.BreaksRule(tool.FieldEmail, "%v", err)
	}
	if secret := account.Password.Secret; secret != "" && strings.TrimSpace(secret) == "" {
		return tool.BreaksRule(tool.FieldPassword, "a password must be more than white space")
	}
	return nil
}

func (s roleSet) checkName(name projectName) error {
	if name.reserved() {
		return tool.BreaksRule(tool.FieldKey, "names that start with nx- are Nexus's own, such as %s: use another key, or map it in project_names", adminRole)
	}
	if !namePattern.MatchString(string(name)) || len(name) > maxNameLength {
		return tool.BreaksRule(tool.FieldKey, "a name has at most %d letters, digits, hyphens, dots and underscores, and starts with neither of the last two", maxNameLength)
	}
	if _, repository := s.cutExtra(name.selector(docker)); repository != "" {
		return nameClash("%s reads like the name of another project's privilege: map the key to another in project_names", name)
	}
	return nil
}
