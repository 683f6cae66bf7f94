package inspect

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ImportRepositoryMember fills in the role and the end date that a person has on one repository.
// The role is NoRole if their level fits none.
func (e Inspector) ImportRepositoryMember(ctx context.Context, member spec.RepositoryMember) (spec.RepositoryMember, error) {
	name := member.Repository.Tool
	tools, err := e.importScope(ctx, member.Object(), model.Tools{name})
	if err != nil {
		return member, err
	}
	if err := e.CheckNames(ctx, member.Key, tools, notice.NoField, []model.Username{member.Username}); err != nil {
		return member, err
	}
	project, err := session.InOne(ctx, e.Set, name, func(ctx context.Context, s *session.Session) (*session.ProjectAccess, error) {
		return s.ReadAccess(ctx, session.AccessRequest{List: member.AsList(), Today: e.Today()})
	})
	if err != nil {
		return member, notice.Failures{name: err}.AsReadError(member.Object())
	}
	target := access.Target{Principal: access.User(member.Username), Scope: access.Scope{Repository: member.Repository.Name}}
	found := project.Observed.Index().At(target)
	if len(found) == 0 {
		return member, notice.Refuse(tool.FieldUsername, "No such repository member",
			"%s has no role of their own on the repository %s of %s. Check the ID, or apply without importing.", member.Username, member.Repository, member.Key)
	}
	member.Role, member.ExpiresAt = found[0].Role, found[0].Until
	return member, nil
}
