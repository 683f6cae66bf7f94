package inspect

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// reading is every way into some projects, for the audit and the access review.
type reading struct {
	// estate knows the keys that are proposed for projects without one.
	estate   Inspector
	projects []projectReading
	census
	// gaps are what could not be read.
	gaps findings
}

// projectReading is a snapshot with the ways in besides the rosters.
type projectReading struct {
	snapshot
	ways map[model.ToolName]waysIn
	gaps findings
}

// waysIn are those into one project in one tool. What has expired is not among the grants.
type waysIn struct {
	grants []tool.Grant
	// robots are the provider's own.
	robots []tool.Robot
	// people has the groups whose people the tool tells, apart from those that mean everyone.
	people map[tool.GroupName][]tool.Login
	gaps   findings
}

// read covers the given projects, or all if keys is nil, and those that the configuration names. It fails only for lack of the right.
func (e Inspector) read(ctx context.Context, keys, named []model.Key, people []model.Username) (r reading, err error) {
	if err := e.Authorize(ctx, "the estate", model.ReviewAccess); err != nil {
		return r, err
	}
	d, failed := e.choose(ctx, keys)
	r.gaps.addUnreadable("", "projects", failed)
	e = e.withKeyless(ctx, d, model.ReviewAccess, "are reviewed under the keys below")
	r.estate = e
	for _, key := range named {
		if _, chosen := d.tools[key]; !chosen && !e.IsPortalProject(key) {
			d.tools[key] = e.Tools().Without(model.ToolsOf(failed))
		}
	}
	r.gaps = append(r.gaps, e.awaitingDeletion(ctx, e.Tools().Without(model.ToolsOf(failed)), func(key model.Key) bool { return keys == nil || len(d.tools[key]) > 0 })...)
	r.projects = eachLogged(ctx, "projects", model.SortedKeys(d.tools), func(key model.Key) projectReading {
		return e.readProject(ctx, e.readSnapshot(ctx, key, d.tools[key], partMembers))
	})
	if keys == nil {
		r.projects = e.withoutGroupsOfPeople(ctx, r.projects, named, &r.gaps)
	}
	for _, p := range r.projects {
		r.gaps, people = append(r.gaps, p.gaps...), append(people, p.members.Usernames()...)
	}
	var gaps findings
	r.census, gaps = e.takeCensus(ctx, people)
	r.gaps = append(r.gaps, gaps...)
	return r, nil
}

// awaitingDeletion names those projects, among the chosen, whose ways in remain but are not read.
func (e Inspector) awaitingDeletion(ctx context.Context, tools model.Tools, chosen func(model.Key) bool) (gaps findings) {
	tools = tools.Within(session.ToolsThatCan[tool.LateDeleter](e.Set))
	listed, failed := session.Across(ctx, e.Set, tools, func(ctx context.Context, l *session.Session) (map[tool.ProjectName]tool.ProjectName, error) {
		deleter, _ := l.Tool.(tool.LateDeleter)
		return deleter.AwaitingDeletion(ctx)
	})
	gaps.addUnreadable("", "deleted projects", failed)
	for name, projects := range listed {
		for project, former := range projects {
			key, fits := e.Session(name).Key(former)
			if !fits {
				key = ""
			}
			if chosen(key) {
				gaps.add(key, name, Unreadable, string(project), "was deleted, by a destroy or by hand, but the tool keeps it for some time, in which it can be restored. "+
					"Its remaining members and tokens keep their access, and are not listed. Delete it permanently, or accept this until the tool does")
			}
		}
	}
	return gaps
}

