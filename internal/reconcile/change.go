package reconcile

import (
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// Reading is what the tools hold of one object.
type Reading[Held any] struct {
	Held   Held
	Memory spec.PrivateState
	// Gone tells that the object is proven missing from all of its tools.
	Gone bool
}

// Plan is what a change leads to.
type Plan[Held any] struct {
	Held    Held
	Effects []spec.Effect
	// EffectsUnknown is set where a tool that is down would have to tell them.
	EffectsUnknown bool
	// NewIDs is set if the apply can change the IDs.
	NewIDs bool
}

// Outcome is what an Apply left behind. It is valid beside an error too.
type Outcome[Held any] struct {
	Held   Held
	Memory spec.PrivateState
	// Tools are those in which the object is still, or now, the provider's to manage.
	Tools model.Tools
	// Unfinished are those that were down, and that the apply went on without.
	Unfinished model.Tools
}

// gone is never true with an acting user: making the object again would then
// look like a new change, which needs a right, and not like a repair.
func (p *Reconciler) gone(tools model.Tools, missingFromAll bool) bool {
	return missingFromAll && p.Actor == "" && !p.Displaced() && len(tools.Without(p.Tools())) == 0
}

// CheckTools refuses tools that the provider lacks, and warns of those that are forgotten for that reason,
// and of those that cannot be left because they are down.
func (p *Reconciler) CheckTools(ctx context.Context, before, after model.Tools) error {
	if unknown := after.Without(p.Tools()); len(unknown) > 0 {
		return notice.Refuse(notice.FieldTools, "Tool is not configured",
			"The provider has no %s. Add it to the provider block, as %s = {}, or choose among: %s.", unknown, unknown[0], p.Tools())
	}
	for _, name := range before.Without(p.Tools()) {
		notice.Warn(ctx, "The tool "+string(name)+" is forgotten", "%s is no longer in the provider block. Its accounts, projects and roles stay as they are, "+
			"and leavers will keep their access there. To clean up first, put it back and take it out of each resource's tools.", name)
	}
	for _, name := range before.Without(after).Within(p.Tools()) {
		if p.Session(name).IsDown(ctx) {
			notice.Warn(ctx, "A destroy will fail in "+string(name),
				"%s cannot be used, and a destroy must not forget what is there. It does what it can in the other tools and fails, "+
					"and Terraform then skips what waits for it, which can be a lock or a removal. To shut someone out now, keep every block: "+
					"set locked = true, take them out of each roster, and give each devops_project_member a past expires_at.", name)
		}
	}
	return nil
}

// remaining lists the tools that an object is managed in after an apply: those wanted, except where
// it could not be taken over, and those where destroying it failed.
func remaining(before, after model.Tools, refused, failed notice.Failures) model.Tools {
	return after.Without(model.ToolsOf(refused)).With(before.Within(model.ToolsOf(failed)))
}

// toolsChange is a spec.Change of any kind.
type toolsChange interface {
	Tools() (before, after model.Tools)
}

// untouched is the outcome of a change that wrote nothing.
func untouched[Held any](change toolsChange, held Held, memory spec.PrivateState) Outcome[Held] {
	before, _ := change.Tools()
	return Outcome[Held]{Held: held, Memory: memory, Tools: before}
}

// postpone takes the tools that were down from the start out of an update's failures. Terraform would skip every
// removal that depends on a failed user or project, also in the tools that answer. The next refresh finds the rest.
func (p *Reconciler) postpone(ctx context.Context, object string, failed notice.Failures, tools model.Tools) (unfinished model.Tools) {
	for _, name := range tools.Within(model.ToolsOf(failed)) {
		if p.Session(name).IsDown(ctx) {
			delete(failed, name)
			unfinished = append(unfinished, name)
			notice.Warn(ctx, fmt.Sprintf("%s: the %s is not changed", p.Session(name).Kind.Title, object),
				"%s cannot be used, so the %s stays as it was there, and a lock does not hold there. "+
					"The resource's unfinished names the tool until an apply has reached it.", name, object)
		}
	}
	return unfinished
}

// The resources' types, for the blocks that a warning gives.
const (
	userResource    = "devops_user"
	projectResource = "devops_project"
	memberResource  = "devops_project_member"
	rosterResource  = "devops_project_members"
	groupResource   = "devops_project_group"
)

// fateOf is empty for an update.
func fateOf(resource string, creates, destroys bool) (fate spec.Fate) {
	if creates {
		fate.CreatedBy = resource
	}
	if destroys {
		fate.DestroyedBy = resource
	}
	return fate
}

func joined[V any](byTool map[model.ToolName][]V) (all []V) {
	for _, name := range model.ToolsOf(byTool) {
		all = append(all, byTool[name]...)
	}
	return all
}
