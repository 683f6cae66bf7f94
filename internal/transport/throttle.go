package transport

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// The throttle counts time in beats, and rates in requests a beat. A beat is a second with the default
// Retry.FirstWait, and shrinks with it.
const (
	waitsInABeat = 4

	slowestRate = 0.5
	// lowestGuess is for a burst after a pause, when too few answers have come to show the limit.
	lowestGuess = 3
	// slowDownTo is the share of the refused rate that is kept.
	slowDownTo = 0.75
	// Each answer raises the rate by one step: a careful one until the rate is clearOfLimit times the refused rate.
	carefulStep  = 0.02
	quickStep    = 0.2
	clearOfLimit = 1.2

	// repeatBeats is how soon a second refusal must come to show that the first was no accident.
	repeatBeats = 10
	// downBeats is how long every request must fail before the tool counts as down, not as limited.
	downBeats = 3
)

// throttle spaces all requests to one tool evenly. It learns a gateway's limit from refusals, as TCP does from losses.
type throttle struct {
	limiter *rate.Limiter
	ceiling rate.Limit
	beat    time.Duration
	// turn lets one request wait at a time, so that they leave in order and each goes by the current rate.
	turn chan struct{}

	mu sync.Mutex
	// answers are the times of the tool's answers in the last beat.
	answers []time.Time
	// refusedRate is zero unless a refusal came at a rate that the throttle had set.
	refusedRate  rate.Limit
	lastAnswer   time.Time
	lastRefusal  time.Time
	lastSlowDown time.Time
	failingSince time.Time
}

func newThrottle(config Config) *throttle {
	ceiling := cmp.Or(rate.Limit(config.MaxRequestsPerSecond), rate.Inf)
	return &throttle{
		limiter: rate.NewLimiter(ceiling, 1),
		ceiling: ceiling,
		beat:    cmp.Or(config.Retry.FirstWait, defaultRetryWait) * waitsInABeat,
		turn:    make(chan struct{}, 1),
	}
}

// wait returns when the next request may be sent.
func (t *throttle) wait(ctx context.Context) error {
	select {
	case t.turn <- struct{}{}:
		defer func() { <-t.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// Limiter.Wait would follow a request that woke late with one on time, too close for a limit without a burst.
	for !t.limiter.Allow() {
		seconds := (1 - t.limiter.Tokens()) / float64(t.limiter.Limit())
		select {
		case <-time.After(time.Duration(seconds*float64(time.Second)) + time.Microsecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// observe adjusts the rate to the outcome of a request. The response is nil if there was none.
func (t *throttle) observe(sent time.Time, response *http.Response) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	t.answers = slices.DeleteFunc(t.answers, func(at time.Time) bool { return now.Sub(at) > t.beat })
	if response == nil {
		t.failed(now)
		return
	}
	switch response.StatusCode {
	case http.StatusTooManyRequests:
		t.failingSince = time.Time{}
		asksForNoWait := response.Header.Get("Retry-After") == "0"
		if repeated := t.refused(now); repeated || !asksForNoWait {
			t.slowDown(sent, now)
		}
	case http.StatusServiceUnavailable:
		// A rate limit refuses again and again, yet lets some requests through. A server that is down lets none.
		if repeated := t.refused(now); repeated && t.lastAnswer.After(t.lastSlowDown) {
			t.slowDown(sent, now)
		}
		t.failed(now)
	case http.StatusBadGateway, http.StatusGatewayTimeout:
		t.failed(now)
	default:
		t.answered(now)
	}
}

// refused notes a refusal, and reports whether there was another shortly before.
func (t *throttle) refused(now time.Time) (repeated bool) {
	repeated = now.Sub(t.lastRefusal) < repeatBeats*t.beat
	t.lastRefusal = now
	return repeated || t.refusedRate > 0
}

// failed stops slowing a tool that is down, since that would only delay each request's error.
func (t *throttle) failed(now time.Time) {
	if t.failingSince.IsZero() {
		t.failingSince = now
	}
	if now.Sub(t.failingSince) >= downBeats*t.beat {
		t.limiter.SetLimit(t.ceiling)
		t.refusedRate = 0
	}
}

func (t *throttle) answered(now time.Time) {
	t.answers = append(t.answers, now)
	t.lastAnswer = now
	t.failingSince = time.Time{}

	current := t.limiter.Limit()
	if current == t.ceiling {
		return
	}
	step := carefulStep
	if current > t.refusedRate*clearOfLimit {
		step = quickStep
		t.refusedRate = 0
	}
	t.limiter.SetLimit(min(current+t.perBeat(step), t.ceiling))
}

func (t *throttle) slowDown(sent, now time.Time) {
	// Ten requests that were sent together and refused together count once.
	if sent.Before(t.lastSlowDown) {
		return
	}
	t.lastSlowDown = now
	current := t.limiter.Limit()
	reached := min(current, t.perBeat(max(float64(len(t.answers)+1), lowestGuess)))
	t.refusedRate = 0
	if wasPaced := current < 2*reached; wasPaced {
		t.refusedRate = reached
	}
	t.limiter.SetLimit(min(max(reached*slowDownTo, t.perBeat(slowestRate)), t.ceiling))
	// Using up the token makes the very next request wait too.
	t.limiter.Allow()
}

func (t *throttle) perBeat(requests float64) rate.Limit {
	return rate.Limit(requests / t.beat.Seconds())
}
