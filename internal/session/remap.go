package session

import (
	"context"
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
		remapped := newSession(connection, s.retry)
		remapped.connected.Do(func() {
			remapped.connectErr = s.connect(ctx)
			remapped.found.Store(s.found.Load())
		})
		view.sessions[name] = remapped
	}
	return view
}

func merged[K comparable, V any](first, second map[K]V) map[K]V {
	both := make(map[K]V, len(first)+len(second))
	maps.Copy(both, first)
	maps.Copy(both, second)
	return both
}
