package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var (
	giteaOnly  = model.Tools{sandbox.Gitea}
	everything = sandbox.Options{Tools: sandbox.AllTools()}
	bothDelays = []time.Duration{near, far}
)

// wide is a max_concurrent_requests for a distant server.
const wide = 40

func (b *bench) gitea(ctx context.Context) (err error) {
	b.heading("Gitea: 100 users, 20 projects, 25 members each")
	for _, s := range []style{builtInMembers, builtInMemberLists} {
		if _, err := b.trial(ctx, s.name, sandbox.Options{}, s, standard, 0); err != nil {
			return err
		}
	}
	styles := []style{devopsMembers, devopsMemberLists}
	byStyle := map[string]results{}
	for _, s := range styles {
		if byStyle[s.name], err = b.trials(ctx, s.name, sandbox.Options{Tools: giteaOnly}, s, bothDelays); err != nil {
			return err
		}
	}
	for _, s := range []style{devopsMembers.widened(wide), devopsMemberLists.widened(wide)} {
		if _, err := b.trial(ctx, s.name, sandbox.Options{Tools: giteaOnly}, s, standard, far); err != nil {
			return err
		}
	}
	fmt.Fprintln(b.out)
	for _, s := range styles {
		b.waiting(s.name, byStyle[s.name])
	}
	return nil
}

func (b *bench) tools(ctx context.Context) (err error) {
	b.heading("Each tool alone, and all eight: the same estate, as member lists")
	alone := map[model.ToolName]results{}
	var slowest sample
	for _, name := range sandbox.AllTools() {
		delays := []time.Duration{near}
		if name == sandbox.Gitea {
			delays = bothDelays
		}
		if alone[name], err = b.trials(ctx, string(name), sandbox.Options{Tools: model.Tools{name}}, devopsMemberLists, delays); err != nil {
			return err
		}
		if plan := alone[name][near].plan; plan.wall > slowest.wall {
			slowest = plan
		}
	}
	all, err := b.allEight(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out)
	b.waiting("all eight", all)
	b.ratio("Empty plan, all eight against the slowest alone", all[near].plan, slowest)
	for _, delay := range bothDelays {
		b.ratio(fmt.Sprintf("First apply at %s, all eight against Gitea alone", delay), all[delay].apply, alone[sandbox.Gitea][delay].apply)
	}
	return nil
}

// eight is the last trial of tools, without the wait for each tool alone.
func (b *bench) eight(ctx context.Context) error {
	b.heading("All eight tools: 100 users, 20 projects, 25 members each, as member lists")
	all, err := b.allEight(ctx)
	if err == nil {
		fmt.Fprintln(b.out)
		b.waiting("all eight", all)
	}
	return err
}

// allEight returns the results with the default limits.
func (b *bench) allEight(ctx context.Context) (results, error) {
	all, err := b.trials(ctx, "all eight", everything, devopsMemberLists, bothDelays)
	if err == nil {
		_, err = b.trial(ctx, fmt.Sprintf("all eight, %d at once", wide), everything, devopsMemberLists.widened(wide), standard, far)
	}
	return all, err
}

func (b *bench) scale(ctx context.Context) error {
	b.heading("Ten times the size: eight tools, as member lists")
	small, err := b.trial(ctx, "100 users", everything, devopsMemberLists, standard, near)
	if err != nil {
		return err
	}
	large, err := b.trial(ctx, "1,000 users", everything, devopsMemberLists, tenfold, near)
	if err != nil {
		return err
	}
	if _, err := b.trial(ctx, "1,000 users, terraform_data", sandbox.Options{}, builtInMemberLists, tenfold, 0); err != nil {
		return err
	}
	b.ratio("\nEmpty plan", large.plan, small.plan)
	b.ratio("First apply", large.apply, small.apply)
	b.ratio("One-member change", large.change, small.change)
	return nil
}

func (b *bench) lookup(ctx context.Context) error {
	const strangers = 5000
	b.heading("3 users on a Gitea that has 5,000")
	// Only the requests matter here, so filling the server may be quick.
	server, err := giteaserver.Start(ctx, giteaserver.Options{QuickPasswords: true})
	if err != nil {
		return err
	}
	defer server.Stop()
	logins := make([]string, strangers)
	for i := range logins {
		logins[i] = fmt.Sprintf("other%d", i)
	}
	if err := tool.Do(logins, func(login string) error {
		return server.AddAccount(login, login+"@example.com", "Other Sample", "Sample-password-1")
	}); err != nil {
		return err
	}
	_, err = b.trial(ctx, "3 users", sandbox.Options{Tools: giteaOnly, Gitea: server}, devopsMemberLists, workload{users: 3, projects: 1, membersEach: 3}, near)
	return err
}
