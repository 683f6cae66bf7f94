package reconcile

import (
	"cmp"
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// Unknown stands, in a planned attribute, for what only the apply can tell.
const Unknown = ""

// Reading is the result of a refresh.
type Reading struct {
	Private spec.PrivateState
	// Gone tells that the object is proven missing from all of its tools.
	Gone bool
}

// Plan is what the plans of all resources have.
type Plan struct {
	// HasWork is set if the apply has something to do, whether or not an attribute shows it.
	HasWork bool
	// Effects are the operations that the resource's other attributes do not show.
	Effects []Effect
	// EffectsUnknown is set where they were read from the tools, so that the next plan may find others.
	EffectsUnknown bool
	Record         access.Record
}

// Outcome is what an apply left behind. It is valid beside an error too.
type Outcome struct {
	// Spared are those whom the apply left as they are, because its plan had not named them.
	Spared  []access.Principal
	Private spec.PrivateState
	// Tools are those in which the object is still, or now, the provider's to manage.
	Tools model.Tools
}

// Effect is an operation as the effects attribute shows it. An empty side is nothing.
type Effect struct {
	Who    string
	Tool   model.ToolName
	Before string
	After  string
}

// effectsOf renders operations in a stable order, without repeats.
func effectsOf(operations []access.Operation) []Effect {
	var effects []Effect
	for _, operation := range operations {
		effects = append(effects, Effect{
			Who: operation.Principal().String(), Tool: operation.Tool,
			Before: model.ValueOf(operation.Before).Describe(), After: model.ValueOf(operation.After).Describe(),
		})
	}
	slices.SortFunc(effects, func(a, b Effect) int {
		return cmp.Or(cmp.Compare(a.Who, b.Who), cmp.Compare(a.Tool, b.Tool), cmp.Compare(a.Before, b.Before), cmp.Compare(a.After, b.After))
	})
	return slices.Compact(effects)
}

// toolsChange is a spec.Change of any kind.
type toolsChange interface {
	Tools() (before, after model.Tools)
}

// toolsOf lists the provider's tools that a change concerns.
func (r *Reconciler) toolsOf(change toolsChange) model.Tools {
	before, after := change.Tools()
	return before.With(after).Within(r.Tools())
}

// newRecord starts the record of a change.
func (r *Reconciler) newRecord(key model.Key, change toolsChange) access.Record {
	before, _ := change.Tools()
	return access.Record{Version: access.RecordVersion, Project: key, Tools: r.toolsOf(change), Forgotten: before.Without(r.Tools())}
}

// mayLeaveState reports whether an object that is missing from these tools may be dropped from state. With an acting
// user it may not: making it again would then look like a new change, which needs a right, and not like a repair.
func (r *Reconciler) mayLeaveState(tools model.Tools, private spec.PrivateState) bool {
	isUnread := func(name model.ToolName) bool { return private.Tools[name].Unreachable }
	readEverywhere := len(tools.Without(r.Tools())) == 0 && !slices.ContainsFunc(tools, isUnread)
	return r.Actor == "" && readEverywhere && len(private.Unfinished()) == 0
}

// CheckTools refuses tools that the provider lacks, and warns of those that are forgotten for that reason.
func (r *Reconciler) CheckTools(ctx context.Context, before, after model.Tools) error {
	if unknown := after.Without(r.Tools()); len(unknown) > 0 {
		return notice.Refuse(notice.FieldTools, "Tool is not configured",
			"The provider has no %s. Add it to the provider block, as %s = {}, or choose among: %s.",
			unknown, unknown[0], r.Tools())
	}
	for _, name := range before.Without(r.Tools()) {
		notice.Warn(ctx, "The tool "+string(name)+" is forgotten",
			"%s is no longer in the provider block. Its accounts, projects and roles stay as they are, "+
				"and leavers will keep their access there. To clean up first, put it back and take it out of each resource's "+
				"tools.", name)
	}
	return nil
}

// untouched is the outcome of a change that wrote nothing.
func untouched[R spec.Resource](change spec.Change[R]) Outcome {
	before, _ := change.Tools()
	return Outcome{Private: change.Private, Tools: before}
}

// outcomeOf builds the outcome of an apply from the state of each tool that it tried. A tool that the resource has left
// is dropped. One that has left the provider block keeps its IDs, in case it comes back.
func outcomeOf[R spec.Resource](r *Reconciler, change spec.Change[R], states map[model.ToolName]spec.ToolState, failed notice.Failures) Outcome {
	before, after := change.Tools()
	private := change.Private.With(states)
	private.Today = r.Today()
	for name, state := range private.Tools {
		if r.Session(name) == nil {
			state.Unfinished = false
			private.Tools[name] = state
		}
	}
	left := before.Without(after).Within(r.Tools()).Without(model.ToolsOf(failed)).Without(private.Unfinished())
	outcome := Outcome{Private: private.Without(left), Tools: after.With(before.Within(model.ToolsOf(failed)))}
	if len(failed) > 0 {
		// State goes back to the former configuration, which must not name a tool that the resource never reached.
		outcome.Tools = slices.DeleteFunc(outcome.Tools, func(name model.ToolName) bool {
			return private.Tools[name].NotCreated && !before.Has(name)
		})
	}
	return outcome
}

// joined concatenates the lists in order of tool.
func joined[V any](byTool map[model.ToolName][]V) (all []V) {
	for _, name := range model.ToolsOf(byTool) {
		all = append(all, byTool[name]...)
	}
	return all
}

// where lists the items that pass the test.
func where[S ~[]E, E any](items S, test func(E) bool) S {
	return slices.DeleteFunc(slices.Clone(items), func(item E) bool { return !test(item) })
}
