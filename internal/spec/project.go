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

// Project is a project as declared.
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

// Objects is what each tool holds of a project.
type Objects map[model.ToolName]tool.Objects

// ProjectChange is a change of a project.
type ProjectChange = Change[Project, Objects]

func (p Project) tools() model.Tools { return p.Tools }

func (p Project) Object() string { return "project " + string(p.Key) }

func (p Project) SameInTools(other Project) bool {
	return p.Title == other.Title && p.Description == other.Description && p.Retired == other.Retired && p.Repositories.Equal(other.Repositories) &&
		slices.Equal(p.KeepVisibility, other.KeepVisibility)
}
