package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var effectType = types.ObjectType{AttrTypes: map[string]attr.Type{
	"who": types.StringType, "tool": types.StringType, "before": types.StringType, "after": types.StringType,
}}

// withEffects is a resource whose plan can name more gains and losses than its other attributes show.
type withEffects struct {
	Effects types.List `tfsdk:"effects"`
}

func effectsAttribute(examples string) schema.ListAttribute {
	return schema.ListAttribute{
		Computed: true, ElementType: effectType,
		MarkdownDescription: "Further access changes of the latest plan, such as " + examples + ". " +
			"An empty `before` is a gain, and an empty `after` a loss.",
	}
}

func effectsValue(effects []reconcile.Effect) types.List {
	return types.ListValueMust(effectType, tool.Map(effects, func(e reconcile.Effect) attr.Value {
		return types.ObjectValueMust(effectType.AttrTypes, map[string]attr.Value{
			"who": text(e.Who), "tool": text(e.Tool), "before": text(e.Before), "after": text(e.After),
		})
	}))
}

func noEffects() withEffects      { return withEffects{Effects: effectsValue(nil)} }
func unknownEffects() withEffects { return withEffects{Effects: types.ListUnknown(effectType)} }

func plannedEffects(plan reconcile.Plan) withEffects {
	if plan.EffectsUnknown {
		return unknownEffects()
	}
	return withEffects{Effects: effectsValue(plan.Effects)}
}

// fillEffects replaces an unknown value after an apply, and the null of release 0.1.0 after a refresh.
func (m *withEffects) fillEffects(effects []reconcile.Effect) {
	if m.Effects.IsUnknown() || m.Effects.IsNull() {
		m.Effects = effectsValue(effects)
	}
}

// plannedIDs are the former ones, unless the apply can change them.
func plannedIDs(former types.Map, changing bool) types.Map {
	if changing || former.IsNull() {
		return types.MapUnknown(types.StringType)
	}
	return former
}
