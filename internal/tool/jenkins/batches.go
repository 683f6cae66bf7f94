package jenkins

import "sync"

// batches groups the assignments to each role that are under way together, so that one read can prove them all.
type batches struct {
	mu   sync.Mutex
	open map[string]*sync.WaitGroup
}

// join adds a write to the role's batch. finish marks it done and waits for the others.
// The first write that is done closes the batch, so nobody waits for one that began later.
func (b *batches) join(name string) (finish func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.open == nil {
		b.open = map[string]*sync.WaitGroup{}
	}
	if b.open[name] == nil {
		b.open[name] = new(sync.WaitGroup)
	}
	batch := b.open[name]
	batch.Add(1)
	return func() {
		b.close(name, batch)
		batch.Done()
		batch.Wait()
	}
}

func (b *batches) close(name string, batch *sync.WaitGroup) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.open[name] == batch {
		delete(b.open, name)
	}
}
