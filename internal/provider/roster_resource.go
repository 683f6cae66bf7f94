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

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type rosterKind struct{}

func (rosterKind) Info() resourceInfo {
	quiet := []string{"effects", "removals", "group_removals"}
	return resourceInfo{name: "project_members", identity: []string{"project"}, exampleID: "PAY", quiet: quiet, schema: schema.Schema{
		MarkdownDescription: "A project's whole roster: whoever is not listed is removed, apart from the provisioning account, robots, bots and `ignore`. " +
			"Destroying it removes only what it lists. It cannot share a project with `devops_project_member`.",
		Attributes: map[string]schema.Attribute{
			"project": nameAttribute("The project's key.", parses(model.ParseKey)),
			"members": schema.MapAttribute{
				Required: true, ElementType: types.StringType, Validators: rolesValidators(),
				MarkdownDescription: "Maps each username to `admin`, `master`, `developer` or `viewer`.",
			},
			"expires_at": schema.MapAttribute{
				Optional: true, ElementType: types.StringType,
				Validators:          []validator.Map{mapvalidator.NoNullValues(), mapvalidator.ValueStringsAre(parses(model.ParseDate)...)},
				MarkdownDescription: "Maps a member to their first day without access, " + expiryRule,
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
			"ignore": schema.SetAttribute{
				Optional: true, ElementType: types.StringType, Validators: []validator.Set{setvalidator.NoNullValues()},
				MarkdownDescription: "Usernames whose access is left as it is.",
			},
			"max_removals": schema.Int64Attribute{
				Optional: true, Validators: []validator.Int64{int64validator.AtLeast(0)},
				MarkdownDescription: "A plan that would remove more people is refused. A group counts as its people, and those who have expired do not count. " +
					"Defaults to a quarter of the present roster, and at least 3. A destroy is not limited.",
			},
			"tools": toolsAttribute("removes the listed members and groups there"),
			"access": schema.MapAttribute{
				Computed: true, ElementType: accessType,
				MarkdownDescription: "What everyone holds directly, by username and tool. Those who are not listed show here until they are removed.",
			},
			"group_access": schema.MapAttribute{
				Computed: true, ElementType: accessType,
				MarkdownDescription: "What every group holds, by name and tool: the native role, or `through its people`. Null without `groups`.",
			},
			"removals": schema.SetAttribute{
				Computed: true, ElementType: types.StringType,
				MarkdownDescription: "In a plan, everyone who is not listed and will be removed. The apply removes no other such person.",
			},
			"group_removals": schema.SetAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "Like `removals`, for groups."},
			"effects":        effectsAttribute("what people and groups held before this resource"),
		},
	}}
}

func rosterChange(s step[rosterModel]) spec.MemberListChange {
	change := spec.MemberListChange{Before: declare(s.before, (*rosterModel).declared), After: declare(s.after, (*rosterModel).declared), Memory: s.memory}
	if s.before != nil {
		change.Held = s.before.held()
	}
	return change
}

func (rosterKind) ID(m *rosterModel) string { return string(keyOf(m.Project)) }

func (k rosterKind) Prepare(ctx context.Context, planned, config *rosterModel, tools model.Tools) bool {
	planned.prepare(config.identified, k.ID(planned), tools)
	return known(ctx, planned.Project, planned.Members, planned.ExpiresAt, planned.Groups, planned.Tools, planned.Ignore, planned.MaxRemovals)
}

// DeferPlan promises no removals. Should the plan before the apply find any, Terraform stops.
func (rosterKind) DeferPlan(planned *rosterModel, diags *diag.Diagnostics) {
	planned.announceOnly(reconcile.Removals{})
	diags.AddWarning("The roster of "+cmp.Or(string(keyOf(planned.Project)), "a project")+" is not known yet",
		"This plan cannot name who would be removed, so the apply removes no one. If someone must go, Terraform stops there, "+
			"and calls it an inconsistent final plan and a bug in the provider. The next plan names them.")
}

// PlanPart names the removals where only roles or dates are unknown.
func (rosterKind) PlanPart(ctx context.Context, p *reconcile.Reconciler, s step[rosterModel]) (bool, error) {
	after := s.after
	if after.Members.IsUnknown() || !known(ctx, after.Project, after.Groups, after.Tools, after.Ignore, after.MaxRemovals) {
		return false, nil
	}
	change := rosterChange(s)
	for username, role := range change.After.Members {
		// The highest role stands in, since it warns of no loss that may not come.
		change.After.Members[username] = cmp.Or(role, model.Admin)
	}
	removals, err := p.PlanRemovals(ctx, change)
	after.announceOnly(removals)
	return true, err
}

func (rosterKind) Plan(ctx context.Context, p *reconcile.Reconciler, s step[rosterModel]) error {
	if s.after != nil {
		if err := s.after.check(); err != nil {
			return err
		}
	}
	plan, err := p.PlanRoster(ctx, rosterChange(s))
	if s.after != nil {
		s.after.show(plan.Held)
		s.after.announce(plan)
	}
	return err
}

func (rosterKind) Apply(ctx context.Context, p *reconcile.Reconciler, s step[rosterModel]) (*rosterModel, spec.PrivateState, error) {
	planned := model.ValueOf(s.after)
	removals := reconcile.Removals{People: elementsOf(planned.Removals, textOf[model.Username]), Groups: elementsOf(planned.GroupRemovals, textOf[model.Group])}
	outcome, err := p.ApplyRoster(ctx, rosterChange(s), removals)
	if err != nil && s.before != nil {
		if s.after != nil {
			s.before.keepAdded(s.after, outcome.Held)
		}
		s.before.Tools = setOf(outcome.Tools)
		s.before.show(outcome.Held)
		return s.before, outcome.Memory, err
	}
	if s.after != nil {
		people := planned.Access.Elements()
		for name, access := range people {
			people[name] = filled(access, outcome.Held.People[model.Username(name)])
		}
		s.after.Access = types.MapValueMust(accessType, people)
		s.after.settleEffects()
	}
	return s.after, outcome.Memory, err
}

func (rosterKind) Read(ctx context.Context, p *reconcile.Reconciler, state *rosterModel, memory *spec.PrivateState) (bool, error) {
	reading, err := p.ReadRoster(ctx, state.declared(), state.held(), *memory)
	*memory = reading.Memory
	state.show(reading.Held)
	state.announce(reconcile.RosterPlan{})
	return reading.Gone, err
}

// LookUp leaves groups unmanaged: a configuration that lists them takes them over with its first plan.
func (rosterKind) LookUp(ctx context.Context, e inspect.Inspector, id []string, tools model.Tools) (*rosterModel, error) {
	roster, err := e.ImportRoster(ctx, keyOf(text(id[0])), tools)
	state := &rosterModel{
		identified: identified{ID: text(roster.Key), Tools: setOf(roster.Tools)},
		Project:    text(id[0]), Members: mapOf(roster.Members), ExpiresAt: types.MapNull(types.StringType), Groups: types.MapNull(rosterGroupType),
		Ignore: types.SetNull(types.StringType), Access: types.MapNull(accessType), GroupAccess: types.MapNull(accessType),
	}
	if len(roster.ExpiresAt) > 0 {
		state.ExpiresAt = mapOf(roster.ExpiresAt)
	}
	state.announce(reconcile.RosterPlan{})
	return state, err
}

func (rosterKind) AlignImport(state, planned *rosterModel) {
	respell(&state.Project, planned.Project)
	if maps.Equal(state.declared().Members, planned.declared().Members) {
		state.Members = planned.Members
	}
}
