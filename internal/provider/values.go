package provider

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
)

func text[S ~string](value S) types.String { return types.StringValue(string(value)) }

func textOf[S ~string](value attr.Value) S {
	typed, _ := value.(types.String)
	return S(typed.ValueString())
}

// Terraform has validated every known value before it plans, so these conversions cannot fail.

func keyOf(value attr.Value) model.Key { return model.Key(strings.ToUpper(textOf[string](value))) }

func lowerOf[S ~string](value attr.Value) S { return S(strings.ToLower(textOf[string](value))) }

func toolsOf(set types.Set) model.Tools {
	return model.NewTools(elementsOf(set, textOf[model.ToolName])...)
}

// elementsOf returns nil for a null set only.
func elementsOf[S ~string](set types.Set, convert func(attr.Value) S) []S {
	if set.IsNull() {
		return nil
	}
	elements := []S{}
	for _, element := range set.Elements() {
		elements = append(elements, convert(element))
	}
	slices.Sort(elements)
	return slices.Compact(elements)
}

func setOf[S ~string](elements []S) types.Set {
	values := make([]attr.Value, len(elements))
	for i, element := range elements {
		values[i] = text(element)
	}
	return types.SetValueMust(types.StringType, values)
}

func mapOf[K, V ~string](entries map[K]V) types.Map {
	values := make(map[string]attr.Value, len(entries))
	for key, value := range entries {
		values[string(key)] = text(value)
	}
	return types.MapValueMust(types.StringType, values)
}

func entriesOf[K ~string](value attr.Value) map[K]string {
	typed, _ := value.(types.Map)
	entries := map[K]string{}
	for key, element := range typed.Elements() {
		entries[K(key)] = textOf[string](element)
	}
	return entries
}

// known reports whether the values are known throughout.
func known(ctx context.Context, values ...attr.Value) bool {
	return !slices.ContainsFunc(values, func(value attr.Value) bool {
		raw, err := value.ToTerraformValue(ctx)
		return err != nil || !raw.IsFullyKnown()
	})
}

// standIn lets a plan go on past free text that is not known yet.
func standIn(value types.String, example string) string {
	if value.IsUnknown() {
		return example
	}
	return value.ValueString()
}

// respell takes the written spelling where it differs from the stored one by case alone.
func respell(stored *types.String, written types.String) {
	if !stored.IsNull() && strings.EqualFold(stored.ValueString(), written.ValueString()) {
		*stored = written
	}
}

// parser validates a string with the function that reads it.
type parser func(string) error

func parses[T any](parse func(string) (T, error)) []validator.String {
	return []validator.String{parser(func(text string) error {
		_, err := parse(text)
		return err
	})}
}

func (parser) Description(context.Context) string               { return "must be well formed" }
func (p parser) MarkdownDescription(ctx context.Context) string { return p.Description(ctx) }

func (p parser) ValidateString(_ context.Context, req validator.StringRequest, resp *validator.StringResponse) {
	if req.ConfigValue.IsNull() || req.ConfigValue.IsUnknown() {
		return
	}
	if err := p(req.ConfigValue.ValueString()); err != nil {
		resp.Diagnostics.AddAttributeError(req.Path, "Invalid value", err.Error()+".")
	}
}

// plannedMap is mapOf for a plan, in which reconcile.Unknown is what it says.
func plannedMap[K ~string](entries map[K]string) types.Map {
	values := make(map[string]attr.Value, len(entries))
	for key, value := range entries {
		if values[string(key)] = text(value); value == reconcile.Unknown {
			values[string(key)] = types.StringUnknown()
		}
	}
	return types.MapValueMust(types.StringType, values)
}

// filled is a planned map with the outcome in place of each unknown entry.
func filled[K ~string](planned attr.Value, outcome map[K]string) types.Map {
	if planned.IsUnknown() {
		return mapOf(outcome)
	}
	entries := entriesOf[K](planned)
	for key, value := range entries {
		entries[key] = cmp.Or(value, outcome[key])
	}
	return mapOf(entries)
}

func textOrNull[S ~string](value S) types.String {
	if value == "" {
		return types.StringNull()
	}
	return text(value)
}

func setOrNull[S ~string](elements []S) types.Set {
	if len(elements) == 0 {
		return types.SetNull(types.StringType)
	}
	return setOf(elements)
}

// versionOf is empty for none.
func versionOf(version types.Int64) string {
	if version.IsNull() {
		return ""
	}
	return version.String()
}
