package stateful

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// refusals are the titles of the errors with which a plan may turn a change of the configuration down.
var refusals = []string{
	"The account already exists", "The e-mail address is taken", "The username is taken", "The name is someone else's",
	"The user's account has another name", "A tool cannot rename the account", "The project already exists", "The key is taken", "The project has another name",
	"A new username needs renamed_from", "The project cannot be deleted",
}

// play makes one step: changes, a plan, perhaps more changes by hand, and the apply.
func (w *world) play(ctx context.Context, s step) error {
	merged := w.config.clone()
	if len(w.makeMoves("by hand", s.byHand)) > 0 && !w.isSettled {
		w.meddledSince = true
	}
	w.makeMoves("configuration", s.inConfig)
	var fault trouble
	if s.trouble != 0 {
		fault = w.drawTrouble(s.trouble)
		w.logf("  fault: %s", fault.description)
	}
	j := &judge{world: w}
	var err error
	if j.formerState, err = w.terraform.unfinished(); err != nil {
		return err
	}
	if j.plan, err = w.plan(ctx, fault); err != nil {
		return err
	}
	if isRefused(j.plan) {
		w.logf("  the change of the configuration is taken back")
		w.counts.refused++
		w.config = merged
		if j.plan, err = w.plan(ctx, fault); err != nil {
			return err
		}
	}
	if j.plan.failed() {
		return w.afterFailedPlan(j.plan, fault, merged)
	}
	return j.applyAndJudge(ctx, s, fault)
}

func isRefused(plan outcome) bool {
	return slices.ContainsFunc(plan.errors, func(refusal diagnostic) bool {
		return slices.ContainsFunc(refusals, func(title string) bool { return strings.Contains(refusal.title, title) })
	})
}

func (w *world) afterFailedPlan(plan outcome, fault trouble, merged config) error {
	w.config = merged
	w.counts.failedPlans++
	switch {
	case isRefused(plan) && !w.isSettled:
		// A stranger can take the name of a joiner whose creation has failed. The error says what to change.
		return errStuck
	case w.hasOrphans && plan.mentions("project names are unique"):
		// A backup has brought back an older project with the name of one that is to be made again.
		return errStuck
	case fault.inPlan == nil:
		return errors.New("the plan fails without a fault")
	case fault.isOutage && fault.continues:
		return errors.New("an outage fails the plan in spite of on_outage")
	}
	w.logf("  the change of the configuration is not merged")
	return nil
}

// errStuck ends a run early, and is no failure.
var errStuck = errors.New("only a person can decide how to go on")

// makeMoves returns the tools that were drawn for the moves that did something.
func (w *world) makeMoves(heading string, moves []move) (tools model.Tools) {
	for _, one := range moves {
		d := w.draw(one.seed)
		if said := one.kind.apply(w, d); said != "" {
			w.logf("  %s: %s", heading, said)
			tools = tools.With(model.Tools{d.tool})
		}
	}
	return tools
}

func (w *world) plan(ctx context.Context, fault trouble) (outcome, error) {
	root := w.module(w.config, fault.settings())
	plan, err := w.during(fault.tool, fault.inPlan, func() (outcome, error) { return w.terraform.plan(ctx, root) })
	w.logOutcome("plan", plan)
	return plan, err
}

func (w *world) logOutcome(heading string, result outcome) {
	var changes []string
	for _, at := range slices.Sorted(maps.Keys(result.changes)) {
		changes = append(changes, fmt.Sprintf("%s %s", result.changes[at], strings.TrimPrefix(string(at), "devops_")))
	}
	w.logf("  %s: %s", heading, strings.Join(changes, ", "))
	for _, record := range result.records {
		for _, operation := range record.Operations {
			w.logf("    %s: %s", record.ID, describe(operation))
		}
		if len(record.Gaps)+len(record.RoleChanges)+len(record.Waiting) > 0 {
			w.logf("    %s: gaps %v, role changes %v, waiting %v", record.ID, record.Gaps, record.RoleChanges, record.Waiting)
		}
	}
	for _, warning := range result.warnings {
		w.logf("    warning: %s", warning.title)
	}
	for _, failure := range result.errors {
		w.logf("    error: %s: %s", failure.title, strings.Join(strings.Fields(failure.detail), " "))
	}
}

