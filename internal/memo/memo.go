// Package memo shares reads among the concurrent operations of one Terraform run.
//
// Every zero value is ready to use. Errors are never remembered. Values are shared
// between goroutines: replace them, never change them in place.
package memo

import "sync"

// Value remembers the result of one read.
type Value[V any] struct {
	mu    sync.Mutex
	value V
	known bool
}

// Get returns the remembered value, or loads it. Concurrent callers share one load.
func (m *Value[V]) Get(load func() (V, error)) (V, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.known {
		value, err := load()
		if err != nil {
			return value, err
		}
		m.value, m.known = value, true
	}
	return m.value, nil
}

// Set replaces the value.
func (m *Value[V]) Set(value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.value, m.known = value, true
}

// SetFirst sets the value unless one is remembered.
func (m *Value[V]) SetFirst(value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.known {
		m.value, m.known = value, true
	}
}

// IsKnown reports whether a value is remembered.
func (m *Value[V]) IsKnown() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.known
}

// Peek returns the remembered value, or the zero value.
func (m *Value[V]) Peek() V {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.value
}

// Update replaces the value with change's result, if one is remembered.
// It waits for a load under way, so change may see its own write and must be repeatable.
func (m *Value[V]) Update(change func(V) V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.known {
		m.value = change(m.value)
	}
}

// Forget makes the next Get load again.
func (m *Value[V]) Forget() {
	m.mu.Lock()
	defer m.mu.Unlock()
	var zero V
	m.value, m.known = zero, false
}

// Map holds one Value for each key.
type Map[K comparable, V any] struct {
	values slots[K, Value[V]]
}

// At returns the key's Value.
func (m *Map[K, V]) At(key K) *Value[V] { return m.values.at(key) }

// ForgetAll forgets every key's value.
func (m *Map[K, V]) ForgetAll() { m.ForgetIf(func(V) bool { return true }) }

// ForgetIf forgets the values that a write has outdated.
func (m *Map[K, V]) ForgetIf(outdated func(V) bool) {
	for _, entry := range m.values.all() {
		entry.mu.Lock()
		entry.known = entry.known && !outdated(entry.value)
		entry.mu.Unlock()
	}
}

// Locks holds one mutex for each key.
type Locks[K comparable] struct {
	mutexes slots[K, sync.Mutex]
}

// Lock locks the key and returns the function that unlocks it.
func (l *Locks[K]) Lock(key K) (unlock func()) {
	mutex := l.mutexes.at(key)
	mutex.Lock()
	return mutex.Unlock
}

type slots[K comparable, S any] struct {
	mu    sync.Mutex
	byKey map[K]*S
}

func (s *slots[K, S]) at(key K) *S {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byKey == nil {
		s.byKey = map[K]*S{}
	}
	if s.byKey[key] == nil {
		s.byKey[key] = new(S)
	}
	return s.byKey[key]
}

func (s *slots[K, S]) all() []*S {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]*S, 0, len(s.byKey))
	for _, slot := range s.byKey {
		all = append(all, slot)
	}
	return all
}
