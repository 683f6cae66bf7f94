package nexus

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// allActions is in the order in which actions are shown.
var allActions = []string{"browse", "read", "add", "edit", "delete"}

// allows returns the privilege's actions in the role model's words.
func (p privilege) allows() []string {
	if p.Type == wildcardType || slices.Contains(p.Actions, "ALL") {
		return allActions
	}
	return slices.DeleteFunc(slices.Clone(allActions), func(action string) bool { return !slices.Contains(p.Actions, strings.ToUpper(action)) })
}

// levelOf returns the lowest default role that has all the actions.
func levelOf(actions []string) model.Role {
	for _, r := range slices.Backward(model.Roles()) {
		if includes(defaultActions[r], actions) {
			return r
		}
	}
	return model.NoRole
}

// inOrder returns the actions once each, as they are shown.
func inOrder(actions []string) []string {
	return common(allActions, actions)
}

// common keeps the order of the first list.
func common(actions, others []string) []string {
	return tool.Without(actions, tool.Without(actions, others))
}

func includes(actions, others []string) bool { return len(tool.Without(others, actions)) == 0 }

func readOnly(actions []string) []string { return common(actions, defaultActions[model.Viewer]) }

func writes(actions []string) bool { return levelOf(actions) != model.Viewer }

func list(items []string) string { return strings.Join(items, ", ") }

// objects describes those of the project's parts that exist, in words that do not depend on its name.
func (p parts) objects(name projectName) tool.Objects {
	objects := tool.Objects{}
	for _, r := range p.known {
		if observed, exists := p.roles[name.role(r)]; exists {
			objects["role."+string(r)] = p.describeRole(observed, name, r)
		}
	}
	for _, l := range layouts {
		if observed, exists := p.selectors[name.selector(l)]; exists {
			objects["selector."+string(l.name)] = observed.describe(l)
		}
	}
	for id, observed := range p.privileges {
		like, extra := p.cutExtra(id)
		ownSelector, r := p.cutRole(like)
		key := "privilege." + strings.TrimPrefix(ownSelector, string(name)+"-") + "." + string(r)
		objects[strings.TrimSuffix(key+"."+extra, ".")] = observed.describe(ownSelector)
	}
	return objects
}

// describe gives the folder if the expression is the provider's own, and otherwise the expression.
func (s selector) describe(l *layout) string {
	for _, reached := range l.content(s.reach) {
		if folder, ok := l.folder(reached); ok && folder.selector("").isMetBy(s) {
			return folder.prefix()
		}
	}
	return s.Expression
}

func (p privilege) describe(ownSelector string) string {
	if p.Type != selectorType && p.Type != viewType {
		return "a " + p.Type + " privilege"
	}
	text := list(p.allows()) + " in " + p.Repository
	if p.Selector != ownSelector {
		text += " through " + cmp.Or(p.Selector, "no selector")
	}
	return text
}

// describeRole names the role's own privileges by their repository type, and all else in full.
func (p parts) describeRole(r role, name projectName, level model.Role) string {
	var has []string
	for _, observed := range r.Privileges {
		word := "privilege " + observed
		for _, l := range layouts {
			if like, extra := p.cutExtra(observed); like == name.privilege(l, level) {
				word = strings.TrimSuffix(string(l.name)+" in "+extra, " in ")
			}
		}
		has = append(has, word)
	}
	for _, nested := range r.Roles {
		has = append(has, "role "+nested)
	}
	slices.Sort(has)
	text := cmp.Or(list(has), "no privileges")
	if r.Name != r.ID {
		text += fmt.Sprintf(" (named %q)", r.Name)
	}
	return text
}
