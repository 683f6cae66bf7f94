package review

import (
	"flag"
	"io"
	"os"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/review/changes"
)

func runReview(process Process, arguments []string) error {
	options := flag.NewFlagSet("review", flag.ContinueOnError)
	folder := fileOption(options, "config")
	files, err := parseArguments(options, arguments)
	if err != nil {
		return err
	}
	if len(files) != 2 || files[0] == files[1] {
		return usageError("review takes a PLAN.json and a PLAN.log")
	}
	review, plan, err := readReview(files[0], files[1], process.Stdin)
	if err != nil {
		return err
	}
	if err := checkKeys(process, *folder, plan, &review); err != nil {
		return err
	}
	_, err = io.WriteString(process.Stdout, review.Markdown())
	return err
}

// ReadPlan gives the typed review of a plan, as the review command shows it, without the check of the configuration.
func ReadPlan(planPath, logPath string) (changes.Review, error) {
	review, _, err := readReview(planPath, logPath, os.Stdin)
	return review, err
}

func readReview(planPath, logPath string, stdin io.Reader) (changes.Review, savedPlan, error) {
	var plan savedPlan
	var planErr error
	var reading sync.WaitGroup
	reading.Go(func() { plan, planErr = readSavedPlan(planPath, stdin) })
	log, err := readPlanLog(logPath, stdin)
	reading.Wait()
	if err != nil {
		return changes.Review{}, plan, err
	}
	// A plan that failed has no JSON.
	if len(log.errors) > 0 {
		return changes.Review{Errors: log.errors, Warnings: log.warnings}, plan, nil
	}
	if planErr != nil {
		return changes.Review{}, plan, planErr
	}
	if err := checkSameRun(plan, log); err != nil {
		return changes.Review{}, plan, err
	}
	gaps, err := unrecordedChanges(plan, log)
	if err != nil {
		return changes.Review{}, plan, err
	}
	review := changes.FromRecords(log.records)
	review.Gaps = append(review.Gaps, gaps...)
	review.Warnings = log.warnings
	return review, plan, nil
}
