package session

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// groupEntries are a project's groups as the tool lists them. Several names can lead to one entry: in Harbor, pay-devs
// and its DN are the same group.
type groupEntries struct {
	session       *Session
	all           []tool.Group
	caseSensitive bool
}

// named lists the entries that the name leads to. The given spelling wins over others.
func (e groupEntries) named(name tool.GroupName) []tool.Group {
	found := e.where(func(entry tool.Group) bool { return entry.Name == name })
	if len(found) > 0 || e.caseSensitive {
		return found
	}
	return e.where(func(entry tool.Group) bool { return entry.Name.Is(name) || entry.Alias.Is(name) })
}

func (e groupEntries) where(test func(tool.Group) bool) []tool.Group {
	return slices.DeleteFunc(slices.Clone(e.all), func(entry tool.Group) bool { return !test(entry) })
}

// find merges the entries that the name leads to.
func (e groupEntries) find(name tool.GroupName) tool.Group { return mergeGroups(e.named(name)) }

func mergeGroups(entries []tool.Group) (group tool.Group) {
	for _, entry := range entries {
		group.ID = cmp.Or(group.ID, entry.ID)
		group.Created = cmp.Or(group.Created, entry.Created)
		group.Name = cmp.Or(group.Name, entry.Name)
		group.Alias = cmp.Or(group.Alias, entry.Alias)
		group.Assignments = append(group.Assignments, entry.Assignments...)
	}
	return group
}

// without leaves out the given entries.
func (e groupEntries) without(taken []tool.Group) groupEntries {
	e.all = e.where(func(entry tool.Group) bool {
		return !slices.ContainsFunc(taken, func(other tool.Group) bool {
			return other.Name == entry.Name && other.Alias == entry.Alias
		})
	})
	return e
}

// principalOf gives an entry a name that leads back to it, and to no other.
func (e groupEntries) principalOf(entry tool.Group) access.Principal {
	principal := e.session.GroupPrincipal(entry)
	if principal.OnlyIn == "" && e.find(e.session.GroupName(model.Group(principal.Name))).Name == entry.Name {
		return principal
	}
	return e.session.nativeGroup(entry.Name)
}

// nativeGroup is the principal for a group under the tool's own name, whatever group_names says.
func (s *Session) nativeGroup(name tool.GroupName) access.Principal {
	return access.Principal{Kind: model.GroupPrincipal, Name: string(name), OnlyIn: s.Name}
}
