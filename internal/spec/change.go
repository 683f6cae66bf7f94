// Package spec holds what a configuration declares, and checks declarations against each other. It does no I/O.
package spec

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Unknown stands, in a plan, for what only the apply can tell.
const Unknown = ""

// Declaration is what one resource declares.
type Declaration interface {
	tools() model.Tools
}

// Change is a step from one declaration to the next. Before is nil for a creation, After for a destruction.
type Change[Declared Declaration, Held any] struct {
	Before *Declared
	After  *Declared
	// Held and PrivateState are from when Before was last read.
	Held   Held
	Memory PrivateState
}

// Tools lists the tools on each side.
func (c Change[Declared, Held]) Tools() (before, after model.Tools) {
	if c.Before != nil {
		before = (*c.Before).tools()
	}
	if c.After != nil {
		after = (*c.After).tools()
	}
	return before, after
}

// Latest is the declaration that says how the change is made.
func (c Change[Declared, Held]) Latest() *Declared {
	if c.After != nil {
		return c.After
	}
	return c.Before
}

// Effect is a gain or a loss that a resource's own maps do not show. An empty side is nothing.
type Effect struct {
	Who    string         `json:"who"`
	Tool   model.ToolName `json:"tool"`
	Before string         `json:"before,omitempty"`
	After  string         `json:"after,omitempty"`
}

// SortEffects puts them in a stable order, without repeats.
func SortEffects(effects []Effect) []Effect {
	return slices.Compact(slices.SortedFunc(slices.Values(effects), func(a, b Effect) int {
		return cmp.Or(cmp.Compare(a.Who, b.Who), cmp.Compare(a.Tool, b.Tool), cmp.Compare(a.Before, b.Before), cmp.Compare(a.After, b.After))
	}))
}
