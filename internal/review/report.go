package review

import (
	"flag"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/devops/terraform-provider-devops/internal/review/page"
)

func runReport(process Process, arguments []string) error {
	options := flag.NewFlagSet("report", flag.ContinueOnError)
	sincePath := fileOption(options, "since")
	auditPath := fileOption(options, "audit")
	files, err := parseArguments(options, arguments)
	if err != nil {
		return err
	}
	if len(files) != 1 || files[0] == "" {
		return usageError("report takes one ACCESS.json")
	}

	// Standard input can be read only once, but one file may hold both outputs.
	inputs := map[string]input{}
	for _, path := range []string{files[0], *sincePath, *auditPath} {
		if _, done := inputs[path]; done || path == "" {
			continue
		}
		if inputs[path], err = readInput(path, process.Stdin); err != nil {
			return err
		}
	}

	report := page.Report{Version: process.Version}
	var decoding errgroup.Group
	decoding.Go(func() (err error) {
		report.Access, err = decodeAccess(inputs[files[0]])
		return err
	})
	if *sincePath != "" {
		decoding.Go(func() (err error) {
			report.Since, err = decodeEarlierAccess(inputs[*sincePath])
			return err
		})
	}
	if *auditPath != "" {
		decoding.Go(func() (err error) {
			report.Audit, err = decodeAudit(inputs[*auditPath])
			return err
		})
	}
	if err := decoding.Wait(); err != nil {
		return err
	}
	if report.Since != nil && report.Since.ReadAt.After(report.Access.ReadAt) {
		return inputs[*sincePath].errorf("it was read at %s, after %s. Give --since the earlier review",
			report.Since.ReadAt.Format(time.RFC3339), inputs[files[0]].name)
	}
	return page.Write(process.Stdout, report)
}
