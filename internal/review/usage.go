package review

import (
	"errors"
	"flag"
	"io"
	"slices"
)

const usage = `Usage:
  terraform-provider-devops review [--config FOLDER] PLAN.json PLAN.log
      Writes who gains and loses access, as Markdown, to standard output.
      PLAN.log     what "DEVOPS_PLAN_RECORDS=1 terraform plan -json -out=plan" prints
      PLAN.json    what "terraform show -json plan" prints
      --config     the root module, to check for misspelt keys (default: the current folder)

  terraform-provider-devops report [--since OLD.json] [--audit AUDIT.json] ACCESS.json
      Writes an access report, as one HTML page, to standard output.
      ACCESS.json  "terraform output -json" of the whole devops_access data source
      --since      the same from an earlier review, to show what has changed
      --audit      the same of devops_audit, to show its findings

  terraform-provider-devops [-debug]
      Runs the plugin server. Terraform does this for you.

A file named - is standard input.
`

// usageError is a mistake in the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func asksForHelp(argument string) bool {
	return slices.Contains([]string{"help", "-h", "-help", "--help"}, argument)
}

// parseArguments returns the file names, and takes options before or after them.
func parseArguments(options *flag.FlagSet, arguments []string) (files []string, err error) {
	options.SetOutput(io.Discard)
	for {
		err := options.Parse(arguments)
		if errors.Is(err, flag.ErrHelp) {
			return nil, err
		}
		if err != nil {
			return nil, usageError(err.Error())
		}
		if options.NArg() == 0 {
			return files, nil
		}
		files = append(files, options.Arg(0))
		arguments = options.Args()[1:]
	}
}

// fileOption refuses an empty name, so that an unset variable in a script does not drop a part of the result in silence.
func fileOption(options *flag.FlagSet, name string) *string {
	var path string
	options.Func(name, "", func(value string) error {
		if value == "" || path != "" {
			return errors.New("give it one file")
		}
		path = value
		return nil
	})
	return &path
}
