package notice

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Failures are the errors of one step, by tool.
type Failures map[model.ToolName]error

// Merge adds the other failures, and returns the result.
func (f Failures) Merge(other Failures) Failures {
	for name, err := range other {
		f[name] = errors.Join(f[name], err)
	}
	return f
}

// Problems keeps only what is wrong with the configuration, for a plan that must get by without a tool.
func (f Failures) Problems() error {
	var found []error
	for _, name := range model.ToolsOf(f) {
		if _, ok := errors.AsType[*Problem](f[name]); ok {
			found = append(found, f[name])
		}
	}
	return mergeProblems(found)
}

// AsReadError is the error of a step that wrote nothing, or nil.
func (f Failures) AsReadError(object string) error {
	if len(f) == 0 {
		return nil
	}
	if err := f.Problems(); err != nil {
		return err
	}
	return &ToolsError{Object: object, Failed: f}
}

// AsWriteError is the error of a step that was tried in the given tools, or nil.
func (f Failures) AsWriteError(object string, tried model.Tools) error {
	if len(f) == 0 {
		return nil
	}
	return &ToolsError{Object: object, Failed: f, Wrote: true, Done: tried.Without(model.ToolsOf(f))}
}

// ToolsError is a step that failed in some tools.
type ToolsError struct {
	Object string
	Failed map[model.ToolName]error
	// Wrote tells that the step made changes. Done then lists where it finished.
	Wrote bool
	Done  model.Tools
}

// Tools lists where the step failed.
func (e *ToolsError) Tools() model.Tools { return model.ToolsOf(e.Failed) }

func (e *ToolsError) Error() string {
	var text strings.Builder
	for _, name := range e.Tools() {
		fmt.Fprintf(&text, "%s: %s: %v\n\n", name, e.Object, e.Failed[name])
	}
	if !e.Wrote {
		return text.String() + "Nothing was changed."
	}
	if len(e.Done) > 0 {
		fmt.Fprintf(&text, "Done in %s. ", e.Done)
	}
	if slices.ContainsFunc(e.Unwrap(), func(err error) bool { return !transport.Passing(err) }) {
		fmt.Fprintf(&text, "Left in %s, until the cause above is mended.", e.Tools())
	} else {
		fmt.Fprintf(&text, "Left in %s: apply again to finish.", e.Tools())
	}
	return text.String()
}

func (e *ToolsError) Unwrap() []error {
	causes := make([]error, 0, len(e.Failed))
	for _, name := range e.Tools() {
		causes = append(causes, e.Failed[name])
	}
	return causes
}
