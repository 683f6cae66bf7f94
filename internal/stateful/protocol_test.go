package stateful

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"github.com/devops/terraform-provider-devops/internal/journal"
	"github.com/devops/terraform-provider-devops/internal/provider"
)

// protocol is a terraform that calls the provider in this process, one resource at a time, in a random order that
// Terraform's graph allows.
type protocol struct {
	// server keeps nothing but its schemas from one ConfigureProvider to the next, so each run has a fresh provider.
	server  tfprotov6.ProviderServer
	schemas *tfprotov6.GetProviderSchemaResponse
	seed    uint64
	// plansDestroyFirst plans the destroy of a deleted block before its refresh, as Terraform does and OpenTofu does not.
	plansDestroyFirst bool

	state map[address]instance
	saved savedPlan
}

// instance is a resource in the state.
type instance struct {
	value   tftypes.Value
	private []byte
	block   block
}

type savedPlan struct {
	root      module
	refreshed map[address]instance
	changes   map[address]change
}

type change struct {
	action                  action
	config, before, planned tftypes.Value
	private                 []byte
}

func newProtocol(ctx context.Context, seed uint64, directory string) (*protocol, error) {
	server := provider.NewServer("test", journal.Journal(directory))
	schemas, err := server.GetProviderSchema(ctx, &tfprotov6.GetProviderSchemaRequest{})
	return &protocol{server: server, schemas: schemas, seed: seed, plansDestroyFirst: seed%2 == 0, state: map[address]instance{}}, err
}

// call collects what the provider answers during one run.
type call struct {
	*protocol
	outcome
	bugs []error
}

func (c *call) note(err error) {
	if err != nil {
		c.bugs = append(c.bugs, err)
	}
}

func (c *call) accepts(at address, diagnostics []*tfprotov6.Diagnostic) (ok bool) {
	ok = true
	for _, one := range diagnostics {
		if one.Severity == tfprotov6.DiagnosticSeverityWarning {
			c.note(c.addWarning(diagnostic{one.Summary, one.Detail}))
			continue
		}
		ok = false
		c.errors = append(c.errors, diagnostic{one.Summary, fmt.Sprintf("%s: %s", at, one.Detail)})
	}
	return ok
}

// must is for the protocol's Go errors and for encodings, which no input can make fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func valueOf(values object, schema *tfprotov6.Schema) tftypes.Value {
	return must((&tfprotov6.DynamicValue{JSON: must(json.Marshal(values))}).Unmarshal(schema.ValueType()))
}

func encode(value tftypes.Value) *tfprotov6.DynamicValue {
	return new(must(tfprotov6.NewDynamicValue(value.Type(), value)))
}

func (p *protocol) schema(at address) *tfprotov6.Schema { return p.schemas.ResourceSchemas[at.kind()] }

func (p *protocol) null(at address) tftypes.Value {
	return tftypes.NewValue(p.schema(at).ValueType(), nil)
}

func (p *protocol) decode(at address, value *tfprotov6.DynamicValue) tftypes.Value {
	if value == nil {
		return p.null(at)
	}
	return must(value.Unmarshal(p.schema(at).ValueType()))
}

func (c *call) configure(ctx context.Context, root module) (ok bool) {
	request := &tfprotov6.ConfigureProviderRequest{Config: encode(valueOf(root.provider, c.schemas.Provider))}
	return c.accepts("provider", must(c.server.ConfigureProvider(ctx, request)).Diagnostics)
}

func (p *protocol) plan(ctx context.Context, root module) (outcome, error) {
	c := &call{protocol: p, outcome: outcome{changes: map[address]action{}}}
	p.saved = savedPlan{root: root, refreshed: map[address]instance{}, changes: map[address]change{}}
	if !c.configure(ctx, root) {
		return c.outcome, nil
	}
	waits := graph{}
	for at := range p.state {
		waits[node{address: at}] = nil
	}
	for at := range root.blocks {
		waits[node{address: at}] = nil
	}
	for at, configured := range root.blocks {
		for _, dependency := range configured.dependsOn {
			waits.add(node{address: at}, node{address: dependency})
		}
	}
	waits.walk(p.seed, func(next node) bool {
		if _, isConfigured := root.blocks[next.address]; isConfigured {
			return c.planBlock(ctx, next.address)
		}
		return c.planDeletedBlock(ctx, next.address)
	})
	for at, planned := range p.saved.changes {
		c.changes[at] = planned.action
	}
	return c.outcome, errors.Join(c.bugs...)
}

