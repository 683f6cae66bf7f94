package session

import (
	"context"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Set is the provider's tools.
type Set struct {
	links  map[model.ToolName]*Session
	stored spec.IDs
}

// NewSet sends no request.
func NewSet(connections []Connection, retry transport.Retry) Set {
	c := Set{links: map[model.ToolName]*Session{}}
	for _, connection := range connections {
		c.links[connection.Kind.Name] = newLink(connection, retry)
	}
	return c
}

func (c Set) Tools() model.Tools                   { return model.ToolsOf(c.links) }
func (c Set) Session(name model.ToolName) *Session { return c.links[name] }

// ToolsThatCan lists those that have one of the abilities of package tool.
func ToolsThatCan[Ability any](c Set) model.Tools {
	return slices.DeleteFunc(c.Tools(), func(name model.ToolName) bool { return !Can[Ability](c.links[name]) })
}

// Connect proves each tool's credentials.
func (c Set) Connect(ctx context.Context) notice.Failures {
	return c.InEach(ctx, c.Tools(), func(context.Context, *Session) error { return nil })
}

// Across runs a step in each of the tools that the chain has, side by side. No failure stops another tool.
func Across[T any](ctx context.Context, c Set, tools model.Tools, step func(context.Context, *Session) (T, error)) (map[model.ToolName]T, notice.Failures) {
	results, failed := map[model.ToolName]T{}, notice.Failures{}
	var mu sync.Mutex
	var running sync.WaitGroup
	for _, name := range tools.Within(c.Tools()) {
		running.Go(func() {
			result, err := InOne(ctx, c, name, step)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				failed[name] = err
			} else {
				results[name] = result
			}
		})
	}
	running.Wait()
	return results, failed
}

// InOne runs a step in one of the chain's tools.
func InOne[T any](ctx context.Context, c Set, name model.ToolName, step func(context.Context, *Session) (T, error)) (result T, err error) {
	l := c.links[name]
	toolCtx := tool.WithWarnings(ctx, func(about, message string) { notice.Warn(ctx, l.Kind.Title+": "+about, "%s: %s", name, message) })
	if err := l.connect(toolCtx); err != nil {
		return result, err
	}
	return step(toolCtx, l)
}

// InEach is Across for a step without a result.
func (c Set) InEach(ctx context.Context, tools model.Tools, step func(context.Context, *Session) error) notice.Failures {
	_, failed := Across(ctx, c, tools, func(ctx context.Context, l *Session) (struct{}, error) { return struct{}{}, step(ctx, l) })
	return failed
}

func (c Set) Rosters(ctx context.Context, key model.Key, tools model.Tools) (Rosters, notice.Failures) {
	return Across(ctx, c, tools, func(ctx context.Context, l *Session) (Roster, error) { return l.Roster(ctx, key) })
}

func (c Set) RostersAtStart(ctx context.Context, key model.Key, tools model.Tools) (Rosters, notice.Failures) {
	return Across(ctx, c, tools, func(ctx context.Context, l *Session) (Roster, error) { return l.RosterAtStart(ctx, key) })
}
