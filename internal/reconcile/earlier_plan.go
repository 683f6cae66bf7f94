package reconcile

import (
	"context"
	"fmt"
	"slices"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// earlierPlan is what the plan that was reviewed showed of a change. See package journal.
type earlierPlan struct {
	// isKnown is false where the apply runs in another directory than its plan did. It then goes by its own plan.
	isKnown bool
	entries []string
}

// showed reports whether the apply may change the target through an operation that rests on a read of the tools.
func (p earlierPlan) showed(name model.ToolName, target access.Target) bool {
	return !p.isKnown || slices.Contains(p.entries, journalEntry(name, target))
}

func journalEntry(name model.ToolName, target access.Target) string {
	return fmt.Sprintf("%s: %s %s", name, target.Principal, target.Scope.Repository)
}

// journalKey identifies a change by its servers and its configuration.
func (r *Reconciler) journalKey(tools model.Tools, configuration string) string {
	for _, name := range tools.Within(r.Tools()) {
		configuration += " " + r.Session(name).URL
	}
	return configuration
}

// readEarlierPlan reads the journal once a run, before the run's own plan replaces the entry.
func (r *Reconciler) readEarlierPlan(ctx context.Context, key string) earlierPlan {
	if !r.earlierPlans.At(key).IsKnown() {
		entries, found, err := r.Journal.Read(key)
		logJournalFault(ctx, err)
		r.earlierPlans.At(key).SetFirst(earlierPlan{isKnown: found, entries: entries})
	}
	return r.earlierPlans.At(key).Peek()
}

// notePlan tells the apply which of the operations that rest on a read this plan has shown.
func (r *Reconciler) notePlan(ctx context.Context, key string, operations []access.Operation) {
	r.readEarlierPlan(ctx, key)
	entries := []string{}
	for _, operation := range operations {
		entries = append(entries, journalEntry(operation.Tool, operation.Owner()))
	}
	logJournalFault(ctx, r.Journal.Write(key, entries))
}

// takeEarlierPlan is for the apply, after which the entry has served.
func (r *Reconciler) takeEarlierPlan(ctx context.Context, key string) earlierPlan {
	earlier := r.readEarlierPlan(ctx, key)
	logJournalFault(ctx, r.Journal.Remove(key))
	return earlier
}

// logJournalFault fails nothing: a working directory may be read-only, and the run then goes on as without a journal.
func logJournalFault(ctx context.Context, err error) {
	if err != nil {
		tflog.Warn(ctx, "The journal of plans cannot be used", map[string]any{"error": err.Error()})
	}
}