// refresh returns a null value for a resource that is not in the state, or is gone.
func (c *call) refresh(ctx context.Context, at address) (_ instance, ok bool) {
	stored, exists := c.state[at]
	if !exists {
		return instance{value: c.null(at)}, true
	}
	request := &tfprotov6.ReadResourceRequest{TypeName: at.kind(), CurrentState: encode(stored.value), Private: stored.private}
	response := must(c.server.ReadResource(ctx, request))
	if !c.accepts(at, response.Diagnostics) {
		return stored, false
	}
	stored.value, stored.private = c.decode(at, response.NewState), response.Private
	if stored.value.IsNull() {
		return instance{value: stored.value}, true
	}
	c.saved.refreshed[at] = stored
	return stored, true
}

func (c *call) planDeletedBlock(ctx context.Context, at address) (ok bool) {
	prior := c.state[at]
	if !c.plansDestroyFirst {
		if prior, ok = c.refresh(ctx, at); !ok || prior.value.IsNull() {
			return ok
		}
	}
	planned, ok := c.planChange(ctx, at, prior, c.null(at))
	if ok && c.plansDestroyFirst {
		prior, ok = c.refresh(ctx, at)
	}
	if ok && !prior.value.IsNull() {
		c.saved.changes[at] = planned
	}
	return ok
}

func (c *call) planBlock(ctx context.Context, at address) (ok bool) {
	prior, ok := c.refresh(ctx, at)
	if !ok {
		return false
	}
	planned, ok := c.planChange(ctx, at, prior, valueOf(c.saved.root.blocks[at].values, c.schema(at)))
	if ok && planned.action == replace {
		planned, ok = c.planChange(ctx, at, instance{value: c.null(at), private: planned.private}, planned.config)
		planned.action, planned.before = replace, prior.value
	}
	if ok && planned.action != "" {
		c.saved.changes[at] = planned
	}
	return ok
}

// planChange returns no action if nothing changes.
func (c *call) planChange(ctx context.Context, at address, prior instance, config tftypes.Value) (_ change, ok bool) {
	response := must(c.server.PlanResourceChange(ctx, &tfprotov6.PlanResourceChangeRequest{
		TypeName: at.kind(), PriorState: encode(prior.value), PriorPrivate: prior.private,
		Config: encode(config), ProposedNewState: encode(proposed(c.schema(at), prior.value, config)),
	}))
	if !c.accepts(at, response.Diagnostics) {
		return change{}, false
	}
	planned := change{config: config, before: prior.value, planned: c.decode(at, response.PlannedState), private: response.PlannedPrivate}
	switch {
	case config.IsNull():
		planned.action = destroy
		return planned, true
	case prior.value.IsNull():
		planned.action = create
	case len(response.RequiresReplace) > 0:
		planned.action = replace
	case !planned.planned.Equal(prior.value):
		planned.action = update
	}
	c.note(checkPlanFollowsConfig(at, c.schema(at), planned))
	return planned, true
}

func (p *protocol) apply(ctx context.Context) (outcome, error) {
	c := &call{protocol: p}
	p.state = maps.Clone(p.saved.refreshed)
	if !c.configure(ctx, p.saved.root) {
		return c.outcome, nil
	}
	waits := p.applyGraph()
	for at, stored := range p.state {
		if configured, isConfigured := p.saved.root.blocks[at]; isConfigured && p.saved.changes[at].action == "" {
			stored.block = configured
			p.state[at] = stored
		}
	}
	waits.walk(p.seed+1, func(next node) bool {
		planned := p.saved.changes[next.address]
		if next.destroys {
			null := p.null(next.address)
			return c.applyChange(ctx, next.address, change{action: destroy, config: null, before: planned.before, planned: null, private: planned.private})
		}
		return c.planAgainAndApply(ctx, next.address, planned)
	})
	return c.outcome, errors.Join(c.bugs...)
}

