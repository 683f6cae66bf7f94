package inspect

import (
	"context"
	"errors"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// part is something that a report reads.
type part string

// The parts of a snapshot.
const (
	partProject           part = "project"
	partMembers           part = "members"
	partEffectiveRoles    part = "effective roles"
	partGrants            part = "grants"
	partGroupPeople       part = "group"
	partRobots            part = "robots"
	partRules             part = "rules"
	partRepositoryMembers part = "repository members"
)

// The parts that belong to no snapshot.
const (
	partProjects        part = "projects"
	partDeletedProjects part = "deleted projects"
	partContent         part = "content"
	partAccounts        part = "accounts"
	partSettings        part = "settings"
)

// gap is a part that could not be read in one tool. A report that has one must not pass for complete.
type gap struct {
	// project is empty for a part that belongs to no one project.
	project model.Key
	tool    model.ToolName
	part    part
	// name says which group, role or deleted project, where the rest of the part was read.
	name string
	err  error
	// withheld tells that no read failed: the tool answered, and does not show everything to these credentials.
	withheld bool
}

// subject is what the gap's finding is about. Entries of accepted match it, so it stays as released.
func (g gap) subject() string {
	switch {
	case g.part == partMembers && !g.withheld:
		return string(partProject)
	case g.name == "":
		return string(g.part)
	case g.part == partEffectiveRoles:
		return "what " + g.name + " allows"
	case g.part == partDeletedProjects:
		return g.name
	}
	return string(g.part) + " " + g.name
}

type gaps []gap

func (all *gaps) addFailures(key model.Key, part part, failed notice.Failures) {
	for name, err := range failed {
		*all = append(*all, gap{project: key, tool: name, part: part, err: err})
	}
}

// collectWarnings returns the context for a listing in which a tool warns of what it leaves out. Each warning becomes
// a gap like the given one, since warnings do not reach an archived report.
func (all *gaps) collectWarnings(ctx context.Context, like gap) context.Context {
	var mu sync.Mutex
	like.withheld = true
	return tool.WithWarnings(ctx, func(_, message string) {
		mu.Lock()
		defer mu.Unlock()
		like.err = errors.New(message)
		*all = append(*all, like)
	})
}

// failures are the reads that failed, for a caller that cannot go on without them.
func (all gaps) failures() notice.Failures {
	failed := notice.Failures{}
	for _, g := range all {
		if !g.withheld {
			failed.Merge(notice.Failures{g.tool: g.err})
		}
	}
	return failed
}

func (g gap) finding() Finding {
	return Finding{Project: g.project, Tool: g.tool, Kind: Unreadable, Subject: g.subject(), Detail: g.err.Error()}
}

// findings has one of the kind Unreadable for each gap.
func (all gaps) findings() findings { return tool.Map(all, gap.finding) }

var errHiddenMembers = errors.New("the tool does not show the members of a retired project")

// hiddenMembers has a gap for each tool that does not show who is in the project.
func (snap snapshot) hiddenMembers() (hidden gaps) {
	for name, list := range snap.members {
		if list.Hidden {
			hidden = append(hidden, gap{project: snap.key, tool: name, part: partMembers, err: errHiddenMembers, withheld: true})
		}
	}
	return hidden
}

// isOutage reports whether the tool was down, refused the credentials, or failed in a way that passes.
func (in Inspector) isOutage(ctx context.Context, g gap) bool {
	return !g.withheld && (transport.Passing(g.err) || in.Session(g.tool).IsDown(ctx))
}

func (in Inspector) toolsInOutage(ctx context.Context, all gaps) (tools model.Tools) {
	for _, g := range all {
		if in.isOutage(ctx, g) {
			tools = tools.With(model.Tools{g.tool})
		}
	}
	return tools
}
