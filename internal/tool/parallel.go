package tool

import (
	"cmp"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// maxParallel bounds goroutines only: the transport bounds the requests.
const maxParallel = 16

// Each calls read for all items side by side, and returns the results in order or the first error.
// It cancels nothing: a request that is cut off leaves its outcome unknown.
func Each[In, Out any](items []In, read func(In) (Out, error)) ([]Out, error) {
	results := make([]Out, len(items))
	var group errgroup.Group
	group.SetLimit(maxParallel)
	for i, item := range items {
		group.Go(func() (err error) {
			results[i], err = read(item)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}

// All is Each for work whose result says how it went, so that one failure hides no other.
func All[In, Out any](items []In, work func(In) Out) []Out {
	results := make([]Out, len(items))
	var running sync.WaitGroup
	slots := make(chan struct{}, maxParallel)
	for i, item := range items {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			results[i] = work(item)
		})
	}
	running.Wait()
	return results
}

// Do is Each for work that has no result.
func Do[In any](items []In, work func(In) error) error {
	_, err := Each(items, func(item In) (struct{}, error) { return struct{}{}, work(item) })
	return err
}

// Gather is Each for reads that return lists, which it joins.
func Gather[In, Out any](items []In, read func(In) ([]Out, error)) ([]Out, error) {
	lists, err := Each(items, read)
	return slices.Concat(lists...), err
}

// Together runs independent steps side by side. Of several errors it returns the earliest step's.
func Together(steps ...func() error) error {
	return cmp.Or(All(steps, func(step func() error) error { return step() })...)
}