func (c *call) planAgainAndApply(ctx context.Context, at address, first change) (ok bool) {
	prior, exists := c.state[at]
	if !exists {
		prior.value = c.null(at)
	}
	second, ok := c.planChange(ctx, at, prior, first.config)
	if !ok {
		return false
	}
	if second.action == replace {
		c.note(fmt.Errorf("inconsistent final plan: %s was to %s, and is now to be replaced", at, first.action))
		return false
	}
	if err := checkKnownValuesStay(string(at), first.planned, second.planned); err != nil {
		c.note(fmt.Errorf("inconsistent final plan: %w", err))
		return false
	}
	return second.action == "" || c.applyChange(ctx, at, second)
}

func (c *call) applyChange(ctx context.Context, at address, planned change) (ok bool) {
	response := must(c.server.ApplyResourceChange(ctx, &tfprotov6.ApplyResourceChangeRequest{
		TypeName: at.kind(), PriorState: encode(planned.before), PlannedState: encode(planned.planned),
		Config: encode(planned.config), PlannedPrivate: planned.private,
	}))
	ok = c.accepts(at, response.Diagnostics)
	result := instance{value: c.decode(at, response.NewState), private: response.Private, block: c.state[at].block}
	if !result.value.IsFullyKnown() {
		c.note(fmt.Errorf("invalid result after apply: %s has an unknown value", at))
	}
	if err := checkKnownValuesStay(string(at), planned.planned, result.value); ok && err != nil {
		c.note(fmt.Errorf("inconsistent result after apply: %w", err))
	}
	if !ok && planned.action == create && !result.value.IsNull() {
		c.note(fmt.Errorf("a failed creation has saved state, which taints %s", at))
	}
	if ok {
		result.block = c.saved.root.blocks[at]
	}
	switch {
	case !result.value.IsNull():
		c.state[at] = result
	case ok:
		delete(c.state, at)
	}
	return ok
}

// applyGraph orders the saved changes. A destroy comes before the changes of what it depended on and of what depended on
// it. With create_before_destroy it comes after them.
func (p *protocol) applyGraph() graph {
	waits := graph{}
	for at, planned := range p.saved.changes {
		if planned.action != destroy {
			waits[node{address: at}] = nil
		}
		if planned.action == destroy || planned.action == replace {
			waits[node{address: at, destroys: true}] = nil
		}
	}
	for at := range p.saved.changes {
		writing, destroying := node{address: at}, node{address: at, destroys: true}
		waits.add(writing, destroying)
		for _, dependency := range p.saved.root.blocks[at].dependsOn {
			waits.add(writing, node{address: dependency})
		}
		for _, dependency := range p.state[at].block.dependsOn {
			destroyingDependency := node{address: dependency, destroys: true}
			waits.add(destroyingDependency, destroying)
			waits.add(node{address: dependency}, destroying)
			if p.state[dependency].block.createBeforeDestroy {
				waits.add(destroyingDependency, writing)
			} else {
				waits.add(writing, destroyingDependency)
			}
		}
	}
	return waits
}

func (p *protocol) unfinished() (map[address][]toolName, error) {
	all := map[address][]toolName{}
	for at, stored := range p.state {
		all[at] = nil
		for _, element := range as[[]tftypes.Value](attributesOf(stored.value)["unfinished"]) {
			all[at] = append(all[at], toolName(as[string](element)))
		}
	}
	return all, nil
}

type node struct {
	address  address
	destroys bool
}

// graph has what each node waits for.
type graph map[node][]node

// add does nothing unless the graph has both nodes.
func (g graph) add(waiting, first node) {
	_, hasWaiting := g[waiting]
	_, hasFirst := g[first]
	if hasWaiting && hasFirst {
		g[waiting] = append(g[waiting], first)
	}
}

// walk skips every node that waits for one that has failed.
func (g graph) walk(seed uint64, visit func(node) (ok bool)) {
	pending := slices.SortedFunc(maps.Keys(g), func(a, b node) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(pending), func(i, j int) { pending[i], pending[j] = pending[j], pending[i] })
	succeeded := map[node]bool{}
	isPending := func(one node) bool { return slices.Contains(pending, one) }
	for len(pending) > 0 {
		index := slices.IndexFunc(pending, func(one node) bool { return !slices.ContainsFunc(g[one], isPending) })
		next := pending[index]
		pending = slices.Delete(pending, index, index+1)
		isSkipped := slices.ContainsFunc(g[next], func(first node) bool { return !succeeded[first] })
		succeeded[next] = !isSkipped && visit(next)
	}
}
