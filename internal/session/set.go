package session

import (
	"context"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Set has one session for each of the provider's tools.
type Set struct {
	sessions map[model.ToolName]*Session
}

// NewSet sends no request.
func NewSet(connections []Connection, retry transport.Retry) Set {
	set := Set{sessions: map[model.ToolName]*Session{}}
	for _, connection := range connections {
		set.sessions[connection.Kind.Name] = newSession(connection, retry)
	}
	return set
}

// Tools lists the provider's tools.
func (set Set) Tools() model.Tools { return model.ToolsOf(set.sessions) }

// Session is nil for a tool that the provider lacks.
func (set Set) Session(name model.ToolName) *Session { return set.sessions[name] }

// ToolsThatCan lists the tools that have one of the optional interfaces of package tool.
func ToolsThatCan[Ability any](set Set) model.Tools {
	return slices.DeleteFunc(set.Tools(), func(name model.ToolName) bool { return !Can[Ability](set.sessions[name]) })
}

// Connect proves each tool's credentials.
func (set Set) Connect(ctx context.Context) notice.Failures {
	return set.InEach(ctx, set.Tools(), func(context.Context, *Session) error { return nil })
}

// Across runs a step in each of the tools that the provider has, side by side. No failure stops another tool.
func Across[T any](ctx context.Context, set Set, tools model.Tools, step func(context.Context, *Session) (T, error)) (map[model.ToolName]T, notice.Failures) {
	results, failed := map[model.ToolName]T{}, notice.Failures{}
	var mu sync.Mutex
	var running sync.WaitGroup
	for _, name := range tools.Within(set.Tools()) {
		running.Go(func() {
			result, err := InOne(ctx, set, name, step)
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

// InOne runs a step in one of the provider's tools, unless that is down.
func InOne[T any](ctx context.Context, set Set, name model.ToolName, step func(context.Context, *Session) (T, error)) (result T, err error) {
	s := set.sessions[name]
	ctx = s.WithWarnings(ctx)
	if err := s.connect(ctx); err != nil {
		return result, err
	}
	return step(ctx, s)
}

// InEach is Across for a step without a result.
func (set Set) InEach(ctx context.Context, tools model.Tools, step func(context.Context, *Session) error) notice.Failures {
	_, failed := Across(ctx, set, tools, func(ctx context.Context, s *Session) (struct{}, error) { return struct{}{}, step(ctx, s) })
	return failed
}

// WithWarnings is the context under which tool.Warn names this tool.
func (s *Session) WithWarnings(ctx context.Context) context.Context {
	return tool.WithWarnings(ctx, func(about, message string) {
		notice.Warn(ctx, s.Kind.Title+": "+about, "%s: %s", s.Name, message)
	})
}

// MemberLists reads a project's members in each of the tools, by name.
func (set Set) MemberLists(ctx context.Context, key model.Key, tools model.Tools) (MemberLists, notice.Failures) {
	return Across(ctx, set, tools, func(ctx context.Context, s *Session) (MemberList, error) {
		return s.MemberList(ctx, key)
	})
}
