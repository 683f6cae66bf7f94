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

// Remapped is the chain as it would be with more names mapped. It shares the connections, and nothing that was read by name.
func (c Set) Remapped(ctx context.Context, more map[model.ToolName]Names) Set {
	view := Set{links: maps.Clone(c.links)}
	for name, names := range more {
		l := c.links[name]
		connection := l.Connection
		connection.ProjectNames, connection.Usernames = merged(l.ProjectNames, names.Projects), merged(l.Usernames, names.Usernames)
		connection.GroupNames = merged(l.GroupNames, names.Groups)
		remapped := newLink(connection, l.retry)
		remapped.connected.Do(func() {
			remapped.connectErr = l.connect(ctx)
			remapped.server = l.server
		})
		view.links[name] = remapped
	}
	return view
}

func merged[K comparable, V any](first, second map[K]V) map[K]V {
	both := make(map[K]V, len(first)+len(second))
	maps.Copy(both, first)
	maps.Copy(both, second)
	return both
}
