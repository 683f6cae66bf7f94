package transport

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/time/rate"

	"github.com/devops/terraform-provider-devops/internal/sandbox/gateway"
)

// These tests run with the default waits on synctest's clock, so the server is a function and not a socket.

// fakeWire answers with the status that the function returns, after a round trip of 20 ms.
type fakeWire func() int

func (w fakeWire) RoundTrip(*http.Request) (*http.Response, error) {
	status := w()
	time.Sleep(20 * time.Millisecond)
	return &http.Response{StatusCode: status, Header: http.Header{}, Body: http.NoBody}, nil
}

func clientOn(t *testing.T, maxRate float64, wire fakeWire) *Client {
	t.Helper()
	client, err := New(Config{URL: "https://git.example.com", MaxRequestsPerSecond: maxRate, Retry: Retry{Max: 4}})
	require.NoError(t, err)
	carrier, ok := client.HTTP.Transport.(*exchange)
	require.True(t, ok)
	once, ok := carrier.once.(*attempt)
	require.True(t, ok)
	once.wire = wire
	return client
}

// readMany shares the reads among ten callers, as Terraform does.
func readMany(client *Client, reads int) (took time.Duration, failed int) {
	started := time.Now()
	failures := make(chan error, reads)
	var callers sync.WaitGroup
	for range 10 {
		callers.Go(func() {
			for range reads / 10 {
				if err := readOnce(client); err != nil {
					failures <- err
				}
			}
		})
	}
	callers.Wait()
	return time.Since(started), len(failures)
}

func readOnce(client *Client) error {
	request, err := http.NewRequestWithContext(context.Background(), http.MethodGet, client.BaseURL, nil)
	if err != nil {
		return err
	}
	response, err := client.HTTP.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

func withoutBurst(perSecond, refusal int) fakeWire {
	limit := &gateway.RateLimit{PerSecond: perSecond, Status: refusal, Next: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})}
	return func() int {
		answer := httptest.NewRecorder()
		limit.ServeHTTP(answer, nil)
		return answer.Code
	}
}

func withBurst(perSecond, refusal int) fakeWire {
	bucket := rate.NewLimiter(rate.Limit(perSecond), 4*perSecond)
	return func() int {
		if bucket.Allow() {
			return http.StatusOK
		}
		return refusal
	}
}

func TestARateLimitIsFoundAndUsed(t *testing.T) {
	for name, limited := range map[string]func(int, int) fakeWire{"no burst": withoutBurst, "burst": withBurst} {
		for _, refusal := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
			for _, perSecond := range []int{1, 5, 20} {
				t.Run(fmt.Sprint(name, " ", refusal, " ", perSecond), func(t *testing.T) {
					synctest.Test(t, func(t *testing.T) {
						took, failed := readMany(clientOn(t, 0, limited(perSecond, refusal)), 120*perSecond)
						t.Log(took)
						assert.Zero(t, failed)
						assert.Less(t, took, 3*time.Minute, "the limit itself allows 2 minutes")
					})
				})
			}
		}
	}
}

func TestTheRateRecoversGraduallyUpToTheConfiguredOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limited := withoutBurst(5, http.StatusTooManyRequests)
		lifted := false
		client := clientOn(t, 20, func() int {
			if lifted {
				return http.StatusOK
			}
			return limited()
		})
		readMany(client, 100)
		lifted = true
		took, _ := readMany(client, 20)
		assert.Greater(t, took, 3*time.Second)
		readMany(client, 300)
		took, _ = readMany(client, 100)
		assert.InDelta(t, 5, took.Seconds(), 0.1)
	})
}

func TestAServerThatIsDownFailsPromptly(t *testing.T) {
	for name, answers := range map[string]int{"from the start": 0, "in the middle of a run": 10} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				status := http.StatusOK
				client := clientOn(t, 0, func() int { return status })
				readMany(client, answers)
				status = http.StatusServiceUnavailable
				took, failed := readMany(client, 30)
				assert.Equal(t, 30, failed)
				assert.Less(t, took, 18*time.Second, "the retries of three reads in a row take up to 14.4 s")
			})
		})
	}
}

func TestOne503SlowsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		statuses := []int{http.StatusOK, http.StatusServiceUnavailable}
		var mu sync.Mutex
		client := clientOn(t, 0, func() int {
			mu.Lock()
			defer mu.Unlock()
			status := statuses[0]
			statuses = append(statuses[1:], http.StatusOK)
			return status
		})
		require.NoError(t, readOnce(client))
		took, failed := readMany(client, 100)
		assert.Zero(t, failed)
		assert.Less(t, took, time.Second)
	})
}
