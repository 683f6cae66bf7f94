// Package spec has what a configuration says about each resource, and what the resource keeps in private state.
// It does no I/O.
package spec

import (
	"github.com/devops/terraform-provider-devops/internal/model"
)

// Resource is the configuration of one resource.
type Resource interface {
	tools() model.Tools
}

// Change is a step from one configuration to the next. Before is nil for a creation, and After for a destroy.
type Change[R Resource] struct {
	Before *R
	After  *R
	// Private is from when the resource was last read or applied.
	Private PrivateState
}

// Tools lists the tools on each side. Before has those too that an earlier apply could not leave because they were down.
func (c Change[R]) Tools() (before, after model.Tools) {
	if c.Before != nil {
		before = (*c.Before).tools().With(c.Private.Unfinished())
	}
	if c.After != nil {
		after = (*c.After).tools()
	}
	return before, after
}

// Covers reports whether the resource has already been applied to the tool, so that state knows what is there.
func (c Change[R]) Covers(name model.ToolName) bool {
	before, _ := c.Tools()
	return before.Has(name) && !c.Private.Tools[name].NotCreated
}

// Latest is the configuration that says how the change is made.
func (c Change[R]) Latest() *R {
	if c.After != nil {
		return c.After
	}
	return c.Before
}

// IsUpdate is false for a creation and a destroy.
func (c Change[R]) IsUpdate() bool { return c.Before != nil && c.After != nil }

// ResourceType names a kind of resource, as in a configuration.
type ResourceType string

// The resource types.
const (
	UserResource             ResourceType = "devops_user"
	ProjectResource          ResourceType = "devops_project"
	MemberResource           ResourceType = "devops_project_member"
	MemberListResource       ResourceType = "devops_project_members"
	GroupResource            ResourceType = "devops_project_group"
	RepositoryMemberResource ResourceType = "devops_repository_member"
	RobotResource            ResourceType = "devops_project_robot"
)
