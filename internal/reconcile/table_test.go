package reconcile_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// texts is an attribute that has one text for each tool.
type texts = map[model.ToolName]string

// stored is one resource in state. Shown is the text of its computed attributes.
type stored[D, H any] struct {
	written D
	shown   H
	private spec.PrivateState
}

// step is one resource's change. From is nil for a creation, after for a destruction.
type step[D, H any] struct {
	id    string
	from  *stored[D, H]
	after *D
}

func (s step[D, H]) before() *D {
	if s.from == nil {
		return nil
	}
	return new(s.from.written)
}

// changeOf converts both sides of a step.
func changeOf[D, H any, R spec.Resource](s step[D, H], convert func(D) R) spec.Change[R] {
	change := spec.Change[R]{Private: model.ValueOf(s.from).private}
	if s.from != nil {
		change.Before = new(convert(s.from.written))
	}
	if s.after != nil {
		change.After = new(convert(*s.after))
	}
	return change
}

func itself[T any](value T) T { return value }

// planned is what Terraform would show of a step.
type planned[H any] struct {
	reconcile.Plan
	shown    H
	removals []access.Principal
	// known has the attributes' known values, which the plan before the apply must repeat.
	known string
}

// phase applies some of a plan's steps.
type phase func(*reconcile.Reconciler) error

// table stands for Terraform and the provider, for the resources of one type.
type table[D, H any] struct {
	id func(D) string
	// formerID is that of the entry in state that a declaration goes on from, as a moved block would say.
	formerID func(D) string
	setTools func(*D, model.Tools)
	read     func(context.Context, *reconcile.Reconciler, stored[D, H]) (reconcile.Reading, H, error)
	plan     func(context.Context, *reconcile.Reconciler, step[D, H]) (planned[H], error)
	apply    func(context.Context, *reconcile.Reconciler, step[D, H]) (reconcile.Outcome, H, error)

	mu    sync.Mutex
	state map[string]stored[D, H]
	// plans are the last ones, by ID.
	plans map[string]planned[H]
}

type configured[D, H any] struct {
	*table[D, H]
	written []D
}

func (t *table[D, H]) with(written []D) resources { return configured[D, H]{t, written} }

func (t *table[D, H]) refresh(ctx context.Context, p *reconcile.Reconciler) (err error) {
	for id, entry := range t.state {
		reading, shown, readErr := t.read(ctx, p, entry)
		switch {
		case readErr != nil:
			err = errors.Join(err, readErr)
		case reading.Gone:
			delete(t.state, id)
		default:
			t.state[id] = stored[D, H]{entry.written, shown, throughJSON(reading.Private)}
		}
	}
	return err
}

// stepTo is the change of one resource from what state has.
func (t *table[D, H]) stepTo(after D) step[D, H] {
	s := step[D, H]{id: t.id(after), after: &after}
	if _, exists := t.state[s.id]; !exists && t.formerID != nil {
		s.id = t.formerID(after)
	}
	if entry, exists := t.state[s.id]; exists {
		s.from = &entry
	}
	return s
}

func (t configured[D, H]) diff(ctx context.Context, p *reconcile.Reconciler) (changed []string, write, destroy phase, err error) {
	var writes, destroys []step[D, H]
	plans, orphans := map[string]planned[H]{}, maps.Clone(t.state)
	t.plans = plans
	for _, after := range t.written {
		s := t.stepTo(after)
		delete(orphans, s.id)
		plan, planErr := t.plan(ctx, p, s)
		plans[t.id(after)], err = plan, errors.Join(err, planErr)
		if s.from == nil || !reflect.DeepEqual(s.from.written, after) || plan.HasWork || fmt.Sprint(plan.shown) != fmt.Sprint(s.from.shown) {
			writes, changed = append(writes, s), append(changed, t.id(after))
		}
	}
	for id, entry := range orphans {
		s := step[D, H]{id: id, from: &entry}
		plan, planErr := t.plan(ctx, p, s)
		plans[id] = plan
		destroys, changed, err = append(destroys, s), append(changed, id), errors.Join(err, planErr)
	}
	run := func(steps []step[D, H]) phase {
		return func(p *reconcile.Reconciler) error {
			return tool.Do(steps, func(s step[D, H]) error { return t.run(ctx, p, s, plans) })
		}
	}
	return changed, run(writes), run(destroys), err
}

// run plans a step again just before it applies it, and like Terraform stops if the two plans differ in a known value.
func (t *table[D, H]) run(ctx context.Context, p *reconcile.Reconciler, s step[D, H], plans map[string]planned[H]) error {
	if s.after != nil {
		plan, err := t.plan(ctx, p, s)
		if err != nil {
			return err
		}
		if first := plans[t.id(*s.after)]; first.known != plan.known {
			return fmt.Errorf("inconsistent final plan: %s, then %s", first.known, plan.known)
		}
	}
	outcome, shown, err := t.apply(ctx, p, s)
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case err == nil:
		delete(t.state, s.id)
		if s.after != nil {
			t.state[t.id(*s.after)] = stored[D, H]{*s.after, shown, throughJSON(outcome.Private)}
		}
	case s.from != nil:
		before := s.before()
		t.setTools(before, outcome.Tools)
		t.state[s.id] = stored[D, H]{*before, shown, throughJSON(outcome.Private)}
	}
	return err
}

// throughJSON drops what Terraform's state would not keep.
func throughJSON(private spec.PrivateState) (kept spec.PrivateState) {
	data, err := json.Marshal(private)
	if err == nil {
		err = json.Unmarshal(data, &kept)
	}
	if err != nil {
		panic(err)
	}
	return kept
}

// records lists what the last plans do to access.
func (t *table[D, H]) records() (records []access.Record) {
	for _, id := range model.SortedKeys(t.plans) {
		records = append(records, t.plans[id].Record)
	}
	return records
}
