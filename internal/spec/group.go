package spec

import "github.com/devops/terraform-provider-devops/internal/model"

// Group is a directory group's role in one project, as declared.
type Group struct {
	Key   model.Key
	Name  model.Group
	Role  model.Role
	Tools model.Tools
}

// GroupChange is a change of a group's role.
type GroupChange = Change[Group, Access]

// ID identifies the grant.
func (g Group) ID() string { return string(g.Key) + "/" + string(g.Name) }

func (g Group) tools() model.Tools { return g.Tools }
func (g Group) Object() string     { return "group " + g.ID() }

// WhoIs names a group among people, as in an Effect.
func WhoIs(group model.Group) string { return "group " + string(group) }
