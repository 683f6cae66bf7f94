package review

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
)

// savedPlan is the part of "terraform show -json" that says which resources change. What they do is in the records.
type savedPlan struct {
	name            string
	FormatVersion   string           `json:"format_version"`
	Timestamp       time.Time        `json:"timestamp"`
	Errored         bool             `json:"errored"`
	PlannedValues   *struct{}        `json:"planned_values"`
	ResourceChanges []resourceChange `json:"resource_changes"`
	Configuration   struct {
		Providers map[string]struct {
			Name   string `json:"name"`
			Source string `json:"full_name"`
		} `json:"provider_config"`
		Root moduleCalls `json:"root_module"`
	} `json:"configuration"`
}

type resourceChange struct {
	Address  string `json:"address"`
	Mode     string `json:"mode"`
	Type     string `json:"type"`
	Provider string `json:"provider_name"`
	Change   struct {
		Actions []string        `json:"actions"`
		Before  json.RawMessage `json:"before"`
		After   json.RawMessage `json:"after"`
	} `json:"change"`
}

func readSavedPlan(path string, stdin io.Reader) (savedPlan, error) {
	in, err := readInput(path, stdin)
	if err != nil {
		return savedPlan{}, err
	}
	plan := savedPlan{name: in.name}
	if err := in.decodeJSON(&plan); err != nil {
		return savedPlan{}, err
	}
	switch {
	case plan.PlannedValues == nil || plan.FormatVersion == "":
		return savedPlan{}, in.errorf(`it is not a plan. Give what "terraform show -json plan" prints for the saved plan`)
	case !strings.HasPrefix(plan.FormatVersion, "1."):
		return savedPlan{}, in.errorf("its format is not version 1, which this command reads. Upgrade the provider")
	case plan.Errored:
		return savedPlan{}, in.errorf("the plan failed, and the log has no error. Give the two files of one run")
	}
	plan.ResourceChanges = slices.DeleteFunc(plan.ResourceChanges, resourceChange.changesNothing)
	return plan, nil
}

// changesNothing is also true for a resource that is only moved, imported or forgotten.
func (c resourceChange) changesNothing() bool {
	actions := c.Change.Actions
	return c.Mode == "data" || slices.Equal(actions, []string{"no-op"}) || slices.Equal(actions, []string{"forget"})
}

func isThisProvider(source string) bool { return strings.HasSuffix(source, "/devops") }

// checkSameRun refuses a log that was left by another plan, whose records would pass for this one's.
func checkSameRun(plan savedPlan, log planLog) error {
	// The plan's time is in whole seconds.
	const tolerance = 2 * time.Second
	isOutside := plan.Timestamp.Before(log.started.Add(-tolerance)) || plan.Timestamp.After(log.ended.Add(tolerance))
	if isOutside && !plan.Timestamp.IsZero() {
		return fmt.Errorf("%s and %s were made at different times. Give the two files of one run", plan.name, log.name)
	}
	changed := map[string]bool{}
	for _, change := range plan.ResourceChanges {
		changed[change.Address] = true
	}
	if !maps.Equal(changed, log.changed) {
		return fmt.Errorf("%s and %s change different resources. Give the two files of one run, as Terraform wrote them", plan.name, log.name)
	}
	return nil
}

// recordKey tells which change a record is of. Terraform gives no address with the warnings of a destroy.
type recordKey struct {
	resource string
	id       string
	action   access.Action
}

// unrecordedChanges lists the changes that have no record. Where there must be one, the log is at fault, and that is an error.
func unrecordedChanges(plan savedPlan, log planLog) (gaps []changes.Gap, _ error) {
	records := map[recordKey]int{}
	for _, record := range log.records {
		records[recordKey{record.Resource, record.ID, record.Action}]++
	}
	for _, change := range plan.ResourceChanges {
		if !isThisProvider(change.Provider) {
			gaps = append(gaps, changes.Gap{Resource: change.Address, Cause: changes.OtherProvider})
			continue
		}
		isRecorded := len(change.Change.Actions) > 0
		for _, action := range change.Change.Actions {
			key := change.recordKey(action)
			isRecorded = isRecorded && records[key] > 0
			records[key]--
		}
		switch {
		case isRecorded:
		case change.mayLackRecord():
			gaps = append(gaps, changes.Gap{Resource: change.Address, Cause: changes.NoRecord})
		default:
			return nil, fmt.Errorf("%s has no record of the change of %q, so it was cut short, or the plan ran without %s. %s",
				log.name, change.Address, access.RecordVariable, howToWriteLog)
		}
	}
	return gaps, nil
}

func (c resourceChange) recordKey(action string) recordKey {
	key, values := recordKey{resource: c.Type, action: access.Action(action)}, c.Change.After
	if action == "delete" {
		key.action, values = access.Destroy, c.Change.Before
	}
	var attributes struct {
		ID string `json:"id"`
	}
	// Without an ID, the change matches only a record whose ID was unknown.
	if json.Unmarshal(values, &attributes) == nil {
		key.id = attributes.ID
	}
	return key
}

// mayLackRecord is true for what Terraform decides without the provider: a replacement that -replace or a taint forces,
// and an update that only makes a value sensitive.
func (c resourceChange) mayLackRecord() bool {
	return len(c.Change.Actions) > 1 || bytes.Equal(c.Change.Before, c.Change.After)
}
