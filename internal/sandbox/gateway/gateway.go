// Package gateway simulates what a company puts in front of a tool: a rate limit, and a demand for a client certificate.
package gateway

import (
	"fmt"
	"net/http"
	"sync"
	"time"
)

// RateLimit works as nginx's limit_req does without a burst: it refuses each request that comes
// too soon after the last one that it let through, with a page and no Retry-After.
type RateLimit struct {
	PerSecond int
	// Status is that of a refusal.
	Status int
	Next   http.Handler

	mu              sync.Mutex
	lastPassed      time.Time
	passed, refused int
}

func (l *RateLimit) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if l.admit() {
		l.Next.ServeHTTP(w, r)
		return
	}
	w.Header().Set("Content-Type", "text/html")
	w.WriteHeader(l.Status)
	fmt.Fprintf(w, "<html><body><h1>%d %s</h1></body></html>", l.Status, http.StatusText(l.Status))
}

func (l *RateLimit) admit() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.lastPassed) < time.Second/time.Duration(l.PerSecond) {
		l.refused++
		return false
	}
	l.lastPassed = time.Now()
	l.passed++
	return true
}

// Counts returns the numbers of requests so far.
func (l *RateLimit) Counts() (passed, refused int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.passed, l.refused
}
