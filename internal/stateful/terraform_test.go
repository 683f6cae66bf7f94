package stateful

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
)

// object is a block or an object in Terraform's JSON syntax.
type object map[string]any

// address is a resource address, such as devops_user.ada.
type address string

func (a address) kind() string {
	kind, _, _ := strings.Cut(string(a), ".")
	return kind
}

func (a address) name() string { return strings.TrimPrefix(string(a), a.kind()+".") }

type block struct {
	values              object
	dependsOn           []address
	createBeforeDestroy bool
}

// module is a root module.
type module struct {
	provider object
	blocks   map[address]block
}

type diagnostic struct{ title, detail string }

// outcome is what a plan or an apply has said.
type outcome struct {
	errors   []diagnostic
	warnings []diagnostic
	records  []access.Record
	// changes is empty for an empty plan.
	changes map[address]action
}

type action string

const (
	create  action = "create"
	update  action = "update"
	replace action = "replace"
	destroy action = "destroy"
)

func (o *outcome) failed() bool { return len(o.errors) > 0 }

func (o *outcome) destroys() bool {
	for _, planned := range o.changes {
		if planned == destroy || planned == replace {
			return true
		}
	}
	return false
}

func (o *outcome) addWarning(warning diagnostic) error {
	if warning.title != access.RecordTitle {
		o.warnings = append(o.warnings, warning)
		return nil
	}
	var record access.Record
	if err := json.Unmarshal([]byte(warning.detail), &record); err != nil {
		return fmt.Errorf("a record cannot be read: %w", err)
	}
	o.records = append(o.records, record)
	return nil
}

// hasGap reports whether the plan has said that it could not see everything in the tool.
func (o *outcome) hasGap(tool toolName) bool {
	return slices.ContainsFunc(o.records, func(record access.Record) bool {
		return slices.ContainsFunc(record.Gaps, func(gap access.Gap) bool { return gap.Tool == tool })
	})
}

// terraform keeps one state. The provider's own errors are in the outcome. An error is what Terraform calls a bug in the provider.
type terraform interface {
	// plan saves a plan, and leaves the state as it is.
	plan(ctx context.Context, root module) (outcome, error)
	// apply applies the saved plan.
	apply(ctx context.Context) (outcome, error)
	// unfinished has that attribute of every resource in the state.
	unfinished() (map[address][]toolName, error)
}

func (o outcome) mentions(text string) bool {
	return slices.ContainsFunc(slices.Concat(o.warnings, o.errors), func(said diagnostic) bool {
		return strings.Contains(said.title+said.detail, text)
	})
}

func (o outcome) reactivatesIn(tool toolName) bool {
	return slices.ContainsFunc(o.records, func(record access.Record) bool {
		return slices.Contains(record.ProjectChanges, access.ProjectChange{Tool: tool, Reason: access.Reactivated})
	})
}
