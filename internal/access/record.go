package access

import "github.com/devops/terraform-provider-devops/internal/model"

// RecordVersion changes whenever an older review command would misread a Record.
const RecordVersion = 1

// A plan gives each Record as a warning with the title RecordTitle, if the environment variable RecordVariable is set.
const (
	RecordVariable = "DEVOPS_PLAN_RECORDS"
	RecordTitle    = "Record for the plan review"
)

// Action is what a plan does to a resource. A replacement is a Destroy and a Create.
type Action string

// The actions.
const (
	Create  Action = "create"
	Update  Action = "update"
	Destroy Action = "destroy"
)

// Record is all that the plan of one resource does to access. The review command renders it.
type Record struct {
	Version int `json:"version"`
	// Resource is the type, and ID the id attribute, which is empty while it is unknown.
	Resource string `json:"resource"`
	ID       string `json:"id"`
	Action   Action `json:"action"`
	// Project is empty for a user.
	Project model.Key `json:"project,omitempty"`
	// Tools are those that the resource covers, before or after the change.
	Tools      model.Tools `json:"tools,omitempty"`
	Operations []Operation `json:"operations,omitempty"`
	// Kept are the roles in the project that stay with those whom Operations change. If ada loses a second role, she keeps her first.
	Kept []KeptRole `json:"kept,omitempty"`
	// EndDates are the configured dates that change. Most tools store none, and so have no operation for them.
	EndDates []EndDate `json:"end_dates,omitempty"`
	// AdminRoles are the custom roles that are based on admin.
	AdminRoles []model.Role `json:"admin_roles,omitempty"`
	// ProjectChanges reach everyone in the project, also those whom no operation names, such as its robots.
	ProjectChanges []ProjectChange `json:"project_changes,omitempty"`
	// Gaps are what the plan could not see, so that the apply may do more there than Operations says.
	Gaps []Gap `json:"gaps,omitempty"`
	// Waiting are configured roles that cannot be given yet. A later apply gives them.
	Waiting []WaitingRole `json:"waiting,omitempty"`
	// LostContent is what the apply deletes for good.
	LostContent []Content `json:"lost_content,omitempty"`
	// RoleChanges are edits of the provider's roles that this resource carries out.
	RoleChanges []RoleChange `json:"role_changes,omitempty"`
	// Forgotten are the tools that have left the provider block. Access there stays as it is.
	Forgotten model.Tools `json:"forgotten,omitempty"`
}

// KeptRole is a role that a plan leaves as it is.
type KeptRole struct {
	Tool    model.ToolName `json:"tool"`
	Binding Binding        `json:"binding"`
}

// EndDate is a change of the first day without a role. An empty side is no date.
type EndDate struct {
	Target
	Before model.Date `json:"before,omitempty"`
	After  model.Date `json:"after,omitempty"`
}

// ProjectChange says that the project is Retired, Reactivated or ProjectDeleted in one tool.
type ProjectChange struct {
	Tool   model.ToolName `json:"tool"`
	Reason Reason         `json:"reason"`
}

// Gap is something that a plan could not see. Tool is empty if that concerns all tools.
type Gap struct {
	Tool model.ToolName `json:"tool,omitempty"`
	What string         `json:"what"`
}

// WaitingRole is a role that the configuration adds or changes, and that has nobody to go to yet.
type WaitingRole struct {
	Tool    model.ToolName `json:"tool"`
	Binding Binding        `json:"binding"`
	Status  Status         `json:"status"`
}

// Content is what a project has in one tool, such as "2 repositories (api, web)".
type Content struct {
	Tool        model.ToolName `json:"tool"`
	Description string         `json:"description"`
}

// RoleChange is how the definition of one role changes in one tool, in that tool's permission names.
type RoleChange struct {
	Tool    model.ToolName `json:"tool"`
	Role    model.Role     `json:"role"`
	Gained  []string       `json:"gained,omitempty"`
	Lost    []string       `json:"lost,omitempty"`
	Added   bool           `json:"added,omitempty"`
	Deleted bool           `json:"deleted,omitempty"`
}
