package provider

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

func (r *managed[M]) ImportState(ctx context.Context, req resource.ImportStateRequest, resp *resource.ImportStateResponse) {
	info, id := r.info, req.ID
	if id == "" && req.Identity != nil {
		parts := make([]string, len(info.identity))
		for i, name := range info.identity {
			var part types.String
			resp.Diagnostics.Append(req.Identity.GetAttribute(ctx, path.Root(name), &part)...)
			parts[i] = part.ValueString()
		}
		id = strings.Join(parts, "/")
	}
	r.run.do(ctx, &resp.Diagnostics, "Cannot import", func(ctx context.Context, p *reconcile.Reconciler) error {
		parts, tools, err := parseImportID(id, info)
		if err != nil {
			return err
		}
		state, err := r.kind.LookUp(ctx, inspect.Inspector{Reconciler: p}, parts, tools)
		if err != nil {
			return err
		}
		resp.Diagnostics.Append(resp.State.Set(ctx, state)...)
		resp.Diagnostics.Append(resp.Private.SetKey(ctx, importedKey, []byte("true"))...)
		r.setIdentity(ctx, state, resp.Identity)
		r.run.imports.Store(true)
		return nil
	})
}

const toolsInID = "?tools="

// importID names the tools only if the import is to leave others out.
func importID(id string, tools model.Tools, narrowed bool) string {
	if narrowed {
		return id + toolsInID + strings.ReplaceAll(tools.String(), " ", "")
	}
	return id
}

// splitID gives an ID's parts. A group and a repository can have slashes in their names, and no other part can.
func (info resourceInfo) splitID(id string) []string {
	parts := strings.SplitN(id, "/", len(info.identity))
	repository := slices.Index(info.identity, "repository")
	if repository < 0 || len(parts) != len(info.identity) {
		return parts
	}
	rest := strings.Join(parts[repository:], "/")
	last := strings.LastIndex(rest, "/")
	return append(parts[:repository], rest[:last], rest[last+1:])
}

func parseImportID(id string, info resourceInfo) (parts []string, tools model.Tools, err error) {
	names, list, narrowed := strings.Cut(id, toolsInID)
	if parts = info.splitID(names); len(parts) != len(info.identity) {
		err = errors.New("it has the wrong number of parts")
	}
	for i := 0; err == nil && i < len(parts); i++ {
		switch info.identity[i] {
		case "username":
			_, err = model.ParseUsername(parts[i])
		case "group":
			_, err = model.ParseGroup(parts[i])
		case "tool":
			_, err = catalog.ParseKind(parts[i])
		case "repository":
			err = spec.CheckRepositoryName(parts[i])
		case "name":
			_, err = model.ParseRobotName(parts[i])
		default:
			_, err = model.ParseKey(parts[i])
		}
	}
	for name := range strings.SplitSeq(list, ",") {
		if narrowed && err == nil {
			_, err = catalog.ParseKind(name)
			tools = tools.With(model.Tools{model.ToolName(name)})
		}
	}
	if err != nil {
		return nil, nil, &notice.Problem{Title: "Invalid import ID", Detail: fmt.Sprintf("%q: %v. Write it like %s.", id, err, info.exampleID)}
	}
	return parts, tools, nil
}

// alignImport lets configuration that matches an import plan as empty.
func (r *managed[M]) alignImport(ctx context.Context, store privateStore, s step[M], diags *diag.Diagnostics) (imported bool) {
	imported = s.before != nil && len(readKey(ctx, store, importedKey, diags)) > 0
	if imported {
		r.kind.AlignImport(s.before, s.after)
	}
	return imported
}

// warnOfPinnedTools is for -generate-config-out, which copies tools from state. State cannot leave them out:
// other resources refer to them, and a configuration that names them would plan an update.
func (r *managed[M]) warnOfPinnedTools(ctx context.Context, config tfsdk.Config, diags *diag.Diagnostics) {
	if _, hasTools := r.info.schema.Attributes["tools"]; !hasTools {
		return
	}
	var written types.Set
	diags.Append(config.GetAttribute(ctx, path.Root("tools"), &written)...)
	r.run.do(ctx, diags, "Cannot plan", func(ctx context.Context, p *reconcile.Reconciler) error {
		if r.run.imports.Load() && slices.Equal(toolsOf(written), p.Tools()) {
			notice.Warn(ctx, "Imported resources are pinned to today's tools",
				"A tool that is added to the provider later does not reach a resource with the line %s, which -generate-config-out always writes. "+
					"Delete that line to follow the provider. Nothing else changes by it.", p.Tools().Line())
		}
		return nil
	})
}
