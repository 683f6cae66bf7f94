package session

import (
	"cmp"
	"errors"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func fold(login tool.Login) tool.Login { return tool.Login(strings.ToLower(string(login))) }

// Login is the name that the configuration gives the account in this tool.
func (s *Session) Login(username model.Username) tool.Login {
	if login, mapped := s.Usernames[username]; mapped {
		return login
	}
	return tool.Login(username)
}

// PrincipalOf translates a login.
func (s *Session) PrincipalOf(login tool.Login) access.Principal {
	if username, isMapped := s.usernameOf[fold(login)]; isMapped {
		return access.User(username)
	}
	principal := access.User(model.Username(fold(login)))
	if _, meansAnother := s.Usernames[model.Username(principal.Name)]; meansAnother {
		principal.OnlyIn = s.Name
	}
	return principal
}

// namesake is the principal of an account whose login leads to a configured user, and that is not theirs.
func (s *Session) namesake(login tool.Login) access.Principal {
	return access.Principal{Kind: model.UserPrincipal, Name: string(fold(login)), OnlyIn: s.Name}
}

// Username is PrincipalOf as a report shows it. Where the login is our name for someone else, it is no valid username.
func (s *Session) Username(login tool.Login) model.Username {
	return model.Username(s.PrincipalOf(login).Label())
}

// ProjectName is the name that the configuration gives the project in this tool.
func (s *Session) ProjectName(key model.Key) tool.ProjectName {
	if name, mapped := s.ProjectNames[key]; mapped {
		return name
	}
	return s.Tool.ProjectName(key)
}

// Key translates a project's name, if a key leads to it.
func (s *Session) Key(name tool.ProjectName) (model.Key, bool) {
	for key, mapped := range s.ProjectNames {
		if mapped.Is(name) {
			return key, true
		}
	}
	key, err := model.ParseKey(string(name[strings.LastIndex(string(name), "/")+1:]))
	return key, err == nil && s.ProjectName(key).Is(name)
}

// CheckUsername refuses the provisioning account, and a second name for a mapped one.
func (s *Session) CheckUsername(field tool.Field, username model.Username) error {
	login := s.Login(username)
	if s.IsSelf(login) {
		return notice.Refuse(field, "This is the provider's own account",
			"%s: the provider logs in as %s, and never changes that account or its roles. Leave it out of the configuration.",
			s.Name, login)
	}
	if owner := s.Username(login); owner != username {
		return notice.Refuse(field, "The name is mapped",
			"%s: usernames maps %q to the account %s. Write %q here.", s.Name, owner, login, owner)
	}
	return nil
}

// CheckKey refuses a second key for a mapped project.
func (s *Session) CheckKey(field tool.Field, key model.Key) error {
	name := s.ProjectName(key)
	if owner, known := s.Key(name); known && owner != key {
		return notice.Refuse(field, "The name is mapped",
			"%s: project_names maps %q to the project %s. Write %q here.", s.Name, owner, name, owner)
	}
	return nil
}

// IsSelf reports whether the login is the provisioning account.
func (s *Session) IsSelf(login tool.Login) bool {
	return login.Is(s.server().Self) || login.Is(s.server().AlsoSelf)
}

// Subject names who or what has the grant, in our words.
func (s *Session) Subject(grant tool.Grant) string {
	if grant.Login != "" {
		return string(s.Username(grant.Login))
	}
	return grant.Subject
}

// RuleProblem turns a tool's rule into a problem. The rule for names binds only names that the provider
// would make: not one that is mapped, or that the tool already has. A clash with another object binds every name.
func (s *Session) RuleProblem(err error, newName bool) error {
	if setting, ok := errors.AsType[*tool.SettingError](err); ok && newName {
		return notice.Refuse(notice.FieldTools, "A tool cannot take this", "%s.%s: %v.", s.Name, setting.Setting, err)
	}
	rule, ok := errors.AsType[*tool.RuleError](err)
	if !ok {
		return err
	}
	isAboutName := rule.Field == tool.FieldUsername || rule.Field == tool.FieldKey
	advice := "Change the value, or leave the tool out of tools."
	switch {
	case isAboutName && !newName && !errors.Is(err, tool.ErrNameTaken):
		return nil
	case rule.Field == tool.FieldUsername:
		advice = "Choose another, map it in the provider's usernames for this tool, or leave the tool out of tools."
	case rule.Field == tool.FieldKey:
		advice = "Choose another, map it in the provider's project_names for this tool, or leave the tool out of tools."
	}
	return notice.Refuse(rule.Field, "A tool cannot take this value",
		"%s: %s. %s", s.Name, strings.TrimSuffix(rule.Rule, "."), advice)
}

// GroupName is the tool's name for a group.
func (s *Session) GroupName(group model.Group) tool.GroupName {
	for ours, theirs := range s.GroupNames {
		if ours.Is(group) {
			return theirs
		}
	}
	return tool.GroupName(group)
}

// GroupPrincipal translates a group of the tool's.
func (s *Session) GroupPrincipal(group tool.Group) access.Principal {
	for ours, theirs := range s.GroupNames {
		if theirs.Is(group.Name) || theirs.Is(group.Alias) {
			return access.Group(ours)
		}
	}
	principal := access.Group(model.Group(group.Name))
	if s.GroupName(model.Group(group.Name)) != group.Name {
		principal.OnlyIn = s.Name
	}
	return principal
}

// GroupOf is GroupPrincipal as a report shows it.
func (s *Session) GroupOf(group tool.Group) model.Group {
	return model.Group(s.GroupPrincipal(group).Label())
}

// GranteeOf is the principal that has a grant.
func (s *Session) GranteeOf(grant tool.Grant) access.Principal {
	switch {
	case grant.Login != "":
		return s.PrincipalOf(grant.Login)
	case grant.Group != "":
		return s.GroupPrincipal(tool.Group{Name: grant.Group})
	case grant.Kind == tool.PublicAccess:
		return access.Principal{Kind: model.PublicPrincipal, Name: grant.Subject}
	}
	return access.Principal{Kind: cmp.Or(grant.PrincipalKind, model.KeyPrincipal), Name: grant.Subject}
}
