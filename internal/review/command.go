// Package review has the subcommands of the provider's binary, which turn Terraform's output into text for people.
package review

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
)

// The exit statuses of a command.
const (
	exitOK       = 0
	exitFailed   = 1
	exitBadUsage = 2
)

// Process is what a command has of its surroundings.
type Process struct {
	// Version is the provider's.
	Version string
	// Schema gives the provider's schema. Only review needs it.
	Schema func() (*tfprotov6.GetProviderSchemaResponse, error)
	Stdin  io.Reader
	Stdout io.Writer
	Stderr io.Writer
}

type command func(process Process, arguments []string) error

var commands = map[string]command{
	"report": runReport,
	"review": runReview,
}

// IsCommand reports whether the arguments are for Run. Terraform starts the plugin server with none, and a debugger with -debug.
func IsCommand(arguments []string) bool {
	return len(arguments) > 0 && (asksForHelp(arguments[0]) || !strings.HasPrefix(arguments[0], "-"))
}

// Run runs the command that the first argument names, and returns the exit status.
// A command that fails leaves standard output empty, so that no part of a result passes for the whole.
func Run(process Process, arguments []string) int {
	var result bytes.Buffer
	buffered := process
	buffered.Stdout = &result

	err := dispatch(buffered, arguments)
	if errors.Is(err, flag.ErrHelp) {
		_, err = io.WriteString(process.Stdout, usage)
	} else if err == nil {
		_, err = result.WriteTo(process.Stdout)
	}
	if err == nil {
		return exitOK
	}
	fmt.Fprintf(process.Stderr, "Error: %v\n", err)
	if errors.As(err, new(usageError)) {
		fmt.Fprint(process.Stderr, "\n", usage)
		return exitBadUsage
	}
	return exitFailed
}

func dispatch(process Process, arguments []string) error {
	if len(arguments) == 0 || asksForHelp(arguments[0]) {
		return flag.ErrHelp
	}
	run, known := commands[arguments[0]]
	if !known {
		return usageError(fmt.Sprintf("there is no command %q", arguments[0]))
	}
	return run(process, arguments[1:])
}
