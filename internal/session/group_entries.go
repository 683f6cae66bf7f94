package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// groupEntries are a project's groups under the tool's own names, of which several can lead to one entry.
type groupEntries struct {
	link  *Session
	all   []tool.Group
	exact bool
}

// named prefers the given spelling.
func (e groupEntries) named(name tool.GroupName) []tool.Group {
	found := slices.DeleteFunc(slices.Clone(e.all), func(g tool.Group) bool { return g.Name != name })
	if len(found) > 0 || e.exact {
		return found
	}
	return slices.DeleteFunc(slices.Clone(e.all), func(g tool.Group) bool { return !g.Name.Is(name) && !g.Alias.Is(name) })
}

func (e groupEntries) find(name tool.GroupName) (group tool.Group) {
	for _, entry := range e.named(name) {
		group.Name, group.Alias, group.Assignments = cmp.Or(group.Name, entry.Name), cmp.Or(group.Alias, entry.Alias), append(group.Assignments, entry.Assignments...)
	}
	return group
}

// but leaves out the entries that the names lead to.
func (e groupEntries) but(names []tool.GroupName) groupEntries {
	rest := e
	rest.all = slices.Clone(e.all)
	for _, name := range names {
		for _, kept := range e.named(name) {
			rest.all = slices.DeleteFunc(rest.all, func(g tool.Group) bool { return g.Name == kept.Name && g.Alias == kept.Alias })
		}
	}
	return rest
}

// literalMark ends a name that is the tool's own, whatever group_names says.
func (l *Session) literalMark() string { return fmt.Sprintf(" (in %s)", l.Name) }

// theirGroup is GroupName for any name that ourGroup gives.
func (l *Session) theirGroup(group model.Group) tool.GroupName {
	if name, literal := strings.CutSuffix(string(group), l.literalMark()); literal {
		return tool.GroupName(name)
	}
	return l.GroupName(group)
}

// ourGroup is a name that leads back to the entry.
func (e groupEntries) ourGroup(entry tool.Group) model.Group {
	if ours := e.link.GroupOf(entry); e.find(e.link.theirGroup(ours)).Name == entry.Name {
		return ours
	}
	return model.Group(string(entry.Name) + e.link.literalMark())
}

// Group finds a group's entry, which has no holdings if there is none.
func (r Roster) Group(group model.Group) tool.Group {
	if len(r.groups.all) == 0 {
		return tool.Group{}
	}
	return r.groups.find(r.groups.link.theirGroup(group))
}

// Unlisted is the roster as Group and EveryGroup see it without the entries that the listed names lead to.
func (r Roster) Unlisted(listed []model.Group) Roster {
	if len(r.groups.all) > 0 {
		r.groups = r.groups.but(tool.Map(listed, r.groups.link.theirGroup))
	}
	return r
}

// EveryGroup files each entry under a name by which Group finds it.
func (r Roster) EveryGroup() map[model.Group]tool.Group {
	every := map[model.Group]tool.Group{}
	for _, entry := range r.groups.all {
		every[r.groups.ourGroup(entry)] = r.groups.find(entry.Name)
	}
	return every
}

// FormerGroups names those of the tool's names to which none of the listed is mapped.
func (l *Session) FormerGroups(names []tool.GroupName, listed []model.Group) []model.Group {
	return tool.Map(tool.Without(names, tool.Map(listed, l.theirGroup)), func(name tool.GroupName) model.Group {
		if l.theirGroup(model.Group(name)) == name {
			return model.Group(name)
		}
		return model.Group(string(name) + l.literalMark())
	})
}

// GroupsToRemember adds the tool's names for the listed, and drops those that are seen to hold nothing of their own.
func (l *Session) GroupsToRemember(ctx context.Context, key model.Key, names []tool.GroupName, listed []model.Group) []tool.GroupName {
	current := tool.Map(listed, l.theirGroup)
	names = slices.Concat(current, tool.Without(names, current))
	if len(names) == 0 {
		return names
	}
	r, err := l.Roster(ctx, key)
	if err != nil || r.Hidden {
		return names
	}
	return slices.DeleteFunc(names, func(name tool.GroupName) bool {
		return len(r.groups.named(name)) == 0 || (!slices.Contains(current, name) && len(r.groups.but(current).named(name)) == 0)
	})
}
