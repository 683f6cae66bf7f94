package gitlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// whileUnarchived opens a retired group for work, and archives it again whatever happens.
// If the run dies in between, the mark tells the next one. The caller holds the group's lock.
func (c *client) whileUnarchived(ctx context.Context, g group, work func() error) error {
	if err := c.mark(ctx, g); err != nil {
		return err
	}
	var err error
	if g.Archived {
		err = c.setArchived(ctx, g, false)
	}
	if err == nil {
		err = work()
	}
	return errors.Join(err, c.archiveAgain(context.WithoutCancel(ctx), g))
}

func (c *client) archiveAgain(ctx context.Context, g group) error {
	if err := c.insist(ctx, func() error { return c.setArchived(ctx, g, true) }); err != nil {
		// Not wrapped, so that the failure counts as final.
		return fmt.Errorf("group %s was unarchived for a change, and may still be: the next apply of its project archives it (%s)", g.FullPath, err.Error())
	}
	return c.unmark(ctx, g)
}

// insist does its own repeats of what follows a change: the caller would find the change done, and not come back.
func (c *client) insist(ctx context.Context, write func() error) error {
	err := write()
	for tried := 0; transport.Uncertain(err) && tried < c.retry.Max && c.retry.Pause(ctx, tried, err) == nil; tried++ {
		err = write()
	}
	return err
}

// errBarred marks a refusal that an archived group may give with another status than 403.
var errBarred = errors.New("GitLab did not allow it")

func barred(err error) bool {
	return tool.HasStatus(err, http.StatusForbidden) || errors.Is(err, errBarred)
}

// waitingChange is a write that waits for its group to be unarchived.
type waitingChange struct {
	write func() error
	// outcome is set, under the group's lock, by whoever takes the change from the queue.
	outcome error
}

type changeQueues struct {
	mu     sync.Mutex
	byPath map[groupPath][]*waitingChange
}

func (q *changeQueues) add(path groupPath, change *waitingChange) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.byPath == nil {
		q.byPath = map[groupPath][]*waitingChange{}
	}
	q.byPath[path] = append(q.byPath[path], change)
}

func (q *changeQueues) take(path groupPath) []*waitingChange {
	q.mu.Lock()
	defer q.mu.Unlock()
	changes := q.byPath[path]
	delete(q.byPath, path)
	return changes
}

// change runs a repeatable write that an archived group may forbid. GitLab allows 60 calls a
// minute to archive and unarchive, so the write is tried first, and those that wait share one opening.
func (c *client) change(ctx context.Context, g group, write func() error) error {
	defer c.heirs.ForgetAll()
	if !c.leftOpen(g) {
		if err := write(); !barred(err) {
			return err
		}
	}
	key, change := g.FullPath.key(), &waitingChange{write: write}
	c.waiting.add(key, change)
	defer c.archiveLocks.Lock(key)()
	if batch := c.waiting.take(key); len(batch) > 0 {
		c.runBatch(ctx, g.FullPath, batch)
	}
	return change.outcome
}

func (c *client) runBatch(ctx context.Context, path groupPath, batch []*waitingChange) {
	defer c.groups.At(path.key()).Forget()
	writeAll := func() error {
		batch = append(batch, c.waiting.take(path.key())...)
		return tool.Do(batch, func(change *waitingChange) error {
			change.outcome = change.write()
			return nil
		})
	}
	g, err := c.findGroup(ctx, path)
	var closed bool
	if err == nil {
		closed, err = c.closedByItself(ctx, g)
	}
	switch {
	case err != nil:
	case closed:
		err = c.whileUnarchived(ctx, g, writeAll)
	default:
		// The group was reactivated meanwhile, or the refusal has another cause.
		err = writeAll()
	}
	for _, change := range batch {
		change.outcome = errors.Join(change.outcome, err)
	}
}

// closedByItself is false below an archived parent: unarchiving that would open other projects.
func (c *client) closedByItself(ctx context.Context, g group) (bool, error) {
	if !g.Archived || g.FullPath.parent() == "" {
		return g.Archived || c.leftOpen(g), nil
	}
	parent, err := c.findGroup(ctx, g.FullPath.parent())
	return !parent.Archived, err
}

// reaching extends a write to a part below top, so that it gets through whatever is archived between the two.
func (c *client) reaching(ctx context.Context, top group, p part, write func() error) func() error {
	principal := p.path
	if p.isProject {
		inner := write
		principal, write = principal.parent(), func() error { return c.changeRepository(ctx, p, inner) }
	}
	for ; len(principal) > len(top.FullPath); principal = principal.parent() {
		inner, subgroup := write, group{FullPath: principal}
		write = func() error { return c.change(ctx, subgroup, inner) }
	}
	return write
}

// changeRepository is change for a GitLab project.
func (c *client) changeRepository(ctx context.Context, p part, write func() error) error {
	refusal := write()
	if !barred(refusal) {
		return refusal
	}
	defer c.archiveLocks.Lock(p.path.key())()
	r, err := result(call[repository](ctx, c, http.MethodGet, p.route(""), struct{}{}))
	if err != nil || !r.Archived {
		return cmp.Or(err, refusal)
	}
	if principal, err := c.findGroup(ctx, p.path.parent()); err != nil || principal.Archived {
		return cmp.Or(err, refusal)
	}
	if err = c.send(ctx, http.MethodPost, p.route("unarchive"), nil); refused(err) {
		return refusal
	} else if err == nil {
		err = write()
	}
	ctx = context.WithoutCancel(ctx)
	if closing := c.insist(ctx, func() error { return c.send(ctx, http.MethodPost, p.route("archive"), nil) }); closing != nil {
		tool.Warn(ctx, "Project "+string(p.path)+" may be left unarchived", "It was unarchived for a change. Archive it in GitLab: %v.", closing)
	}
	return err
}
