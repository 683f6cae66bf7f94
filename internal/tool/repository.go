package tool

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// CodeRepository is one repository in a project.
type CodeRepository struct {
	// ID outlives a rename or a move.
	ID string
	// Created is like Account.Created.
	Created string
	// Name is the path below the project, such as "api" or "backend/api".
	Name string
	// Ref is the tool's own handle.
	Ref string
}

// Grantee is the account or the group that has a grant. Exactly one of the two is set.
type Grantee struct {
	Account Account
	Group   GroupName
}

// RepositoryMembers is a Tool that can give a person a role on one repository. The person need not be in the project.
//
// Terraform does not call a resource that is unchanged, so a member's demotion cannot ask the configuration which
// repository grants to keep. The tool therefore marks the grants that the provider made, in a place that is no content
// and that only the project's owners can write, and reports them as Grant.Managed.
type RepositoryMembers interface {
	// CodeRepositories lists the project's repositories, or returns ErrNotFound for a missing project.
	CodeRepositories(ctx context.Context, project ProjectName) ([]CodeRepository, error)
	// CodeRepositoryByID finds a repository that has left its project. Its Name is then the whole path.
	CodeRepositoryByID(ctx context.Context, id string) (CodeRepository, error)
	// RepositoryMembers lists the people with a direct grant, each with one Assignment: the grant's own level, whatever
	// else they have. Its Role is the lowest whose OnRepository is that level, and it is Modified if it lacks the mark.
	RepositoryMembers(ctx context.Context, project ProjectName, repository CodeRepository) ([]Member, error)
	// SetRepositoryRole gives the account the role's OnRepository level, and marks the grant. A tool that keeps end dates
	// writes until. It returns ErrCovered where the tool refuses a level that is below what the person inherits.
	SetRepositoryRole(ctx context.Context, project ProjectName, repository CodeRepository, account Account, role model.Role, until model.Date) error
	// RemoveRepositoryMember ends the direct grant, and then its mark, also where only the mark is left.
	RemoveRepositoryMember(ctx context.Context, project ProjectName, repository CodeRepository, account Account) error
	// Rules lists the project's branch protections and similar rules that name a team or a group.
	Rules(ctx context.Context, project ProjectName) ([]Rule, error)
}

// Rule is a branch protection, or a similar rule, that names teams or groups.
type Rule struct {
	// Description says what it reserves for them: "push to main in api".
	Description string
	// Refs are the Assignment.Ref of the teams that it names.
	Refs []string
	// Roles are those whose own team is among Refs.
	Roles  []model.Role
	Groups []GroupName
}