func (j *judge) applyAndJudge(ctx context.Context, s step, fault trouble) error {
	j.drifted = j.makeMoves("by hand after the plan", s.afterPlan)
	j.before = j.measure()
	applied, err := j.during(fault.tool, fault.inApply, func() (outcome, error) { return j.terraform.apply(ctx) })
	applied.records = nil
	j.applied = applied
	j.logOutcome("apply", applied)
	if err != nil {
		return err
	}
	j.followApply()
	j.after = j.measure()
	if err := inEach(j.Tools, j.checkPlanToldTheTruth); err != nil {
		return err
	}
	if err := inEach(j.Tools, j.checkReviewToldTheTruth); err != nil {
		return err
	}
	j.isSettled = false
	if j.plan.mentions("has its address. If that is the same person") {
		// A restored backup has brought back an older account of someone's, which the warning says to map.
		return errStuck
	}
	if applied.failed() {
		j.counts.failedApplies++
		j.hasOrphans = true
		j.meddledSince = j.meddledSince || len(j.drifted) > 0
		return j.checkFailureHasCause(fault)
	}
	if j.answering, err = j.toolsWithoutExcuse(fault); err != nil {
		return err
	}
	if err := errors.Join(inEach(j.answering, j.checkResult), inEach(j.answering, j.checkPlanWasKept)); err != nil {
		return err
	}
	if len(j.answering) < len(j.Tools) {
		j.meddledSince = j.meddledSince || len(j.drifted) > 0
		return nil
	}
	return j.settle(ctx)
}

func inEach(tools model.Tools, check func(toolName) error) error {
	for _, tool := range tools {
		if err := check(tool); err != nil {
			return fmt.Errorf("%s: %w", tool, err)
		}
	}
	return nil
}

func (j *judge) checkFailureHasCause(fault trouble) error {
	switch {
	case len(j.drifted) > 0:
		return nil
	case fault.tool == "" || fault.isHarmless:
		return errors.New("the apply fails, and the plan could have known")
	case fault.isOutage && fault.continues && fault.inApply != nil && !j.plan.destroys() && !j.revokesRobot(fault.tool):
		return errors.New("an outage fails the apply in spite of on_outage")
	}
	return nil
}

// revokesRobot reports whether a robot leaves the tool, which like a destroy cannot be put off.
func (j *judge) revokesRobot(tool toolName) bool {
	return slices.ContainsFunc(j.config.projects[:], func(p project) bool {
		_, changes := j.plan.changes[p.robotAddress()]
		return changes && !j.config.toolsOf(p).Has(tool)
	})
}

// toolsWithoutExcuse leaves out a tool that was changed after the plan, and one whose fault the run has admitted to.
func (j *judge) toolsWithoutExcuse(fault trouble) (model.Tools, error) {
	state, err := j.terraform.unfinished()
	tools := j.Tools.Without(j.drifted)
	if j.hasOrphans && j.plan.reactivatesIn("jira") {
		// Only now does Jira show the roles that a backup has brought back while the project was archived.
		tools = tools.Without(model.Tools{"jira"})
	}
	isAdmitted := fault.continues || j.plan.hasGap(fault.tool)
	for at, unfinished := range state {
		for _, tool := range unfinished {
			if fault.tool == "" && !j.isRobotWithoutProject(at) {
				return nil, fmt.Errorf("%s is unfinished in %s without a fault", at, tool)
			}
			tools = tools.Without(model.Tools{tool})
		}
	}
	if isAdmitted && !fault.isHarmless {
		tools = tools.Without(model.Tools{fault.tool})
	}
	return tools, err
}

// isRobotWithoutProject is true where another has taken the project's key, so that no apply can finish the robot.
func (j *judge) isRobotWithoutProject(at address) bool {
	return slices.ContainsFunc(j.config.projects[:], func(p project) bool {
		return at == p.robotAddress() && j.lacksPlace(j.config.toolsOf(p), p.key)
	})
}

// settle wants an empty plan after an apply that has finished everything.
func (j *judge) settle(ctx context.Context) error {
	j.settled, j.isSettled = j.config.clone(), true
	j.meddledSince = false
	j.counts.settled++
	if len(j.plan.changes) == 0 {
		return nil
	}
	root := j.module(j.config, trouble{}.settings())
	plan, err := j.during("", nil, func() (outcome, error) { return j.terraform.plan(ctx, root) })
	for _, p := range j.config.projects {
		// A project whose key another has taken is missing, and its plan goes on saying so.
		if j.lacksPlace(j.config.toolsOf(p), p.key) {
			delete(plan.changes, p.address())
			delete(plan.changes, p.robotAddress())
		}
		for member := range p.repositoryMembers {
			if j.waitsForNextApply(member.tool, p) {
				delete(plan.changes, p.repositoryMemberAddress(member))
			}
		}
	}
	if err == nil && (plan.failed() || len(plan.changes) > 0) {
		j.logOutcome("next plan", plan)
		return errors.New("the next plan is not empty")
	}
	return err
}
