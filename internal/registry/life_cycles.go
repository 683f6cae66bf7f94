package registry

import (
	"cmp"
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// LifeCycle says through which type of resource a run creates or destroys an object. It is empty for an update.
type LifeCycle struct {
	CreatedBy   spec.ResourceType
	DestroyedBy spec.ResourceType
}

// LifeCycleOf is what a change of that type of resource does.
func LifeCycleOf[R spec.Resource](resource spec.ResourceType, change spec.Change[R]) (cycle LifeCycle) {
	if change.Before == nil {
		cycle.CreatedBy = resource
	}
	if change.After == nil {
		cycle.DestroyedBy = resource
	}
	return cycle
}

// AddLifeCycle warns where one resource destroys what another creates. Whichever goes first, something can be lost.
func (r *Registry) AddLifeCycle(ctx context.Context, object string, cycle LifeCycle) {
	defer r.lock()()
	r.addLifeCycle(ctx, object, cycle)
}

// AddMemberLifeCycles is AddLifeCycle for each entry of a member list. A membership stays the same one through a rename.
func (r *Registry) AddMemberLifeCycles(ctx context.Context, change spec.MemberListChange) {
	if change.IsUpdate() {
		return
	}
	defer r.lock()()
	list := change.Latest()
	cycle := LifeCycleOf(list.Type(), change)
	formerNames := r.renames.Reversed()
	inProject := *list
	inProject.Repositories = nil
	for _, username := range inProject.Everyone() {
		if former, isRenamed := formerNames[username]; isRenamed {
			r.addLifeCycle(ctx, list.Member(former).Object(), cycle)
		}
		r.addLifeCycle(ctx, list.Member(username).Object(), cycle)
	}
	for _, name := range list.GroupNames() {
		r.addLifeCycle(ctx, spec.Group{Key: list.Key, Name: name}.Object(), cycle)
	}
	for _, member := range list.RepositoryMembers() {
		r.addLifeCycle(ctx, member.Object(), cycle)
	}
}

func (r *Registry) addLifeCycle(ctx context.Context, object string, next LifeCycle) {
	cycle := r.lifeCycles[object]
	cycle.CreatedBy = cmp.Or(next.CreatedBy, cycle.CreatedBy)
	cycle.DestroyedBy = cmp.Or(next.DestroyedBy, cycle.DestroyedBy)
	r.lifeCycles[object] = cycle
	if cycle.CreatedBy == "" || cycle.DestroyedBy == "" {
		return
	}
	block := fmt.Sprintf("moved {\n    from = %[1]s.<old name>\n    to   = %[1]s.<new name>\n  }", cycle.CreatedBy)
	if cycle.CreatedBy != cycle.DestroyedBy {
		block = removedBlock(string(cycle.DestroyedBy) + ".<old name>")
	}
	notice.Warn(ctx, "The "+object+" is both destroyed and created",
		"The destroy may go first, and what it takes does not come back: repository permissions, issue assignments, content. "+
			"To change only the configuration, write:\n\n  %s", block)
}

func removedBlock(address string) string {
	return "removed {\n    from = " + address + "\n    lifecycle { destroy = false }\n  }"
}

// AddFormerKey records that the run destroys, under its former key, the project that now goes by key in the tool.
func (r *Registry) AddFormerKey(former, key model.Key, name model.ToolName) error {
	defer r.lock()()
	r.project(key).formerKeys[name] = former
	return r.checkFormerKeys(key)
}

func (r *Registry) checkFormerKeys(key model.Key) error {
	p := r.project(key)
	tools := model.ToolsOf(p.formerKeys).Within(p.tools)
	if len(tools) == 0 {
		return nil
	}
	return notice.Refuse(notice.NoField, "One project is both destroyed and declared",
		"%[1]s and %[2]s are the same project in %[3]s, so destroying the first would end the second. Drop %[1]s "+
			"with:\n\n  %[4]s",
		p.formerKeys[tools[0]], key, tools, removedBlock("<its address>"))
}

// warnOfTwin cannot tell two blocks from one that -replace plans twice.
func warnOfTwin(ctx context.Context, object string) {
	notice.Warn(ctx, "The "+object+" is planned twice",
		"Either it is being replaced, or two resources declare it. Destroying one of two takes it away from the other as "+
			"well, "+
			"so drop one with:\n\n  %s", removedBlock("<its address>"))
}
