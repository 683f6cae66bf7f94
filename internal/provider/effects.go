package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var effectType = types.ObjectType{AttrTypes: map[string]attr.Type{"who": types.StringType, "tool": types.StringType, "before": types.StringType, "after": types.StringType}}

// affecting is a resource whose plan can name more gains and losses than its maps show. No warning
// reaches a plan's JSON, so this is what a review goes by.
type affecting struct {
	Effects types.List `tfsdk:"effects"`
}

func effectsAttribute(examples string) schema.ListAttribute {
	return schema.ListAttribute{
		Computed: true, ElementType: effectType,
		MarkdownDescription: "In a plan, the gains and losses that the other attributes do not show, such as " + examples + ". " +
			"Each has `who`, `tool`, and what they hold `before` and `after`; an empty side is nothing.",
	}
}

func effectsValue(effects []spec.Effect) types.List {
	return types.ListValueMust(effectType, tool.Map(effects, func(e spec.Effect) attr.Value {
		return types.ObjectValueMust(effectType.AttrTypes, map[string]attr.Value{"who": text(e.Who), "tool": text(e.Tool), "before": text(e.Before), "after": text(e.After)})
	}))
}

func noEffects() affecting      { return affecting{Effects: effectsValue(nil)} }
func unknownEffects() affecting { return affecting{Effects: types.ListUnknown(effectType)} }

func effectsOf[Held any](plan reconcile.Plan[Held]) affecting {
	if plan.EffectsUnknown {
		return unknownEffects()
	}
	return affecting{Effects: effectsValue(plan.Effects)}
}

// settleEffects follows an apply, which has no more to announce.
func (m *affecting) settleEffects() {
	if m.Effects.IsUnknown() {
		*m = noEffects()
	}
}

func unfinishedAttribute() schema.SetAttribute {
	return schema.SetAttribute{
		Computed: true, ElementType: types.StringType,
		MarkdownDescription: "The tools that were down when the last change went on without them. While there are any, a plan is not empty.",
	}
}

// plannedIDs are the former ones, unless the apply can change them.
func plannedIDs(former types.Map, changing bool) types.Map {
	if changing || former.IsNull() {
		return types.MapUnknown(types.StringType)
	}
	return former
}

// idsIn picks one ID in each tool in which the object exists.
func idsIn(memory spec.PrivateState, exists func(model.ToolName) bool, pick func(spec.ToolIDs) string) map[model.ToolName]string {
	ids := map[model.ToolName]string{}
	for name, inTool := range memory.IDs {
		if id := pick(inTool); id != "" && exists(name) {
			ids[name] = id
		}
	}
	return ids
}
