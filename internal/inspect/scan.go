package inspect

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// scan is the snapshots of many projects, with the accounts, for the audit and the access review.
type scan struct {
	// in knows the keys that are proposed for projects without one.
	in       Inspector
	projects []snapshot
	accounts accountIndex
	// gaps include those of the projects and the accounts.
	gaps gaps
}

// scanRequest says what to read.
type scanRequest struct {
	// keys is nil for every project.
	keys []model.Key
	// named and usernames are what the configuration names. They are read even if no listing has them.
	named     []model.Key
	usernames []model.Username
	// parts says what to read of a project besides its members, grants, groups and robots.
	parts func(model.Key) []part
}

// scan fails only if the acting user lacks the right.
func (in Inspector) scan(ctx context.Context, request scanRequest) (scan, error) {
	if err := in.Authorize(ctx, "all users and projects", model.ReviewAccess); err != nil {
		return scan{}, err
	}
	d, failed := in.chooseProjects(ctx, request.keys)
	in = in.withKeyless(ctx, d, model.ReviewAccess, "are reviewed under the keys below")
	for _, key := range request.named {
		if _, isChosen := d.tools[key]; !isChosen && !in.IsPortalProject(key) {
			d.tools[key] = in.Tools()
		}
	}
	result := scan{in: in}
	result.gaps.addFailures("", partProjects, failed)
	isChosen := func(key model.Key) bool { return request.keys == nil || len(d.tools[key]) > 0 }
	result.gaps = append(result.gaps, in.awaitingDeletion(ctx, in.Tools().Without(model.ToolsOf(failed)), isChosen)...)

	result.projects = eachLogged(ctx, "projects", model.SortedKeys(d.tools), func(key model.Key) snapshot {
		parts := append(request.parts(key), partGrants, partGroupPeople, partRobots)
		return in.readSnapshot(ctx, key, d.tools[key], parts...)
	})
	if request.keys == nil {
		result.dropGroupsOfPeople(ctx, request.named)
	}
	usernames := slices.Clone(request.usernames)
	for _, snap := range result.projects {
		result.gaps = slices.Concat(result.gaps, snap.gaps, snap.hiddenMembers())
		usernames = append(usernames, snap.members.Usernames()...)
	}
	result.accounts = in.readAccountIndex(ctx)
	in.lookUpUnlisted(ctx, &result.accounts, usernames)
	result.gaps = append(result.gaps, result.accounts.gaps...)
	return result, nil
}

var errAwaitsDeletion = errors.New(
	"was deleted, by a destroy or by hand, but the tool keeps it for some time, in which it can be restored. " +
		"Its remaining members and tokens keep their access, and are not listed. " +
		"Delete it permanently, or accept this until the tool does")

// awaitingDeletion has a gap for each chosen project that reads as gone while its access remains.
func (in Inspector) awaitingDeletion(ctx context.Context, tools model.Tools, isChosen func(model.Key) bool) (found gaps) {
	type formerNames = map[tool.ProjectName]tool.ProjectName
	tools = tools.Within(session.ToolsThatCan[tool.LateDeleter](in.Set))
	listed, failed := session.Across(ctx, in.Set, tools, func(ctx context.Context, s *session.Session) (formerNames, error) {
		deleter, _ := s.Tool.(tool.LateDeleter)
		return deleter.AwaitingDeletion(ctx)
	})
	found.addFailures("", partDeletedProjects, failed)
	for name, projects := range listed {
		for project, formerName := range projects {
			deleted := gap{tool: name, part: partDeletedProjects, name: string(project), err: errAwaitsDeletion, withheld: true}
			if key, hasKey := in.Session(name).Key(formerName); hasKey {
				deleted.project = key
			}
			if isChosen(deleted.project) {
				found = append(found, deleted)
			}
		}
	}
	return found
}

// dropGroupsOfPeople drops what a tool lists as a project, but is empty and has a role in another project.
// GitLab's group pay-devs is one: its people show under PAY.
func (sc *scan) dropGroupsOfPeople(ctx context.Context, named []model.Key) {
	type groupInTool struct {
		tool model.ToolName
		name string
	}
	hasRole := map[groupInTool]bool{}
	for _, snap := range sc.projects {
		for name, read := range snap.details {
			for group := range read.groupPeople {
				hasRole[groupInTool{name, strings.ToLower(string(group))}] = true
			}
		}
	}
	sc.projects = slices.DeleteFunc(sc.projects, func(snap snapshot) bool {
		if len(snap.projects) != 1 || len(snap.gaps) > 0 || slices.Contains(named, snap.key) {
			return false
		}
		s := sc.in.Session(snap.tools()[0])
		if !s.Kind.GroupsAreProjects || !hasRole[groupInTool{s.Name, strings.ToLower(string(s.ProjectName(snap.key)))}] {
			return false
		}
		content, err := s.Tool.Content(ctx, s.Spec(snap.declaration()))
		if err != nil {
			err = fmt.Errorf("it may be a group of people, and no project: %w", err)
			sc.gaps = append(sc.gaps, gap{project: snap.key, tool: s.Name, part: partContent, err: err})
			return false
		}
		return len(content) == 0
	})
}
