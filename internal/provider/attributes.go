package provider

import (
	"context"
	"fmt"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework-validators/mapvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/setvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/booldefault"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/planmodifier"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringdefault"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringplanmodifier"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

// nameAttribute identifies the resource: another name is another object, but another spelling is not.
func nameAttribute(description string, validators []validator.String) schema.StringAttribute {
	const rule = "Changing it replaces the resource."
	differs := func(_ context.Context, req planmodifier.StringRequest, resp *stringplanmodifier.RequiresReplaceIfFuncResponse) {
		resp.RequiresReplace = !strings.EqualFold(req.StateValue.ValueString(), req.PlanValue.ValueString())
	}
	return schema.StringAttribute{
		Required: true, MarkdownDescription: description + " " + rule, Validators: validators,
		PlanModifiers: []planmodifier.String{stringplanmodifier.RequiresReplaceIf(differs, rule, rule)},
	}
}

// usernameAttribute is a nameAttribute that a rename changes in place. The resource's plan decides which it is.
func usernameAttribute(description string) schema.StringAttribute {
	return schema.StringAttribute{Required: true, MarkdownDescription: description, Validators: parses(model.ParseUsername)}
}

func roleAttribute() schema.StringAttribute {
	return schema.StringAttribute{Required: true, MarkdownDescription: "`admin`, `master`, `developer`, `viewer`, or one that the provider's `roles` adds.", Validators: parses(model.ParseRoleName)}
}

func toolSetValidators() []validator.Set {
	return []validator.Set{setvalidator.NoNullValues(), setvalidator.ValueStringsAre(parses(catalog.ParseKind)...)}
}

func toolsAttribute(whenDropped string) schema.SetAttribute {
	return schema.SetAttribute{
		Optional: true, Computed: true, ElementType: types.StringType,
		MarkdownDescription: "The tools to manage, by default all. Taking one out " + whenDropped + ".",
		Validators:          append(toolSetValidators(), setvalidator.SizeAtLeast(1)),
	}
}

func flagAttribute(description string) schema.BoolAttribute {
	return schema.BoolAttribute{
		Optional: true, Computed: true, Default: booldefault.StaticBool(false),
		MarkdownDescription: description + " Defaults to `false`.",
	}
}

// choiceAttribute defaults to the first choice.
func choiceAttribute[S ~string](description string, choices ...S) schema.StringAttribute {
	texts := make([]string, len(choices))
	for i, choice := range choices {
		texts[i] = string(choice)
	}
	return schema.StringAttribute{
		Optional: true, Computed: true, Default: stringdefault.StaticString(texts[0]),
		MarkdownDescription: fmt.Sprintf("%s Defaults to `%s`.", description, texts[0]),
		Validators:          []validator.String{stringvalidator.OneOf(texts...)},
	}
}

func observedAttribute(description string) schema.MapAttribute {
	return schema.MapAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: description}
}

// rolesValidators check a map from username to role.
func rolesValidators() []validator.Map {
	return []validator.Map{
		mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(model.ParseUsername)...), mapvalidator.ValueStringsAre(parses(model.ParseRoleName)...),
	}
}

// rolesOf reads a map from username to role, and refuses a username in two spellings.
func rolesOf(field tool.Field, value attr.Value) (map[model.Username]model.Role, error) {
	roles := map[model.Username]model.Role{}
	for name, role := range entriesOf[string](value) {
		username := lowerOf[model.Username](text(name))
		if _, repeated := roles[username]; repeated {
			return nil, &notice.Problem{
				Field: field, Title: "Two roles for one user",
				Detail: fmt.Sprintf("%s is listed twice, in different case. A member has exactly one role: keep one entry.", username),
			}
		}
		roles[username] = lowerOf[model.Role](text(role))
	}
	return roles, nil
}
