package spec

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ProjectDisposal is what destroying a project does to it.
type ProjectDisposal string

// The ways to destroy a project.
const (
	DeleteIfEmpty     ProjectDisposal = "delete_if_empty"
	RetireProject     ProjectDisposal = "retire"
	DeleteWithContent ProjectDisposal = "delete"
)

// Project is the configuration of a devops_project. Private state may keep it as JSON.
type Project struct {
	Key          model.Key
	Title        string
	Description  string
	Tools        model.Tools
	Retired      bool
	Repositories tool.Repositories
	// KeepVisibility has the tools in which a public or internal project stays so.
	KeepVisibility model.Tools
	Adopt          bool
	OnDestroy      ProjectDisposal
}

func (p Project) tools() model.Tools { return p.Tools }

// Object names the project in a message.
func (p Project) Object() string { return "project " + string(p.Key) }

// SameInTools compares what is written to the tools.
func (p Project) SameInTools(other Project) bool {
	sameTexts := p.Title == other.Title && p.Description == other.Description
	sameAccess := p.Retired == other.Retired && slices.Equal(p.KeepVisibility, other.KeepVisibility)
	return sameTexts && sameAccess && p.Repositories.Equal(other.Repositories)
}

// Objects is what the objects attribute shows, by tool.
type Objects map[model.ToolName]tool.Objects

// ProjectChange is a change of a project.
type ProjectChange struct {
	Change[Project]
	// Objects are as state shows them. They are carried along, and decide nothing.
	Objects Objects
}

// In is like UserChange.In.
func (c ProjectChange) In(name model.ToolName) ProjectChange {
	if applied := c.Private.Tools[name].Objects.Applied; applied != nil {
		c.Before = new(*applied)
		c.Before.Tools = c.Before.Tools.With(model.Tools{name})
	}
	return c
}

// IsNewIn reports whether state knows of no such project in the tool.
func (c ProjectChange) IsNewIn(name model.ToolName) bool {
	return !c.Covers(name) || c.Private.Tools[name].Objects.Missing
}

// Leaving is the project as it stands in a tool that it leaves, with the on_destroy that applies.
func (c ProjectChange) Leaving(name model.ToolName) Project {
	project := *c.In(name).Before
	project.OnDestroy = c.Latest().OnDestroy
	return project
}
