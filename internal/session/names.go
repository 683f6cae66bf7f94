package session

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func fold(login tool.Login) tool.Login { return tool.Login(strings.ToLower(string(login))) }

func (l *Session) Login(username model.Username) tool.Login {
	if login, mapped := l.Usernames[username]; mapped {
		return login
	}
	return tool.Login(username)
}

// Username translates a login. Where its name is ours for someone else, the result is no valid username.
func (l *Session) Username(login tool.Login) model.Username {
	if username, mapped := l.usernameOf[fold(login)]; mapped {
		return username
	}
	username := model.Username(fold(login))
	if _, taken := l.Usernames[username]; taken {
		return l.namesake(username)
	}
	return username
}

// ProjectName is the name under which the resource last found the project, or else the declared one.
func (l *Session) ProjectName(key model.Key) (name tool.ProjectName) {
	l.known.with(func(k *known) {
		if k.key == key {
			name = k.place
		}
	})
	return cmp.Or(name, l.declaredName(key))
}

func (l *Session) declaredName(key model.Key) tool.ProjectName {
	if name, mapped := l.ProjectNames[key]; mapped {
		return name
	}
	return l.Tool.ProjectName(key)
}

// Key translates a project's name, if a key leads to it.
func (l *Session) Key(name tool.ProjectName) (model.Key, bool) {
	for key, mapped := range l.ProjectNames {
		if mapped.Is(name) {
			return key, true
		}
	}
	key, err := model.ParseKey(string(name[strings.LastIndex(string(name), "/")+1:]))
	return key, err == nil && l.declaredName(key).Is(name)
}

// CheckUsername refuses the provider's own account, and a second name for a mapped one.
func (l *Session) CheckUsername(field tool.Field, username model.Username) error {
	login := l.Login(username)
	if l.IsSelf(login) {
		return notice.Refuse(field, "This is the provider's own account",
			"%s: the provider logs in as %s, and never changes that account or its roles. Leave it out of the configuration.", l.Name, login)
	}
	if owner := l.Username(login); owner != username {
		return notice.Refuse(field, "The name is mapped", "%s: usernames maps %q to the account %s. Write %q here.", l.Name, owner, login, owner)
	}
	return nil
}

// CheckKey refuses a second key for a mapped project.
func (l *Session) CheckKey(field tool.Field, key model.Key) error {
	name := l.declaredName(key)
	if owner, known := l.Key(name); known && owner != key {
		return notice.Refuse(field, "The name is mapped", "%s: project_names maps %q to the project %s. Write %q here.", l.Name, owner, name, owner)
	}
	return nil
}

func (l *Session) IsSelf(login tool.Login) bool {
	return login.Is(l.server.Self) || login.Is(l.server.AlsoSelf)
}

// Subject names who or what holds the grant, in our words.
func (l *Session) Subject(grant tool.Grant) string {
	if grant.Login != "" {
		return string(l.Username(grant.Login))
	}
	return grant.Subject
}

// RuleProblem turns a tool's rule into a problem. The rule for names binds only names that the provider
// would make: not one that is mapped, or that the tool already holds.
func (l *Session) RuleProblem(err error, newName bool) error {
	if setting, ok := errors.AsType[*tool.SettingError](err); ok && newName {
		return notice.Refuse(notice.FieldTools, "A tool cannot take this", "%s.%s: %v.", l.Name, setting.Setting, err)
	}
	rule, ok := errors.AsType[*tool.RuleError](err)
	if !ok {
		return err
	}
	way := "Change the value, or leave the tool out of tools."
	switch {
	case (rule.Field == tool.FieldUsername || rule.Field == tool.FieldKey) && !newName:
		return nil
	case rule.Field == tool.FieldUsername:
		way = "Choose another, map it in the provider's usernames for this tool, or leave the tool out of tools."
	case rule.Field == tool.FieldKey:
		way = "Choose another, map it in the provider's project_names for this tool, or leave the tool out of tools."
	}
	return notice.Refuse(rule.Field, "A tool cannot take this value", "%s: %s. %s", l.Name, strings.TrimSuffix(rule.Rule, "."), way)
}

// namesake stands for another account that has the person's name. It is no valid username.
func (l *Session) namesake(username model.Username) model.Username {
	return model.Username(fmt.Sprintf("%s (in %s)", username, l.Name))
}

// GroupName is the tool's name for a group.
func (l *Session) GroupName(group model.Group) tool.GroupName {
	for ours, theirs := range l.GroupNames {
		if ours.Is(group) {
			return theirs
		}
	}
	return tool.GroupName(group)
}

// GroupOf translates a group. Where its name is ours for another, the result says whose it is.
func (l *Session) GroupOf(group tool.Group) model.Group {
	for ours, theirs := range l.GroupNames {
		if theirs.Is(group.Name) || theirs.Is(group.Alias) {
			return ours
		}
	}
	if name := model.Group(group.Name); l.GroupName(name) == group.Name {
		return name
	}
	return model.Group(string(group.Name) + l.literalMark())
}
