package nexus

import (
	"context"
	"slices"
	"sync"
)

// edit changes a copy of a person. Applied to its own result it changes nothing.
type edit func(person) error

type queuedEdit struct {
	change edit
	// isMade is guarded by the user's lock.
	isMade bool
}

// editQueue has the edits that wait for each user's lock.
type editQueue struct {
	mu      sync.Mutex
	waiting map[userID][]*queuedEdit
}

func (q *editQueue) add(id userID, change edit) *queuedEdit {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.waiting == nil {
		q.waiting = map[userID][]*queuedEdit{}
	}
	queued := &queuedEdit{change: change}
	q.waiting[id] = append(q.waiting[id], queued)
	return queued
}

func (q *editQueue) take(id userID) []*queuedEdit {
	q.mu.Lock()
	defer q.mu.Unlock()
	defer delete(q.waiting, id)
	return q.waiting[id]
}

// amend makes an edit hold. This run's writers take turns, and each also makes the edits that wait behind it:
// ada's roles in PAY and WEB then share one read, one write and one read-back.
func (c *client) amend(ctx context.Context, id userID, change edit) error {
	own := c.edits.add(id, change)
	defer c.userLocks.Lock(id)()
	if own.isMade {
		return nil
	}
	batch := c.edits.take(id)
	if len(batch) < 2 || !slices.Contains(batch, own) {
		return c.rewrite(ctx, id, change)
	}
	if c.rewrite(ctx, id, together(batch)) != nil {
		// The error may be that of another edit. So each is tried alone, from a fresh read, and reports its own.
		return c.rewrite(ctx, id, change)
	}
	for _, queued := range batch {
		queued.isMade = true
	}
	return nil
}

func together(batch []*queuedEdit) edit {
	return func(p person) error {
		for _, queued := range batch {
			if err := queued.change(p); err != nil {
				return err
			}
		}
		return nil
	}
}
