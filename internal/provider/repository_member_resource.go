package provider

import (
	"context"
	"slices"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

type repositoryMemberModel struct {
	single
	Tool       types.String `tfsdk:"tool"`
	Repository types.String `tfsdk:"repository"`
	Username   types.String `tfsdk:"username"`
	ExpiresAt  types.String `tfsdk:"expires_at"`
}

type repositoryMemberKind struct {
	singleKind[repositoryMemberModel, *repositoryMemberModel]
}

func (repositoryMemberKind) Info() resourceInfo {
	return resourceInfo{
		name: "repository_member", identity: []string{"project", "tool", "repository", "username"}, exampleID: "PAY/gitea/api/ken",
		informational: []string{"effects"},
		schema: schema.Schema{
			MarkdownDescription: "One person's role on one repository in Gitea, GitLab or Bitbucket. They need not be a member of the project. " +
				"Destroying it revokes that role, and leaves the repository and their role in the project.",
			Attributes: map[string]schema.Attribute{
				"project": nameAttribute("The project's key.", parses(model.ParseKey)),
				"tool":    nameAttribute("`gitea`, `gitlab` or `bitbucket`.", parses(catalog.ParseKind)),
				"repository": nameAttribute("The name of an existing repository, or its path below the project's group in GitLab.",
					[]validator.String{parser(spec.CheckRepositoryName)}),
				"username":   usernameAttribute("The person's username. Changing it replaces the resource, unless it is the same account under a new name."),
				"role":       roleAttribute(),
				"expires_at": schema.StringAttribute{Optional: true, MarkdownDescription: "The first day without access, " + expiryRule, Validators: parses(model.ParseDate)},
				"access":     observedAttribute("What the person has on the repository, by tool: the native level, `none`, or why the role waits."),
				"effects":    effectsAttribute("what the person had on the repository before this resource"),
			},
		},
	}
}

func (m *repositoryMemberModel) member() spec.RepositoryMember {
	return spec.RepositoryMember{
		Key:        keyOf(m.Project),
		Repository: spec.Repository{Tool: textOf[model.ToolName](m.Tool), Name: lowerOf[string](m.Repository)},
		Username:   lowerOf[model.Username](m.Username),
		Role:       lowerOf[model.Role](m.Role),
		ExpiresAt:  textOf[model.Date](m.ExpiresAt),
	}
}

func (m *repositoryMemberModel) List() spec.MemberList { return m.member().AsList() }

func (m *repositoryMemberModel) Target() access.Target {
	member := m.member()
	return access.Target{Principal: access.User(member.Username), Scope: access.Scope{Repository: member.Repository.Name}}
}

// KeepTools has nothing to do, since the resource has one tool for life.
func (*repositoryMemberModel) KeepTools(model.Tools) {}

func (repositoryMemberKind) ID(m *repositoryMemberModel) string {
	if slices.ContainsFunc([]types.String{m.Project, m.Tool, m.Repository, m.Username}, types.String.IsUnknown) {
		return ""
	}
	return m.member().ID()
}

func (k repositoryMemberKind) Renames(ctx context.Context, r *reconcile.Reconciler, s step[repositoryMemberModel]) bool {
	return s.before.Tool.Equal(s.after.Tool) && k.renamesUser(ctx, r, s)
}

func (repositoryMemberKind) Prepare(ctx context.Context, planned, _ *repositoryMemberModel, _ model.Tools) bool {
	return known(ctx, planned.Role, planned.ExpiresAt)
}

func (repositoryMemberKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, _ model.Tools) (*repositoryMemberModel, error) {
	state := &repositoryMemberModel{single: single{Project: text(id[0])}, Tool: text(id[1]), Repository: text(id[2]), Username: text(id[3])}
	member, err := i.ImportRepositoryMember(ctx, state.member())
	state.single, state.ExpiresAt = importedSingle(member.ID(), id[0], member.Role), textOrNull(member.ExpiresAt)
	return state, err
}

func (repositoryMemberKind) AlignImport(state, planned *repositoryMemberModel) {
	state.alignImport(planned.single)
	respell(&state.Repository, planned.Repository)
	respell(&state.Username, planned.Username)
}
