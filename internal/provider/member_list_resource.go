package provider

import (
	"cmp"
	"context"
	"maps"

	"github.com/hashicorp/terraform-plugin-framework-validators/int64validator"
	"github.com/hashicorp/terraform-plugin-framework-validators/mapvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/setvalidator"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

type memberListKind struct{}

func (memberListKind) Info() resourceInfo {
	informational := []string{"effects", "removals", "group_removals"}
	return resourceInfo{name: "project_members", identity: []string{"project"}, exampleID: "PAY", informational: informational, schema: schema.Schema{
		MarkdownDescription: "A project's authoritative member list. Destroying it removes only the people and groups that it lists.",
		Attributes: map[string]schema.Attribute{
			"project": nameAttribute("The project's key.", parses(model.ParseKey)),
			"members": schema.MapAttribute{
				Required: true, ElementType: types.StringType, Validators: rolesValidators(),
				MarkdownDescription: "Maps each username to `admin`, `master`, `developer`, `viewer`, or a role that the provider's `roles` adds.",
			},
			"expires_at": schema.MapAttribute{
				Optional: true, ElementType: types.StringType,
				Validators:          []validator.Map{mapvalidator.NoNullValues(), mapvalidator.ValueStringsAre(parses(model.ParseDate)...)},
				MarkdownDescription: "Maps a member or a repository member to their first day without access, " + expiryRule,
			},
			"groups": schema.MapNestedAttribute{
				Optional: true, Validators: []validator.Map{mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(model.ParseGroup)...)},
				MarkdownDescription: "Directory groups, by name. Left out, groups are not managed. Set, even to `{}`, those that it does not list are removed. " +
					"Taking it out removes those that it listed.",
				NestedObject: schema.NestedAttributeObject{Attributes: map[string]schema.Attribute{
					"role": roleAttribute(),
					"people": schema.SetAttribute{
						Optional: true, ElementType: types.StringType,
						Validators:          []validator.Set{setvalidator.NoNullValues(), setvalidator.ValueStringsAre(parses(model.ParseUsername)...)},
						MarkdownDescription: "The usernames in the group. They become direct members wherever a tool cannot give the group itself a role.",
					},
				}},
			},
			"repositories": schema.MapAttribute{
				Optional: true, ElementType: accessType,
				Validators: []validator.Map{
					mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(spec.ParseRepository)...), mapvalidator.ValueMapsAre(rolesValidators()...),
				},
				MarkdownDescription: "Roles on single repositories in Gitea, GitLab and Bitbucket, such as `{ \"gitea/api\" = { ken = \"developer\" } }`. " +
					"Left out, they are not managed. Set, even to `{}`, every other person's role on a repository of the project is removed.",
			},
			"repository_access": schema.MapAttribute{
				Computed: true, ElementType: accessType,
				MarkdownDescription: "What each person has on each repository, by repository and username. Null without `repositories`.",
			},
			"ignore": schema.SetAttribute{
				Optional: true, ElementType: types.StringType, Validators: []validator.Set{setvalidator.NoNullValues()},
				MarkdownDescription: "Usernames whose access is left as it is.",
			},
			"max_removals": schema.Int64Attribute{
				Optional: true, Validators: []validator.Int64{int64validator.AtLeast(0)},
				MarkdownDescription: "A plan that would remove more people is refused. A group counts as its people, and those who have expired do not count. " +
					"Defaults to a quarter of the present members, and at least 3. A destroy is not limited.",
			},
			"tools": toolsAttribute("removes the listed members and groups there"),
			"access": schema.MapAttribute{
				Computed: true, ElementType: accessType,
				MarkdownDescription: "What everyone has directly, by username and tool. Those who are not listed show here until they are removed.",
			},
			"group_access": schema.MapAttribute{
				Computed: true, ElementType: accessType,
				MarkdownDescription: "What every group has, by name and tool: the native role, or `through its people`. Null without `groups`.",
			},
			"removals": schema.SetAttribute{
				Computed: true, ElementType: types.StringType,
				MarkdownDescription: "Everyone whom the latest change removes. For a new list it can be known after apply, and a warning names them.",
			},
			"group_removals": schema.SetAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "Like `removals`, for groups."},
			"effects":        effectsAttribute("what people and groups had before this resource"),
		},
	}}
}

func (memberListKind) ID(m *memberListModel) string { return string(keyOf(m.Project)) }

func (memberListKind) Common(m *memberListModel) *common { return &m.common }

func (memberListKind) Upgrade(released spec.Released, state *memberListModel) spec.PrivateState {
	shown := map[access.Principal]map[model.ToolName]string{}
	for name, byTool := range state.Access.Elements() {
		shown[access.User(model.Username(name))] = entriesOf[model.ToolName](byTool)
	}
	for name, byTool := range state.GroupAccess.Elements() {
		shown[access.Group(model.Group(name))] = entriesOf[model.ToolName](byTool)
	}
	return released.MemberList(state.list(), shown, catalog.DefaultRoles)
}

