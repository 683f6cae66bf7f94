package session

import (
	"context"
	"fmt"
	"maps"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Names are one tool's maps from our names to its own.
type Names struct {
	Projects  map[model.Key]tool.ProjectName
	Usernames map[model.Username]tool.Login
	Groups    map[model.Group]tool.GroupName
}

// Remapped is the set as it would be with more names mapped. It shares the connections, and nothing that was read by name.
func (set Set) Remapped(ctx context.Context, more map[model.ToolName]Names) Set {
	view := Set{sessions: maps.Clone(set.sessions)}
	for name, names := range more {
		s := set.sessions[name]
		connection := s.Connection
		connection.ProjectNames = merged(s.ProjectNames, names.Projects)
		connection.Usernames = merged(s.Usernames, names.Usernames)
		connection.GroupNames = merged(s.GroupNames, names.Groups)
		view.sessions[name] = s.viewWith(ctx, connection)
	}
	return view
}

// WithUnmanagedRoles is the set as it would be with that setting in one tool. It shares the connections too.
func (set Set) WithUnmanagedRoles(ctx context.Context, name model.ToolName, teams []string) (Set, error) {
	s := set.sessions[name]
	keeper, keepsTeams := s.Tool.(tool.TeamKeeper)
	if !keepsTeams {
		return Set{}, fmt.Errorf("%w: proposing unmanaged_roles for %s", tool.ErrUnsupported, name)
	}
	configured, err := keeper.WithUnmanagedRoles(teams)
	if err != nil {
		return Set{}, err
	}
	connection := s.Connection
	connection.Tool = configured
	connection.UnmanagedRoles = teams
	view := Set{sessions: maps.Clone(set.sessions)}
	view.sessions[name] = s.viewWith(ctx, connection)
	return view, nil
}

// viewWith is a session with other settings, which does not connect again.
func (s *Session) viewWith(ctx context.Context, connection Connection) *Session {
	view := newSession(connection, s.retry)
	view.connected.Do(func() {
		view.connectErr = s.connect(ctx)
		view.found.Store(s.found.Load())
	})
	return view
}

// UnmanagedName is the entry of unmanaged_roles for the assignment's team, or empty if it cannot be proposed.
func (s *Session) UnmanagedName(key model.Key, assignment tool.Assignment) string {
	keeper, keepsTeams := s.Tool.(tool.TeamKeeper)
	if !keepsTeams {
		return ""
	}
	return keeper.UnmanagedName(s.ProjectName(key), assignment)
}

func merged[K comparable, V any](first, second map[K]V) map[K]V {
	both := make(map[K]V, len(first)+len(second))
	maps.Copy(both, first)
	maps.Copy(both, second)
	return both
}
