package inspect

import (
	"context"
	"sync/atomic"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// progressLines bounds the lines that one part of a report logs.
const progressLines = 20

// progress returns what to call after each item, which logs how far the report has come.
func progress(ctx context.Context, what string, total int) (advance func()) {
	var count atomic.Int64
	return func() {
		if done := int(count.Add(1)); done*progressLines/total > (done-1)*progressLines/total {
			tflog.Info(ctx, "Reading "+what, map[string]any{"done": done, "total": total})
		}
	}
}

// eachLogged reads all items side by side, and logs its progress.
func eachLogged[In, Out any](ctx context.Context, what string, items []In, read func(In) Out) []Out {
	advance := progress(ctx, what, len(items))
	return tool.All(items, func(item In) Out {
		defer advance()
		return read(item)
	})
}
