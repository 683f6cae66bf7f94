package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type memberModel struct {
	single
	withTools
	Username  types.String `tfsdk:"username"`
	ExpiresAt types.String `tfsdk:"expires_at"`
}

type memberKind struct {
	singleKind[memberModel, *memberModel]
}

const expiryRule = "as `YYYY-MM-DD`. Outside GitLab, it takes an apply on or after that day. A past date removes the access."

func (memberKind) Info() resourceInfo {
	return resourceInfo{name: "project_member", identity: []string{"project", "username"}, exampleID: "PAY/ada", informational: []string{"effects"}, schema: schema.Schema{
		MarkdownDescription: "One person's one role in a project. Destroying it revokes the role and their undeclared repository permissions, and leaves their account.",
		Attributes: map[string]schema.Attribute{
			"project":    nameAttribute("The project's key.", parses(model.ParseKey)),
			"username":   usernameAttribute("The member's username. Changing it replaces the resource, unless it is the same account under a new name."),
			"role":       roleAttribute(),
			"expires_at": schema.StringAttribute{Optional: true, MarkdownDescription: "The first day without access, " + expiryRule, Validators: parses(model.ParseDate)},
			"tools":      toolsAttribute("removes the member there"),
			"access":     observedAttribute("What the member has in each tool: the tool's name for the role, or a status such as `none`."),
			"effects":    effectsAttribute("what the person had before this resource"),
		},
	}}
}

func (m *memberModel) member() spec.Member {
	return spec.Member{
		Key: keyOf(m.Project), Username: lowerOf[model.Username](m.Username), Role: lowerOf[model.Role](m.Role),
		Tools: toolsOf(m.Tools), ExpiresAt: textOf[model.Date](m.ExpiresAt),
	}
}

func (m *memberModel) List() spec.MemberList { return m.member().AsList() }

func (m *memberModel) Target() access.Target {
	return access.Target{Principal: access.User(lowerOf[model.Username](m.Username))}
}

func (m *memberModel) KeepTools(tools model.Tools) { m.Tools = setOf(tools) }

func (memberKind) ID(m *memberModel) string {
	if m.Project.IsUnknown() || m.Username.IsUnknown() {
		return ""
	}
	return spec.Member{Key: keyOf(m.Project), Username: lowerOf[model.Username](m.Username)}.ID()
}

func (k memberKind) Renames(ctx context.Context, r *reconcile.Reconciler, s step[memberModel]) bool {
	return k.renamesUser(ctx, r, s)
}

func (memberKind) Prepare(ctx context.Context, planned, config *memberModel, tools model.Tools) bool {
	planned.defaultTools(config.withTools, tools)
	return known(ctx, planned.Role, planned.Tools, planned.ExpiresAt)
}

// LookUp leaves the role null where no level fits one: generated configuration must not promote anyone.
func (memberKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*memberModel, error) {
	member, err := i.ImportMember(ctx, keyOf(text(id[0])), lowerOf[model.Username](text(id[1])), tools)
	return &memberModel{
		single: importedSingle(member.ID(), id[0], member.Role), withTools: withTools{Tools: setOf(member.Tools)},
		Username: text(id[1]), ExpiresAt: textOrNull(member.ExpiresAt),
	}, err
}

func (memberKind) AlignImport(state, planned *memberModel) {
	state.alignImport(planned.single)
	respell(&state.Username, planned.Username)
}