// withoutGroupsOfPeople drops what a tool lists as a project, but is empty and holds a role in another. Its people show there.
func (e Inspector) withoutGroupsOfPeople(ctx context.Context, projects []projectReading, named []model.Key, gaps *findings) []projectReading {
	type group struct {
		tool model.ToolName
		name string
	}
	granted := map[group]bool{}
	for _, p := range projects {
		for name, ways := range p.ways {
			for held := range ways.people {
				granted[group{name, strings.ToLower(string(held))}] = true
			}
		}
	}
	return slices.DeleteFunc(projects, func(p projectReading) bool {
		if len(p.projects) != 1 || len(p.gaps) > 0 || slices.Contains(named, p.key) {
			return false
		}
		l := e.Session(model.ToolsOf(p.projects)[0])
		if !l.Kind.GroupsAreProjects || !granted[group{l.Name, strings.ToLower(string(l.ProjectName(p.key)))}] {
			return false
		}
		content, err := l.Tool.Content(ctx, l.Spec(p.declaration()))
		if err != nil {
			gaps.add(p.key, l.Name, Unreadable, "content", "it may be a group of people, and no project: %v", err)
		}
		return err == nil && len(content) == 0
	})
}

func (e Inspector) readProject(ctx context.Context, s snapshot) projectReading {
	p := projectReading{snapshot: s}
	p.gaps = s.gaps.findings()
	p.gaps.addHidden(s)
	var failed notice.Failures
	p.ways, failed = session.Across(ctx, e.Set, model.ToolsOf(s.projects), func(ctx context.Context, l *session.Session) (waysIn, error) {
		return e.readWays(ctx, l, s), nil
	})
	p.gaps.addUnreadable(s.key, "grants", failed)
	for _, ways := range p.ways {
		p.gaps = append(p.gaps, ways.gaps...)
	}
	return p
}

// readWays goes on past what it cannot read.
func (e Inspector) readWays(ctx context.Context, l *session.Session, s snapshot) waysIn {
	ways := waysIn{people: map[tool.GroupName][]tool.Login{}}
	note := func(subject string, err error) {
		if err != nil {
			ways.gaps.add(s.key, l.Name, Unreadable, subject, "%v", err)
		}
	}
	others, err := l.Tool.OtherGrants(ways.gaps.fromWarnings(ctx, s.key, l.Name, "grants"), l.ProjectName(s.key))
	note("grants", err)
	today := e.Today()
	ways.grants = slices.DeleteFunc(slices.Concat(s.projects[l.Name].Excess, others), func(grant tool.Grant) bool {
		return grant.ExpiresAt.HasCome(today) || (grant.Login != "" && l.IsSelf(grant.Login))
	})
	// Credentials that cannot make robots have made none, and the tool lists all others among its grants.
	if ways.robots, err = l.Robots(ctx, s.key); !errors.Is(err, tool.ErrUnsupported) {
		note("robots", err)
	}

	groups := map[tool.GroupName]bool{}
	for _, group := range s.members[l.Name].Groups {
		groups[group.Name] = true
	}
	for _, grant := range ways.grants {
		groups[grant.Group] = true
	}
	for group := range groups {
		people, err := peopleIn(ctx, l, group)
		if err == nil {
			ways.people[group] = people
		} else if !errors.Is(err, tool.ErrUnsupported) && !errors.Is(err, tool.ErrNotFound) {
			note("group "+string(group), err)
		}
	}
	return ways
}

// fromWarnings is the context for a listing, in which a tool warns of what it leaves out. No warning reaches an archived report.
func (f *findings) fromWarnings(ctx context.Context, key model.Key, name model.ToolName, subject string) context.Context {
	var mu sync.Mutex
	return tool.WithWarnings(ctx, func(_, message string) {
		mu.Lock()
		defer mu.Unlock()
		f.add(key, name, Unreadable, subject, "%s", message)
	})
}

// groupOf finds the roster's entry that a grant stands for, under our name for it.
func groupOf(l *session.Session, r session.MemberList, grant tool.Grant) model.Group {
	for ours, group := range r.Groups {
		if group.Name == grant.Group {
			return ours
		}
	}
	return l.GroupOf(tool.Group{Name: grant.Group})
}
