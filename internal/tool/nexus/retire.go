package nexus

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// retired is nil for a project that has no privilege which retiring changes.
func (p parts) retired() (retired *bool) {
	for name, observed := range p.privileges {
		like, extra := p.cutExtra(name)
		// One on a group repository only reads in a live project too.
		mayBeOnGroup := extra != "" && !writes(observed.allows())
		if _, r := p.cutRole(like); !writes(p.actions[r]) || mayBeOnGroup {
			continue
		}
		if writes(observed.allows()) {
			return new(false)
		}
		retired = new(true)
	}
	return retired
}

func (c *client) warnOfWriters(ctx context.Context, known *catalog, name projectName) error {
	t, err := c.territoryOf(ctx, known, name)
	if err != nil {
		return err
	}
	// A role made by hand counts as a membership, but retiring does not narrow privileges that were made for it.
	assignments := tool.Map(known.assignmentIDs(name), func(id string) accessPath { return t.wayOf(known.roles[id]) })
	ways, err := c.accessPaths(ctx, known, name)
	var writers []string
	for _, way := range slices.Concat(assignments, ways) {
		if writes(way.actions) {
			writers = append(writers, way.role)
		}
	}
	if len(writers) > 0 {
		tool.Warn(ctx, string(name)+" can still be written", "Project %s is retired, but these roles can still write its content: %s.", name, list(writers))
	}
	return err
}
