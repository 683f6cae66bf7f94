package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ResidualAccess describes the access that taking a user out of the project leaves them with.
// What cannot be read is named too, and stops nothing.
func (p *ProjectAccess) ResidualAccess(ctx context.Context, principal access.Principal) (residual []string) {
	if !p.List.Exists() {
		return nil
	}
	account, accountErr := p.accountOf(ctx, principal)
	if accountErr == nil && account.Replacement != nil {
		return nil
	}
	if accountErr == nil && account.Exists() {
		// A member list does not show the right of a system administrator.
		account, accountErr = p.session.accountWithID(ctx, account.ID)
	}
	if account.SystemAdmin {
		residual = append(residual, "their right as a system administrator, which opens every project")
	}
	grants, grantsErr := p.session.GrantsAtStart(ctx, p.List)
	for _, grant := range grants {
		if description := p.describeResidual(ctx, grant, account.Login); description != "" {
			residual = append(residual, description)
		}
	}
	if err := errors.Join(accountErr, grantsErr); err != nil {
		residual = append(residual, fmt.Sprintf("whatever could not be read (%v)", err))
	}
	return residual
}

// describeResidual is empty for a grant that is not, and cannot be, the person's way into the project.
func (p *ProjectAccess) describeResidual(ctx context.Context, grant tool.Grant, login tool.Login) string {
	what := cmp.Or(grant.Subject, string(grant.Login)) + ": " + grant.Detail
	isTheirs := login != "" && grant.Login.Is(login)
	switch {
	case login != "" && grant.Maker.Is(login):
		return what + ", which they made"
	case isTheirs && (grant.Kind == tool.Fork || grant.Inherited):
		return grant.Detail
	case grant.Login != "" || grant.Maker != "":
		return ""
	case grant.Group != "" || grant.Kind == tool.GroupGrant:
		return p.describeGroupGrant(ctx, grant, login, what)
	case grant.PrincipalKind == model.KeyPrincipal || grant.PrincipalKind == model.RobotPrincipal || grant.Kind == tool.Fork:
		return what + ", if it is theirs"
	}
	return ""
}

func (p *ProjectAccess) describeGroupGrant(ctx context.Context, grant tool.Grant, login tool.Login, what string) string {
	if grant.OnProject && !p.session.stillHasRole(ctx, p.List.Name, grant.Group) {
		return ""
	}
	people, err := p.session.PeopleIn(ctx, grant.Group)
	if err != nil {
		return what + ", if they are in it"
	}
	if slices.ContainsFunc(people, login.Is) {
		return what + ", which they are in"
	}
	return ""
}

// stillHasRole is false for a group that this run has taken out. Where that cannot be read, the group is named to be safe.
func (s *Session) stillHasRole(ctx context.Context, project tool.ProjectName, group tool.GroupName) bool {
	list, err := s.listNamed(ctx, project)
	return err != nil || len(list.groups.named(group)) > 0
}
