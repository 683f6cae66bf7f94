package memo

import (
	"context"
	"sync"
	"sync/atomic"
)

// cheapListing is the number of requests up to which a listing is made at once.
const cheapListing = 4

// Index looks objects up one by one until that has cost as much as listing them all, then
// lists. Without knowing how many look-ups will come, that is at most twice the best choice.
type Index[K comparable, V any] struct {
	// One reads a single object. Let V express absence, so that absence is remembered too.
	One func(context.Context, K) (V, error)
	// All lists the objects. A key that it lacks is confirmed with One, because paging can
	// skip an entry while others are added or removed.
	All func(context.Context) (map[K]V, error)
	// Cost estimates the requests that All takes.
	Cost func(context.Context) (int, error)

	entries Map[K, V]
	listing Value[map[K]V]
	cost    Value[int]
	listed  atomic.Bool
	lookups atomic.Int64
	written sync.Map
}

// Get returns the object for key.
func (x *Index[K, V]) Get(ctx context.Context, key K) (V, error) {
	return x.entries.At(key).Get(func() (V, error) {
		if _, outdated := x.written.Load(key); !outdated {
			listing, err := x.listIfCheaper(ctx)
			if value, ok := listing[key]; ok || err != nil {
				return value, err
			}
		}
		return x.One(ctx, key)
	})
}

// Unlisted reports whether a listing, if one is worth making, lacks the key. That is no proof of absence.
func (x *Index[K, V]) Unlisted(ctx context.Context, key K) bool {
	listing, _ := x.listIfCheaper(ctx)
	_, listed := listing[key]
	_, outdated := x.written.Load(key)
	return listing != nil && !listed && !outdated
}

// List returns the listing as it was first read. Later look-ups use it.
func (x *Index[K, V]) List(ctx context.Context) (map[K]V, error) {
	x.listed.Store(true)
	return x.listing.Get(func() (map[K]V, error) { return x.All(ctx) })
}

// Listed returns the listing if it has been made, and otherwise nil.
func (x *Index[K, V]) Listed() map[K]V { return x.listing.Peek() }

// Set records what a write left behind.
func (x *Index[K, V]) Set(key K, value V) { x.entries.At(key).Set(value) }

// Forget makes the next Get read this one object afresh.
func (x *Index[K, V]) Forget(key K) {
	x.written.Store(key, struct{}{})
	x.entries.At(key).Forget()
}

func (x *Index[K, V]) listIfCheaper(ctx context.Context) (map[K]V, error) {
	if !x.listed.Load() {
		cost, err := x.cost.Get(func() (int, error) { return x.Cost(ctx) })
		if err != nil || (cost > cheapListing && x.lookups.Add(1) <= int64(cost)) {
			return nil, err
		}
	}
	return x.List(ctx)
}
