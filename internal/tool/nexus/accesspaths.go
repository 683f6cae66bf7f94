package nexus

import (
	"context"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// extent is how a privilege relates to a project's content.
type extent int

const (
	unrelated extent = iota
	// around is the project's content among other content.
	around
	// within is the project's content, or some of it, and nothing else.
	within
)

// territory is where a project's content lies, and through which repositories it shows.
type territory struct {
	*catalog
	name         projectName
	shares       []share
	repositories repositories
}

func (c *client) territoryOf(ctx context.Context, known *catalog, name projectName) (territory, error) {
	all, err := c.readRepositories(ctx)
	// A group that the project reads holds nothing: whoever reaches the content through it is found by its members.
	shares := slices.DeleteFunc(known.observedShares(name), func(s share) bool { return all[s.repository].Type == groupType })
	return territory{catalog: known, name: name, shares: shares, repositories: all}, err
}

// reach returns how a privilege relates to the content, and what it allows there.
func (t territory) reach(p privilege) (found extent, actions []string) {
	if p.Type == selectorType && projectName(cutType(p.Selector)) == t.name {
		return within, t.usable(p, p.Repository)
	}
	for _, repository := range p.repositories() {
		for _, s := range t.shares {
			if reached := t.extentIn(p, repository, s); reached != unrelated {
				found, actions = max(found, reached), append(actions, t.usable(p, repository)...)
			}
		}
	}
	return found, actions
}

// usable leaves only reading for a group repository, which takes no uploads. In docker's and npm's, one member may.
func (t territory) usable(p privilege, repository string) []string {
	if r := t.repositories[repository]; r.Type == groupType && r.Group.Writable == "" {
		return slices.DeleteFunc(slices.Clone(p.allows()), func(action string) bool { return writes([]string{action}) })
	}
	return p.allows()
}

// repositories returns those whose content the privilege concerns. An asterisk is all.
func (p privilege) repositories() []string {
	if p.Type != wildcardType {
		return []string{p.Repository}
	}
	// After the domain, the pattern goes on with a format and a repository, each a list or *.
	switch fields := strings.Split(p.Pattern, ":"); {
	case p.grantsAll():
	case !strings.HasPrefix(p.Pattern, "nexus:repository-view"):
		return nil
	case len(fields) > 3:
		return strings.Split(fields[3], ",")
	}
	return []string{"*"}
}

func (t territory) extentIn(p privilege, repository string, s share) extent {
	switch {
	case repository != "*" && !slices.Contains(t.repositories.behind(repository), s.repository):
	case p.Type == wildcardType, p.Type == viewType && (p.Format == "*" || p.Format == s.layout.format):
		return around
	case p.Type == selectorType && strings.EqualFold(p.Selector, t.name.selector(s.layout)):
		return around
	case p.Type == selectorType:
		spans := s.layout.content(t.selectors[p.Selector].reach)
		if len(spans) > 0 && repository != "*" && !slices.ContainsFunc(spans, func(reached span) bool { return !s.contains(reached) }) {
			return within
		}
		if slices.ContainsFunc(spans, s.touches) {
			return around
		}
	}
	return unrelated
}

// accessPath is how a role that is not one of a project's assignments reaches its content.
type accessPath struct {
	role    string
	actions []string
	// repositories are those that its privileges name.
	repositories []string
	// due is what the role's share of the project's own privileges allows once they are reactivated or repaired.
	due []string
	// aimed is set if the role names the project or a part of it, rather than a whole repository.
	aimed bool
	// confined is set if the role grants nothing else, so that it can be taken from a leaver.
	confined bool
}

func (w accessPath) exists() bool { return w.aimed || len(w.actions) > 0 }

func (w accessPath) level() model.Role { return levelOf(slices.Concat(w.actions, w.due)) }

// dueActions returns what one of the project's own privileges allows in a live project, beyond reading through a group.
func (t territory) dueActions(p privilege) []string {
	like, _ := t.cutExtra(p.Name)
	stem, r := t.cutRole(like)
	if projectName(cutType(stem)) != t.name || t.repositories[p.Repository].Type == groupType {
		return nil
	}
	return t.actions[r]
}

// wayOf leaves out the project's roles that the role contains itself: those make it a group of the member list.
func (t territory) wayOf(r role) accessPath {
	isMemberRole := t.isMemberRole(t.name)
	if slices.ContainsFunc(r.Roles, isMemberRole) && !t.isProjectRole(r.ID) {
		r.Roles = slices.DeleteFunc(slices.Clone(r.Roles), isMemberRole)
	}
	nested, privileges := t.expand(r.Roles...)
	for _, name := range r.Privileges {
		privileges = append(privileges, t.privileges[name])
	}
	way := accessPath{role: r.ID, aimed: slices.ContainsFunc(nested, isMemberRole), confined: len(t.roles[r.ID].Roles) == 0}
	for _, p := range privileges {
		reached, actions := t.reach(p)
		way.aimed, way.confined = way.aimed || reached == within, way.confined && reached == within
		way.actions, way.due = append(way.actions, actions...), append(way.due, t.dueActions(p)...)
		way.repositories = append(way.repositories, p.repositories()...)
	}
	way.actions, way.confined = inOrder(way.actions), way.confined && way.exists() && !t.isProjectRole(r.ID)
	return way
}

// accessPaths is worked out once for a project, however many members leave it. It leaves out
// system administrators' roles, which reach everything.
func (c *client) accessPaths(ctx context.Context, known *catalog, name projectName) ([]accessPath, error) {
	return known.ways.At(name).Get(func() (ways []accessPath, err error) {
		t, err := c.territoryOf(ctx, known, name)
		if err != nil {
			return nil, err
		}
		isMemberRole := known.isMemberRole(name)
		for id, r := range known.roles {
			if way := t.wayOf(r); way.exists() && !isMemberRole(id) && !known.grantsAll(id) {
				ways = append(ways, way)
			}
		}
		slices.SortFunc(ways, func(a, b accessPath) int { return strings.Compare(a.role, b.role) })
		return ways, nil
	})
}
