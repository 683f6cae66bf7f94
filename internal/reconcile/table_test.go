package reconcile_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type stored[D spec.Declaration, H any] struct {
	written D
	held    H
	memory  spec.PrivateState
	// unfinished is as the last apply left it.
	unfinished model.Tools
}

// step is one resource's change. From is nil for a creation, after for a destruction.
type step[D spec.Declaration, H any] struct {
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

func (s step[D, H]) change() spec.Change[D, H] {
	from := model.ValueOf(s.from)
	return spec.Change[D, H]{Before: s.before(), After: s.after, Held: from.held, Memory: from.memory}
}

// planned is what Terraform would show of a step.
type planned[H any] struct {
	held     H
	effects  []spec.Effect
	removals reconcile.Removals
}

// phase applies some of a plan's steps.
type phase func(*reconcile.Reconciler) error

// table stands for Terraform and the provider, for the resources of one type.
type table[D spec.Declaration, H any] struct {
	id func(D) string
	// formerID is that of the entry in state that a declaration goes on from, as a moved block would say.
	formerID func(D) string
	setTools func(*D, model.Tools)
	read     func(*reconcile.Reconciler, context.Context, D, H, spec.PrivateState) (reconcile.Reading[H], error)
	plan     func(context.Context, *reconcile.Reconciler, step[D, H]) (planned[H], error)
	apply    func(context.Context, *reconcile.Reconciler, step[D, H], planned[H]) (reconcile.Outcome[H], error)

	mu    sync.Mutex
	state map[string]stored[D, H]
	// effects are those of the last plan, by ID.
	effects map[string][]spec.Effect
}

type configured[D spec.Declaration, H any] struct {
	*table[D, H]
	written []D
}

func (t *table[D, H]) with(written []D) resources { return configured[D, H]{t, written} }

func (t *table[D, H]) refresh(ctx context.Context, p *reconcile.Reconciler) (err error) {
	for id, entry := range t.state {
		reading, readErr := t.read(p, ctx, entry.written, entry.held, entry.memory)
		switch {
		case readErr != nil:
			err = errors.Join(err, readErr)
		case reading.Gone:
			delete(t.state, id)
		default:
			t.state[id] = stored[D, H]{entry.written, reading.Held, reading.Memory, entry.unfinished}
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
	t.effects = map[string][]spec.Effect{}
	for _, after := range t.written {
		s := t.stepTo(after)
		delete(orphans, s.id)
		plan, planErr := t.plan(ctx, p, s)
		plans[t.id(after)], t.effects[t.id(after)], err = plan, plan.effects, errors.Join(err, planErr)
		if s.from == nil || !reflect.DeepEqual(s.from.written, after) || fmt.Sprint(plan.held) != fmt.Sprint(s.from.held) || len(s.from.unfinished) > 0 {
			writes, changed = append(writes, s), append(changed, t.id(after))
		}
	}
	for id, entry := range orphans {
		s := step[D, H]{id: id, from: &entry}
		_, planErr := t.plan(ctx, p, s)
		destroys, changed, err = append(destroys, s), append(changed, id), errors.Join(err, planErr)
	}
	run := func(steps []step[D, H]) phase {
		return func(p *reconcile.Reconciler) error {
			return tool.Do(steps, func(s step[D, H]) error { return t.run(ctx, p, s, plans) })
		}
	}
	return changed, run(writes), run(destroys), err
}

// run plans a step again just before it applies it, and like Terraform stops if the two plans name other people.
func (t *table[D, H]) run(ctx context.Context, p *reconcile.Reconciler, s step[D, H], plans map[string]planned[H]) (err error) {
	var plan planned[H]
	if s.after != nil {
		if plan, err = t.plan(ctx, p, s); err != nil {
			return err
		}
		if first := plans[t.id(*s.after)]; fmt.Sprint(first.removals) != fmt.Sprint(plan.removals) {
			return fmt.Errorf("inconsistent final plan: %v, then %v", first.removals, plan.removals)
		}
	}
	outcome, err := t.apply(ctx, p, s, plan)
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case err == nil:
		if delete(t.state, s.id); s.after != nil {
			t.state[t.id(*s.after)] = stored[D, H]{*s.after, outcome.Held, outcome.Memory, outcome.Unfinished}
		}
	case s.from != nil:
		before := s.before()
		t.setTools(before, outcome.Tools)
		t.state[s.id] = stored[D, H]{*before, outcome.Held, outcome.Memory, s.from.unfinished}
	}
	return err
}
