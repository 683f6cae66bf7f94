package atlassian

import (
	"sync"
	"sync/atomic"
)

// Confirmation lets concurrent callers share one check that the credentials still work. The zero value is ready to use.
type Confirmation struct {
	clock atomic.Int64
	mu    sync.Mutex
	// startedAt is when the last check that passed began, by the clock.
	startedAt int64
}

// Confirm returns nil once a check that began after this call has passed. An earlier one would prove nothing:
// the token may have died between it and the caller's 404.
func (c *Confirmation) Confirm(check func() error) error {
	askedAt := c.clock.Add(1)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.startedAt > askedAt {
		return nil
	}
	startedAt := c.clock.Add(1)
	if err := check(); err != nil {
		return err
	}
	c.startedAt = startedAt
	return nil
}
