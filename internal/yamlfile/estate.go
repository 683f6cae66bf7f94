// Package yamlfile reads the YAML file of people and projects. It refuses what could be read in two ways.
package yamlfile

import (
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Estate is what a file declares. Throughout, nil stands for what the file leaves to the resource's default.
type Estate struct {
	People   map[model.Username]Person `tfsdk:"people"`
	Projects map[model.Key]Project     `tfsdk:"projects"`
}

// Person has the attributes of a user.
type Person struct {
	Email                 string             `tfsdk:"email"`
	FirstName             string             `tfsdk:"first_name"`
	LastName              string             `tfsdk:"last_name"`
	Locked                bool               `tfsdk:"locked"`
	Organization          *string            `tfsdk:"organization"`
	Type                  *string            `tfsdk:"type"`
	PortalRole            *model.PortalRole  `tfsdk:"portal_role"`
	ExternalID            *string            `tfsdk:"external_id"`
	RenamedFrom           *model.Username    `tfsdk:"renamed_from"`
	PasswordVersion       *int64             `tfsdk:"password_wo_version"`
	RequirePasswordChange *bool              `tfsdk:"require_password_change"`
	SendInvitation        *bool              `tfsdk:"send_invitation"`
	AdoptExisting         *bool              `tfsdk:"adopt_existing"`
	OnDestroy             *spec.UserDisposal `tfsdk:"on_destroy"`
	Tools                 []model.ToolName   `tfsdk:"tools"`
}

// Project has the attributes of a project and of its member list, and its robots.
type Project struct {
	Name              string                                  `tfsdk:"name"`
	Description       string                                  `tfsdk:"description"`
	Retired           bool                                    `tfsdk:"retired"`
	NexusRepositories map[tool.RepositoryType]NexusRepository `tfsdk:"nexus_repositories"`
	KeepVisibility    []model.ToolName                        `tfsdk:"keep_visibility"`
	AdoptExisting     *bool                                   `tfsdk:"adopt_existing"`
	OnDestroy         *spec.ProjectDisposal                   `tfsdk:"on_destroy"`
	Tools             []model.ToolName                        `tfsdk:"tools"`
	Members           map[model.Username]model.Role           `tfsdk:"members"`
	Repositories      map[string]RepositoryMembers            `tfsdk:"repositories"`
	ExpiresAt         map[model.Username]model.Date           `tfsdk:"expires_at"`
	Groups            map[model.Group]Group                   `tfsdk:"groups"`
	Ignore            []model.Username                        `tfsdk:"ignore"`
	MaxRemovals       *int64                                  `tfsdk:"max_removals"`
	MemberTools       []model.ToolName                        `tfsdk:"member_tools"`
	Robots            map[model.RobotName]Robot               `tfsdk:"robots"`
}

// RepositoryMembers are the roles on one repository, whose name is written like gitea/api.
type RepositoryMembers = map[model.Username]model.Role

// NexusRepository is a project's share of an artifact repository.
type NexusRepository struct {
	Name  *string  `tfsdk:"repository"`
	Path  *string  `tfsdk:"path"`
	Extra []string `tfsdk:"extra_repositories"`
}

// Group is a directory group's entry in a member list.
type Group struct {
	Role   model.Role       `tfsdk:"role"`
	People []model.Username `tfsdk:"people"`
}

// Robot is a project's machine account.
type Robot struct {
	Role            model.Role       `tfsdk:"role"`
	Tools           []model.ToolName `tfsdk:"tools"`
	DeliverTo       []model.ToolName `tfsdk:"deliver_to"`
	RotateAfterDays *int64           `tfsdk:"rotate_after_days"`
	SecretVersion   *int64           `tfsdk:"secret_wo_version"`
}

// Read reads a file's bytes. Its error is Faults, and comes with no part of the estate.
func Read(content []byte) (Estate, error) {
	var report report
	var estate Estate
	if text, ok := decodeText(content, &report); ok {
		if root := parse(text, &report); root != nil {
			estate = readEstate(newValue("the file", root, &report))
		}
		if len(report.faults) > 0 {
			report.addFirst(text, noBreakSpace, "this is a no-break space: use ordinary spaces")
		}
	}
	if len(report.faults) > 0 {
		return Estate{}, report.sorted()
	}
	return estate, nil
}
