package session

import (
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
)

// guard orders the writes to one object. When a block is renamed without a moved block, one run both creates and
// destroys the same object, in any order, and the object must remain.
type guard[K comparable] struct {
	locks memo.Locks[K]
	kept  sync.Map
}

// keep runs a write of an object that the configuration wants.
func (g *guard[K]) keep(key K, write func() error) error {
	defer g.locks.Lock(key)()
	g.kept.Store(key, struct{}{})
	return write()
}

// markKept waits for a drop that is under way, and stops any later one.
func (g *guard[K]) markKept(key K) {
	defer g.locks.Lock(key)()
	g.kept.Store(key, struct{}{})
}

// dropUnlessKept runs a write that ends the object, unless another resource of this run wants it.
func (g *guard[K]) dropUnlessKept(key K, drop func() error) error {
	defer g.locks.Lock(key)()
	if g.isKept(key) {
		return nil
	}
	return drop()
}

func (g *guard[K]) isKept(key K) bool {
	_, kept := g.kept.Load(key)
	return kept
}
