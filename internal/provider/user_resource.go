package provider

import (
	"context"
	"errors"
	"fmt"

	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type userType string

const (
	person    userType = "person"
	technical userType = "technical"
)

type userModel struct {
	common
	withTools
	withEffects
	Username              types.String `tfsdk:"username"`
	Email                 types.String `tfsdk:"email"`
	FirstName             types.String `tfsdk:"first_name"`
	LastName              types.String `tfsdk:"last_name"`
	Organization          types.String `tfsdk:"organization"`
	Type                  types.String `tfsdk:"type"`
	PortalRole            types.String `tfsdk:"portal_role"`
	Locked                types.Bool   `tfsdk:"locked"`
	Password              types.String `tfsdk:"password_wo"`
	PasswordVersion       types.Int64  `tfsdk:"password_wo_version"`
	RequirePasswordChange types.Bool   `tfsdk:"require_password_change"`
	SendInvitation        types.Bool   `tfsdk:"send_invitation"`
	AdoptExisting         types.Bool   `tfsdk:"adopt_existing"`
	OnDestroy             types.String `tfsdk:"on_destroy"`
	ExternalID            types.String `tfsdk:"external_id"`
	RenamedFrom           types.String `tfsdk:"renamed_from"`
	Accounts              types.Map    `tfsdk:"accounts"`
	AccountIDs            types.Map    `tfsdk:"account_ids"`

	// secret is kept apart from Password, which stays null so that it can never be saved.
	secret string
}

type userKind struct{}

func (userKind) Info() resourceInfo {
	portalRole := choiceAttribute("`user`, `creator` or `admin`. Anything but `user` needs the provider's `portal`. "+
		"It gives no administrator right in any tool.", model.PortalUser)
	portalRole.Validators = parses(model.ParsePortalRole)
	return resourceInfo{name: "user", identity: []string{"username"}, exampleID: "ada", informational: []string{"effects", "account_ids"}, schema: schema.Schema{
		MarkdownDescription: "A person or a machine, with one account in each tool. By default, destroying it locks the accounts, and does not delete them.",
		Attributes: map[string]schema.Attribute{
			"username": usernameAttribute("The name to log in with. New accounts get it in lower case. Changing it replaces the resource, unless `renamed_from` or `external_id` shows a rename."),
			"renamed_from": schema.StringAttribute{
				Optional: true, Validators: parses(model.ParseUsername),
				MarkdownDescription: "The former `username`. The accounts are then renamed, and keep their access.",
			},
			"external_id": schema.StringAttribute{
				Optional: true, Validators: []validator.String{stringvalidator.LengthAtLeast(1)},
				MarkdownDescription: "The person's ID in the directory or identity provider, which their account is linked to and recognized by. Defaults to the username.",
			},
			"email":      schema.StringAttribute{Required: true, MarkdownDescription: "The e-mail address.", Validators: []validator.String{parser(model.CheckEmail)}},
			"first_name": schema.StringAttribute{Required: true, MarkdownDescription: "The first name."},
			"last_name":  schema.StringAttribute{Required: true, MarkdownDescription: "The last name."},
			"organization": schema.StringAttribute{
				Optional:            true,
				MarkdownDescription: "A label, written where a tool has such a field. It grants nothing. Left out, the field is not managed.",
			},
			"type": choiceAttribute("`person`, or `technical` for a machine: usable by API at once, "+
				"with no invitation, no forced password change and no portal role.", person, technical),
			"portal_role": portalRole,
			"locked":      flagAttribute("Keeps the person out of every tool, and keeps their memberships."),
			"password_wo": schema.StringAttribute{
				Optional: true, Sensitive: true, WriteOnly: true,
				MarkdownDescription: "The password of new accounts. It never reaches state or plan. Without it, they get a random one that is thrown away.",
				Validators:          []validator.String{stringvalidator.LengthAtLeast(1)},
			},
			"password_wo_version": schema.Int64Attribute{Optional: true, MarkdownDescription: "Change it to set `password_wo` on existing accounts."},
			"require_password_change": schema.BoolAttribute{
				Optional: true, Computed: true,
				MarkdownDescription: "Makes the person change a password that the provider set, where the tool can. Defaults to `true`, and to `false` for a technical user.",
			},
			"send_invitation": flagAttribute("Sends each tool's own first-log-in mail when the account is made, or when this turns `true`. It warns where a tool has none."),
			"adopt_existing":  flagAttribute("Adopts an account of this name even if its e-mail address differs."),
			"on_destroy": choiceAttribute("`lock` or `delete`. Where deleting is refused or would destroy what others depend on, the account is locked.",
				spec.LockAccount, spec.DeleteAccount),
			"tools":       toolsAttribute("applies `on_destroy` there"),
			"accounts":    observedAttribute("The account's status in each tool, such as `active`, `locked` or `missing`."),
			"account_ids": observedAttribute("Each tool's own ID of the account, for use with that tool's provider."),
			"effects":     effectsAttribute("reviving a locked account"),
		},
	}}
}

func (m *userModel) TakeSecrets(config *userModel) { m.secret = config.Password.ValueString() }

func (m *userModel) configuration() spec.User {
	return spec.User{
		Username: lowerOf[model.Username](m.Username),
		Profile: tool.Profile{
			Email: m.Email.ValueString(), FirstName: standIn(m.FirstName, "Unknown"), LastName: standIn(m.LastName, "Unknown"),
			Organization: m.Organization.ValueStringPointer(),
		},
		Tools: toolsOf(m.Tools), Locked: m.Locked.ValueBool(), PortalRole: lowerOf[model.PortalRole](m.PortalRole),
		PasswordVersion: versionOf(m.PasswordVersion), RenamedFrom: lowerOf[model.Username](m.RenamedFrom),
		UserOptions: spec.UserOptions{
			Technical: textOf[userType](m.Type) == technical, MustChangePassword: m.RequirePasswordChange.ValueBool(),
			Invite: m.SendInvitation.ValueBool(), Adopt: m.AdoptExisting.ValueBool(), OnDestroy: textOf[spec.UserDisposal](m.OnDestroy),
			ExternalID: m.ExternalID.ValueString(),
		},
	}
}

func (userKind) ID(m *userModel) string { return lowerOf[string](m.Username) }

func (userKind) Prepare(ctx context.Context, planned, config *userModel, tools model.Tools) bool {
	planned.defaultTools(config.withTools, tools)
	if config.RequirePasswordChange.IsNull() {
		planned.RequirePasswordChange = types.BoolValue(textOf[userType](planned.Type) != technical)
		if planned.Type.IsUnknown() {
			planned.RequirePasswordChange = types.BoolUnknown()
		}
	}
	if config.Password.IsUnknown() {
		planned.secret = tool.RandomPassword()
	}
	// Which account is the user's can depend on the e-mail address and the external ID.
	return known(ctx, planned.Email, planned.ExternalID, planned.Tools, planned.Locked, planned.PortalRole, planned.Type,
		planned.RequirePasswordChange, planned.SendInvitation, planned.AdoptExisting, planned.OnDestroy)
}

func checkTechnical(user spec.User) (err error) {
	refuse := func(applies bool, field tool.Field, what string) {
		if user.Technical && applies {
			err = errors.Join(err, &notice.Problem{
				Field: field, Title: "Not for a technical user",
				Detail: fmt.Sprintf(`A technical user has no %s. Leave %s out, or set type = "person".`, what, field),
			})
		}
	}
	refuse(user.Invite, "send_invitation", "invitation")
	refuse(user.MustChangePassword, "require_password_change", "forced password change")
	refuse(user.PortalRole != model.PortalUser, notice.FieldPortalRole, "portal role")
	return err
}

func userChange(s step[userModel]) spec.UserChange {
	return spec.UserChange{Change: changeOf(s, (*userModel).configuration), Password: model.ValueOf(s.after).secret}
}

func (userKind) Common(m *userModel) *common { return &m.common }

func (userKind) Upgrade(released spec.Released, state *userModel) spec.PrivateState {
	return released.User(state.configuration(), entriesOf[model.ToolName](state.Accounts), toolsOf(state.Unfinished))
}

func (userKind) Renames(_ context.Context, _ *reconcile.Reconciler, s step[userModel]) bool {
	return s.after.configuration().IsRenameOf(s.before.configuration())
}

func (userKind) DeferPlan(planned *userModel, _ *diag.Diagnostics) {
	planned.Accounts, planned.AccountIDs = types.MapUnknown(types.StringType), types.MapUnknown(types.StringType)
	planned.withEffects = unknownEffects()
}

func (userKind) Plan(ctx context.Context, r *reconcile.Reconciler, s step[userModel]) (planned, error) {
	change := userChange(s)
	if s.after != nil {
		if err := checkTechnical(*change.After); err != nil {
			return planned{}, err
		}
	}
	plan, err := r.PlanUser(ctx, change)
	if s.after != nil {
		s.after.Accounts = plannedMap(plan.Accounts)
		s.after.AccountIDs = plannedIDs(model.ValueOf(s.before).AccountIDs, plan.NewIDs)
		s.after.withEffects = plannedEffects(plan.Plan)
	}
	return planned{Plan: plan.Plan}, err
}

func (userKind) Apply(ctx context.Context, r *reconcile.Reconciler, s step[userModel], plan planned) (*userModel, spec.PrivateState, error) {
	outcome, err := r.ApplyUser(ctx, userChange(s))
	if err != nil && s.before != nil {
		s.before.Tools = setOf(outcome.Tools)
		s.before.show(outcome.Private)
		return s.before, outcome.Private, err
	}
	if after := s.after; after != nil {
		user := after.configuration()
		after.Accounts = filled(after.Accounts, reconcile.ShowAccounts(user, outcome.Private))
		after.AccountIDs = filled(after.AccountIDs, reconcile.ShowAccountIDs(user, outcome.Private))
		after.fillEffects(plan.Effects)
	}
	return s.after, outcome.Private, err
}

func (m *userModel) show(private spec.PrivateState) {
	user := m.configuration()
	m.Accounts = mapOf(reconcile.ShowAccounts(user, private))
	m.AccountIDs = mapOf(reconcile.ShowAccountIDs(user, private))
	m.fillEffects(nil)
}

func (userKind) Read(ctx context.Context, r *reconcile.Reconciler, state *userModel, private spec.PrivateState) (reconcile.Reading, error) {
	reading, err := r.ReadUser(ctx, state.configuration(), private)
	state.show(reading.Private)
	return reading, err
}

func (userKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*userModel, error) {
	user, err := i.ImportUser(ctx, lowerOf[model.Username](text(id[0])), tools)
	return &userModel{
		common: importedAs(string(user.Username)), withTools: withTools{Tools: setOf(user.Tools)},
		Username: text(id[0]), Email: text(user.Profile.Email),
		FirstName: text(user.Profile.FirstName), LastName: text(user.Profile.LastName), Organization: types.StringPointerValue(user.Profile.Organization),
		Type: text(person), PortalRole: text(user.PortalRole), Locked: types.BoolValue(user.Locked),
		RequirePasswordChange: types.BoolValue(user.MustChangePassword), SendInvitation: types.BoolValue(user.Invite),
		AdoptExisting: types.BoolValue(user.Adopt), OnDestroy: text(user.OnDestroy), Accounts: types.MapNull(types.StringType),
		withEffects: noEffects(), AccountIDs: types.MapNull(types.StringType),
	}, err
}

func (userKind) AlignImport(state, planned *userModel) {
	respell(&state.Username, planned.Username)
	respell(&state.Email, planned.Email)
	respell(&state.PortalRole, planned.PortalRole)
	// Most tools keep one name, and where it splits is a guess.
	if state.configuration().Profile.FullName() == planned.configuration().Profile.FullName() {
		state.FirstName, state.LastName = planned.FirstName, planned.LastName
	}
	state.RequirePasswordChange, state.SendInvitation, state.AdoptExisting = planned.RequirePasswordChange, planned.SendInvitation, planned.AdoptExisting
}
