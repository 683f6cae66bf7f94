package notice

import (
	"context"
	"fmt"
	"strings"
)

// Warning is something that the operator should know, and that does not stop the run.
type Warning struct {
	Title  string
	Detail string
	// IsRecorded is set if the plan's record has the same facts, so that a review would show them twice.
	IsRecorded bool
}

type warningsKey struct{}

// WithWarnings sends the warnings raised under the context to report, which may be called concurrently.
func WithWarnings(ctx context.Context, report func(Warning)) context.Context {
	return context.WithValue(ctx, warningsKey{}, report)
}

// Recorded marks the warnings raised under the context with IsRecorded.
func Recorded(ctx context.Context) context.Context {
	report, ok := ctx.Value(warningsKey{}).(func(Warning))
	if !ok {
		return ctx
	}
	return WithWarnings(ctx, func(warning Warning) {
		warning.IsRecorded = true
		report(warning)
	})
}

// Warn raises a warning.
func Warn(ctx context.Context, title, format string, args ...any) {
	if report, ok := ctx.Value(warningsKey{}).(func(Warning)); ok {
		report(Warning{Title: title, Detail: fmt.Sprintf(format, args...)})
	}
}

// List puts each item on a line of its own.
func List(items []string) string { return "  - " + strings.Join(items, "\n  - ") }
