package stateful

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

// scenario is one run, from empty tools. It follows from its seed.
type scenario struct {
	seed  uint64
	tools model.Tools
	steps []step
}

type step struct {
	byHand, inConfig, afterPlan []move
	// trouble is the seed of the step's fault, or zero for none.
	trouble uint64
}

type move struct {
	kind moveKind
	seed uint64
}

// counts says how the steps went, so that a run in which little happens cannot pass for a thorough one.
type counts struct {
	steps, settled, refused, failedPlans, failedApplies int
}

func (c *counts) add(other counts) {
	c.steps += other.steps
	c.settled += other.settled
	c.refused += other.refused
	c.failedPlans += other.failedPlans
	c.failedApplies += other.failedApplies
}

// simulatedTools picks one to three. Seven seeds in a row have each simulator at least once.
func simulatedTools(seed uint64) model.Tools {
	all, random := sandbox.AllTools().Without(model.Tools{sandbox.Gitea}), rand.New(rand.NewPCG(seed, 1))
	tools := model.Tools{all[seed%uint64(len(all))]}
	for range pick(random, 0, 1, 1, 2) {
		tools = tools.With(model.Tools{pick(random, all...)})
	}
	return tools
}

func newScenario(seed uint64, tools model.Tools, length int) scenario {
	random := rand.New(rand.NewPCG(seed, 2))
	s := scenario{seed: seed, tools: tools}
	for range length {
		next := step{
			byHand:    drawMoves(random, handMoves, pick(random, 0, 0, 1, 2, 3)),
			inConfig:  drawMoves(random, configMoves, pick(random, 1, 2, 3, 4, 6)),
			afterPlan: drawMoves(random, handMoves, pick(random, 0, 0, 0, 0, 0, 0, 1, 2)),
		}
		if random.IntN(4) == 0 {
			next.trouble = random.Uint64()
		}
		s.steps = append(s.steps, next)
	}
	return s
}

func drawMoves(random *rand.Rand, kinds []moveKind, count int) (moves []move) {
	var weighted []moveKind
	for _, kind := range kinds {
		weighted = append(weighted, slices.Repeat([]moveKind{kind}, kind.weight)...)
	}
	for range count {
		moves = append(moves, move{kind: pick(random, weighted...), seed: random.Uint64()})
	}
	return moves
}

func firstConfig(s scenario) config {
	c := config{
		tools: s.tools, users: map[person]user{}, usernames: map[personIn]string{}, projectNames: map[projectIn]string{}, usersGoLast: s.seed%3 == 0,
		projects: [2]project{newProject("PAY", false, "retire"), newProject("WEB", true, "delete")},
	}
	for _, who := range people {
		c.users[who] = user{present: who != "dee", username: string(who), lastName: "Sample", onDestroy: "lock"}
	}
	for _, tool := range s.tools {
		c.usernames[personIn{tool, "cy"}] = "cyril"
	}
	c.projects[0].members["ada"] = grant{role: admin}
	c.projects[0].members["bob"] = grant{role: developer}
	c.projects[1].members["bob"] = grant{role: admin}
	c.projects[1].members["cy"] = grant{role: developer}
	return c
}

func newWorld(s scenario, tools *sandbox.Sandbox, driver terraform) *world {
	w := &world{
		Sandbox: tools, terraform: driver, config: firstConfig(s), truth: map[toolName]*truth{}, backups: map[toolName]backup{},
		builtIn: map[toolName]map[role]rights{}, credentials: map[projectIn][]credential{}, made: map[projectIn]bool{},
	}
	for _, tool := range s.tools {
		w.truth[tool] = &truth{}
	}
	return w
}

func (w *world) start(ctx context.Context) error {
	plan, err := w.terraform.plan(ctx, w.module(w.config, nil))
	if err != nil || plan.failed() {
		return errors.Join(err, fmt.Errorf("the first plan fails: %v", plan.errors))
	}
	applied, err := w.terraform.apply(ctx)
	if err != nil || applied.failed() {
		return errors.Join(err, fmt.Errorf("the first apply fails: %v", applied.errors))
	}
	w.followApply()
	w.settled, w.isSettled = w.config.clone(), true
	w.logf("In %s, PAY has the single members ada (admin) and bob (developer), and WEB lists bob (admin) and cy (developer).", w.Tools)
	w.logf("The usernames of each tool map cy to cyril.")
	return w.furnish()
}

// run stops at the first step that breaks a rule.
func (w *world) run(ctx context.Context, s scenario) error {
	if err := w.start(ctx); err != nil {
		return err
	}
	for i, next := range s.steps {
		w.logf("step %d", i+1)
		w.counts.steps++
		err := w.play(ctx, next)
		if errors.Is(err, errStuck) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// shrink leaves out every step, move and fault without which the scenario still fails.
func (s scenario) shrink(stillFails func(scenario) bool) scenario {
	try := func(steps []step) bool {
		smaller := scenario{seed: s.seed, tools: s.tools, steps: steps}
		if !stillFails(smaller) {
			return false
		}
		s = smaller
		return true
	}
	for _, size := range []int{8, 3, 1} {
		for i := len(s.steps) - 1 - size; i >= 0; i -= size {
			try(slices.Delete(slices.Clone(s.steps), i, i+size))
		}
	}
	for i := range s.steps {
		for index := 0; index < len(s.steps[i].simpler()); {
			steps := slices.Clone(s.steps)
			steps[i] = s.steps[i].simpler()[index]
			if !try(steps) {
				index++
			}
		}
	}
	return s
}

// simpler lists the step without each of its parts.
func (s step) simpler() (steps []step) {
	if s.trouble != 0 {
		steps = append(steps, step{byHand: s.byHand, inConfig: s.inConfig, afterPlan: s.afterPlan})
	}
	without := func(moves []move, i int) []move { return slices.Delete(slices.Clone(moves), i, i+1) }
	for i := range s.byHand {
		steps = append(steps, step{without(s.byHand, i), s.inConfig, s.afterPlan, s.trouble})
	}
	for i := range s.inConfig {
		steps = append(steps, step{s.byHand, without(s.inConfig, i), s.afterPlan, s.trouble})
	}
	for i := range s.afterPlan {
		steps = append(steps, step{s.byHand, s.inConfig, without(s.afterPlan, i), s.trouble})
	}
	return steps
}