func (memberListKind) Prepare(ctx context.Context, planned, config *memberListModel, tools model.Tools) bool {
	planned.defaultTools(config.withTools, tools)
	return known(ctx, planned.Members, planned.ExpiresAt) && planned.knowsWhoElseIsListed(ctx)
}

func (m *memberListModel) knowsWhoElseIsListed(ctx context.Context) bool {
	return known(ctx, m.Project, m.Groups, m.Repositories, m.Tools, m.Ignore, m.MaxRemovals)
}

func (memberListKind) DeferPlan(planned *memberListModel, diags *diag.Diagnostics) {
	planned.showUnknown()
	planned.showUnknownRemovals()
	diags.AddWarning("The member list of "+cmp.Or(string(keyOf(planned.Project)), "a project")+" is not known yet",
		"This plan cannot name who will be removed. The apply removes whoever the list turns out not to have, up to max_removals. "+
			"To review that first, apply what the list depends on, and plan again.")
}

// PlanPart names the removals where only roles or dates are unknown.
func (memberListKind) PlanPart(ctx context.Context, r *reconcile.Reconciler, s step[memberListModel]) (access.Record, bool, error) {
	if s.after.Members.IsUnknown() || !s.after.knowsWhoElseIsListed(ctx) {
		return access.Record{}, false, nil
	}
	change := changeOf(s, (*memberListModel).list)
	for username, role := range change.After.Members {
		// The highest role stands in, since it leads to no loss that may not come.
		change.After.Members[username] = cmp.Or(role, model.Admin)
	}
	plan, err := r.PlanRemovals(ctx, change)
	s.after.showUnknown()
	s.after.showPlannedRemovals(plan)
	return plan.Record, true, err
}

func (memberListKind) Plan(ctx context.Context, r *reconcile.Reconciler, s step[memberListModel]) (planned, error) {
	change := changeOf(s, (*memberListModel).list)
	if s.after != nil {
		if err := s.after.check(*change.After); err != nil {
			return planned{}, err
		}
	}
	plan, err := r.PlanMembers(ctx, change)
	if s.after == nil || err != nil {
		return planned{Plan: plan.Plan}, err
	}
	s.after.show(plan.Shown)
	if plan.PeopleUnknown {
		s.after.Access = types.MapUnknown(accessType)
	}
	s.after.showPlannedRemovals(plan)
	s.after.withEffects = plannedEffects(plan.Plan)
	return planned{Plan: plan.Plan, removals: plan.Removals}, nil
}

func (memberListKind) Apply(ctx context.Context, r *reconcile.Reconciler, s step[memberListModel], plan planned) (*memberListModel, spec.PrivateState, error) {
	outcome, err := r.ApplyMembers(ctx, changeOf(s, (*memberListModel).list))
	if err != nil && s.before != nil {
		s.before.Tools = setOf(outcome.Tools)
		s.before.show(r.ShowMembers(s.before.list(), outcome.Private))
		return s.before, outcome.Private, err
	}
	if after := s.after; after != nil {
		after.fill(r.ShowMembers(after.list(), outcome.Private))
		after.fillEffects(plan.Effects)
		if after.Removals.IsUnknown() {
			after.showRemovals(tool.Without(plan.removals, outcome.Spared))
		}
	}
	return s.after, outcome.Private, err
}

func (memberListKind) Read(ctx context.Context, r *reconcile.Reconciler, state *memberListModel, private spec.PrivateState) (reconcile.Reading, error) {
	list := state.list()
	reading, err := r.ReadMembers(ctx, list, private)
	state.show(r.ShowMembers(list, reading.Private))
	state.fillEffects(nil)
	if state.GroupRemovals.IsNull() {
		state.showRemovals(nil)
	}
	return reading, err
}

// LookUp leaves groups and repositories unmanaged: a configuration that lists them adopts them with its first plan.
func (memberListKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*memberListModel, error) {
	list, err := i.ImportMemberList(ctx, keyOf(text(id[0])), tools)
	state := &memberListModel{
		common: importedAs(string(list.Key)), withTools: withTools{Tools: setOf(list.Tools)}, withEffects: noEffects(),
		Project: text(id[0]), Members: mapOf(list.Members), ExpiresAt: types.MapNull(types.StringType),
		Groups: types.MapNull(listedGroupType), Repositories: types.MapNull(accessType), Ignore: types.SetNull(types.StringType),
	}
	if len(list.ExpiresAt) > 0 {
		state.ExpiresAt = mapOf(list.ExpiresAt)
	}
	state.show(nil)
	state.showRemovals(nil)
	return state, err
}

func (memberListKind) AlignImport(state, planned *memberListModel) {
	respell(&state.Project, planned.Project)
	if maps.Equal(state.list().Members, planned.list().Members) {
		state.Members = planned.Members
	}
}
