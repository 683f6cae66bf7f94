package bench

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	repositoriesEach  = 20
	collaboratorsEach = 3
)

// Each repository costs the real Gitea a git init, which bounds the larger size.
var (
	smallWithContent = workload{users: 10, projects: 1, membersEach: 10}
	largeWithContent = workload{users: 100, projects: 10, membersEach: 10}
)

// devopsWithRobots gives each project a robot in every tool that has them.
var devopsWithRobots = devops.with("member lists and robots", func(key string, seats []seat) string {
	return devopsMemberLists.members(key, seats) + fmt.Sprintf(`resource "devops_project_robot" "%[1]s" {
  project    = devops_project.%[1]s.key
  name       = "ci"
  role       = "developer"
  deliver_to = ["jenkins"]
}
`, key)
})

// chore is one timed step on an estate with content.
type chore struct {
	name string
	sample
}

func (b *bench) content(ctx context.Context) error {
	b.heading(fmt.Sprintf("With content: eight tools; each project has %d repositories, %d collaborators, a group and a robot", repositoriesEach, collaboratorsEach))
	small, err := b.chores(ctx, smallWithContent)
	if err != nil {
		return err
	}
	large, err := b.chores(ctx, largeWithContent)
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out)
	for i := range small {
		b.ratio("Ten times the size, "+small[i].name, large[i].sample, small[i].sample)
	}
	return nil
}

func (b *bench) chores(ctx context.Context, load workload) (chores []chore, err error) {
	tools, err := sandbox.Start(ctx, everything)
	if err != nil {
		return nil, err
	}
	defer tools.Stop()
	config := devopsWithRobots.render(load, tools)
	estate, err := b.newSite(ctx, tools, near, config)
	if err != nil {
		return nil, err
	}
	timed := func(name string, step func() (sample, error)) error {
		s, err := step()
		if err == nil {
			b.row(fmt.Sprintf("%d users, %d projects", load.users, load.projects), name, s)
			chores = append(chores, chore{name, s})
		}
		return err
	}

	if err := timed("first apply", func() (sample, error) { return estate.apply(ctx, config) }); err != nil {
		return nil, err
	}
	if err := fill(tools, load); err != nil {
		return nil, err
	}
	if err := timed("empty plan", func() (sample, error) { return estate.emptyPlan(ctx) }); err != nil {
		return nil, err
	}
	for _, report := range []string{"devops_audit", "devops_access", "devops_inventory"} {
		reader, err := b.newSite(ctx, tools, near, fmt.Sprintf("%sdata %q \"all\" {}\n", devops.header(tools), report))
		if err != nil {
			return nil, err
		}
		if err := timed(report, func() (sample, error) { return reader.measure(ctx, "plan") }); err != nil {
			return nil, err
		}
	}
	load.leaver = load.seats(0)[0].user
	err = timed("leaver", func() (sample, error) { return estate.apply(ctx, devopsWithRobots.render(load, tools)) })
	return chores, err
}

// fill adds by hand what a tool has a place for. A project's first members are also its collaborators.
func fill(tools *sandbox.Sandbox, load workload) error {
	return tool.Do(tools.Tools, func(name model.ToolName) error {
		for project := range load.projects {
			collaborators := load.seats(project)[:collaboratorsEach]
			var err error
			if name == sandbox.Gitea {
				err = fillGitea(tools.Gitea, key(project), collaborators)
			} else {
				err = fillSimulator(tools.Servers[name], key(project), collaborators)
			}
			if err != nil {
				return fmt.Errorf("filling %s in %s: %w", key(project), name, err)
			}
		}
		return nil
	})
}

// fillGitea leaves the repositories without a commit, which no request of the provider would read.
func fillGitea(server *giteaserver.Server, key string, collaborators []seat) error {
	repositories := make([]string, repositoriesEach)
	for i := range repositories {
		repositories[i] = fmt.Sprintf("repository%d", i)
	}
	err := tool.Do(repositories, func(name string) error {
		return server.Do(http.MethodPost, "/orgs/"+key+"/repos", giteaserver.Fields{"name": name, "private": true})
	})
	for i, collaborator := range collaborators {
		path := fmt.Sprintf("/repos/%s/%s/collaborators/%s", key, repositories[i], collaborator.user)
		err = errors.Join(err, server.Do(http.MethodPut, path, giteaserver.Fields{"permission": "admin"}))
	}
	return err
}

func fillSimulator(server sim.Hand, key string, collaborators []seat) (err error) {
	note := func(outcome error) {
		if !errors.Is(outcome, sim.ErrNoSuchThing) {
			err = errors.Join(err, outcome)
		}
	}
	for range repositoriesEach {
		note(server.AddContent(key))
	}
	for _, collaborator := range collaborators {
		note(server.GrantBelow(key, collaborator.user))
	}
	note(server.GrantGroup(key, "guests-of-"+key))
	return err
}
