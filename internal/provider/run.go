package provider

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// run is what Configure hands to resources and data sources. They get none while the configuration is unknown.
type run struct {
	reconciler *reconcile.Reconciler
	// plans has the latest plan of each resource that changes.
	plans memo.Map[string, planned]
	// down has the tools that could not be reached at the start.
	down           map[model.ToolName]error
	outageReported atomic.Bool
	// imports is set once the run has imported something.
	imports atomic.Bool
	// warned has the warnings so far: a run shows each once.
	warned sync.Map
}

func (r *run) ready() (*reconcile.Reconciler, error) {
	switch {
	case r == nil:
		return nil, &notice.Problem{
			Title:  "The provider's configuration is not known yet",
			Detail: "The tools cannot be read during this plan. Apply what the provider depends on first, or name it in depends_on.",
		}
	case len(r.reconciler.Tools()) == 0:
		return nil, &notice.Problem{
			Title: "The provider has no tool",
			Detail: `Switch at least one on in the provider block, such as gitea = { url = "https://git.example.com" }, ` +
				"or gitea = {} to take everything from the environment.",
		}
	}
	return r.reconciler, nil
}

// do runs work with the reconciler, unless there already is an error.
func (r *run) do(ctx context.Context, diags *diag.Diagnostics, summary string, work func(context.Context, *reconcile.Reconciler) error) (ok bool) {
	if diags.HasError() {
		return false
	}
	p, err := r.ready()
	report(diags, summary, err)
	return err == nil && r.during(ctx, diags, summary, func(ctx context.Context) error { return work(ctx, p) })
}

// isOutage reports whether err comes only from tools that were down from the start.
func (r *run) isOutage(err error) bool {
	failed, ok := errors.AsType[*notice.ToolsError](err)
	return ok && !slices.ContainsFunc(failed.Tools(), func(name model.ToolName) bool { return r.down[name] == nil })
}

// isPassing reports whether err comes only from tools that may answer next time.
func isPassing(err error) bool {
	failed, ok := errors.AsType[*notice.ToolsError](err)
	return ok && !slices.ContainsFunc(failed.Unwrap(), func(cause error) bool { return !transport.Passing(cause) })
}

// during runs work, and is the one place where its warnings and errors become diagnostics.
// The summary is for errors that bring none of their own.
func (r *run) during(ctx context.Context, diags *diag.Diagnostics, summary string, work func(context.Context) error) (ok bool) {
	var mu sync.Mutex
	err := work(notice.WithWarnings(ctx, func(warning notice.Warning) {
		if warning.IsRecorded && isRecording() {
			return
		}
		if _, repeated := r.warned.LoadOrStore(warning, struct{}{}); !repeated {
			mu.Lock()
			defer mu.Unlock()
			diags.AddWarning(warning.Title, warning.Detail)
		}
	}))
	report(diags, summary, err)
	return !diags.HasError()
}

// consequenceError adds a paragraph to each diagnostic that its cause becomes.
type consequenceError struct {
	cause       error
	consequence string
}

func (e *consequenceError) Error() string { return e.cause.Error() + "\n\n" + e.consequence }

func report(diags *diag.Diagnostics, summary string, err error) { reportWith(diags, summary, "", err) }

func reportWith(diags *diag.Diagnostics, summary, ending string, err error) {
	add := func(field tool.Field, summary, detail string) {
		if field == notice.NoField {
			diags.AddError(summary, detail+ending)
		} else {
			diags.AddAttributeError(path.Root(string(field)), summary, detail+ending)
		}
	}
	switch typed := err.(type) { //nolint:errorlint // Each level of the tree is reported in its own way.
	case nil:
	case *consequenceError:
		reportWith(diags, summary, "\n\n"+typed.consequence, typed.cause)
	case *notice.Problem:
		add(typed.Field, typed.Title, typed.Detail)
	case *notice.ToolsError:
		field := notice.NoField
		if rule, ok := errors.AsType[*tool.RuleError](err); ok {
			field = rule.Field
		}
		add(field, summary+" in "+typed.Tools().String(), typed.Error())
	case interface{ Unwrap() []error }:
		for _, one := range typed.Unwrap() {
			reportWith(diags, summary, ending, one)
		}
	default:
		add(notice.NoField, summary, err.Error())
	}
}
