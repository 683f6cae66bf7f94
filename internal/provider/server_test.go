package provider

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type loggerKey struct{}

func TestALentContextHasTheValuesOnlyDuringTheCall(t *testing.T) {
	ctx := context.WithValue(t.Context(), loggerKey{}, "logger")

	kept, err := withLentContext(ctx, "request", func(lent context.Context, _ string) (context.Context, error) {
		assert.Equal(t, "logger", lent.Value(loggerKey{}))
		return lent, lent.Err()
	})

	require.NoError(t, err)
	assert.Nil(t, kept.Value(loggerKey{}))
	assert.ErrorIs(t, kept.Err(), context.Canceled)
}

func TestALentContextEndsWhenTheCallIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())

	_, err := withLentContext(ctx, "request", func(lent context.Context, _ string) (string, error) {
		cancel()
		<-lent.Done()
		return "", lent.Err()
	})

	assert.ErrorIs(t, err, context.Canceled)
}
