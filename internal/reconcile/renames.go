package reconcile

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RenamesAmong finds those whom a resource remembers under a former username, and who now go by one of the next.
func (p *Reconciler) RenamesAmong(ctx context.Context, memory spec.PrivateState, formers, nexts []model.Username) spec.Renames {
	renames := spec.Renames{}
	if len(formers) == 0 || len(nexts) == 0 {
		return renames
	}
	byTool, _ := session.Across(ctx, p.byName, model.ToolsOf(memory.IDs), func(ctx context.Context, l *session.Session) (spec.Renames, error) {
		known, found := memory.IDs[l.Name], spec.Renames{}
		ids, _ := tool.Each(nexts, func(next model.Username) (string, error) { return l.AccountID(ctx, next), nil })
		for _, former := range formers {
			switch i := slices.Index(ids, known.Accounts[former]); {
			case known.Accounts[former] == "" || known.Server != l.Address:
			case i >= 0:
				found[former] = nexts[i]
			case !session.Can[tool.AccountFinder](l):
				// No ID would lead back to the former account here, so its role must go under the former name.
				found[former] = ""
			}
		}
		return found, nil
	})
	for _, name := range model.ToolsOf(byTool) {
		for former, next := range byTool[name] {
			if _, decided := renames[former]; !decided || next == "" {
				renames[former] = next
			}
		}
	}
	maps.DeleteFunc(renames, func(_, next model.Username) bool { return next == "" })
	for _, former := range formers {
		if next := p.register.RenamedTo(former); slices.Contains(nexts, next) {
			renames[former] = next
		}
	}
	return renames
}

// checkRenames refuses a new username that is someone else's in one of the tools.
func (p *Reconciler) checkRenames(ctx context.Context, field tool.Field, tools model.Tools, renames spec.Renames) error {
	return p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) (err error) {
		for _, former := range model.SortedKeys(renames) {
			err = cmp.Or(err, l.CheckSamePerson(ctx, field, former, renames[former]))
		}
		return err
	}).Problems()
}
