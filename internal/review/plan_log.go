package review

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
)

const howToWriteLog = `Give what "` + access.RecordVariable + `=1 terraform plan -json -out=plan" prints`

// planLog is what "terraform plan -json" prints. Only that has the warnings, and so the records.
type planLog struct {
	name             string
	started, ended   time.Time
	records          []access.Record
	warnings, errors []changes.Diagnostic
	// changed has the address of each resource that is created, updated or destroyed.
	changed                map[string]bool
	hasVersion, hasSummary bool
}

// logMessage is one line of Terraform's machine-readable output.
type logMessage struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"@timestamp"`
	Change    struct {
		Action   string `json:"action"`
		Resource struct {
			Address string `json:"addr"`
		} `json:"resource"`
	} `json:"change"`
	Diagnostic struct {
		Severity string `json:"severity"`
		Summary  string `json:"summary"`
		Detail   string `json:"detail"`
	} `json:"diagnostic"`
}

func readPlanLog(path string, stdin io.Reader) (planLog, error) {
	in, err := readInput(path, stdin)
	if err != nil {
		return planLog{}, err
	}
	log := planLog{name: in.name, changed: map[string]bool{}}
	number := 0
	for line := range bytes.Lines(in.text) {
		number++
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var message logMessage
		// The line is not quoted, since a wrong file may have secrets.
		if json.Unmarshal(line, &message) != nil {
			return planLog{}, in.errorf("line %d is not one of Terraform's JSON messages, so the file was cut short or has other text. %s", number, howToWriteLog)
		}
		if err := log.add(message); err != nil {
			return planLog{}, in.errorf("line %d: %w", number, err)
		}
	}
	switch {
	case len(log.errors) > 0:
	case !log.hasVersion:
		return planLog{}, in.errorf("it is not the log of a plan, which comes second on the command line. %s", howToWriteLog)
	case !log.hasSummary:
		return planLog{}, in.errorf("it ends before the plan does, so it was cut short or the plan was interrupted. Plan again")
	}
	return log, nil
}

func (l *planLog) add(message logMessage) error {
	if message.Timestamp.After(l.ended) {
		l.ended = message.Timestamp
	}
	switch message.Type {
	case "version":
		if l.hasVersion {
			return errors.New("a second run begins here. Give the log of one plan")
		}
		l.hasVersion, l.started = true, message.Timestamp
	case "change_summary":
		l.hasSummary = true
	case "planned_change":
		if slices.Contains([]string{"create", "update", "delete", "replace"}, message.Change.Action) {
			l.changed[message.Change.Resource.Address] = true
		}
	case "diagnostic":
		diagnostic := changes.Diagnostic{Summary: message.Diagnostic.Summary, Detail: message.Diagnostic.Detail}
		return l.addDiagnostic(diagnostic, message.Diagnostic.Severity)
	}
	return nil
}

func (l *planLog) addDiagnostic(diagnostic changes.Diagnostic, severity string) error {
	switch {
	case severity != "warning":
		l.errors = append(l.errors, diagnostic)
	case diagnostic.Summary != access.RecordTitle:
		l.warnings = append(l.warnings, diagnostic)
	default:
		record, err := decodeRecord(diagnostic.Detail)
		l.records = append(l.records, record)
		return err
	}
	return nil
}

var errDamagedRecord = errors.New("the provider's record is damaged. Plan again, and give the log as Terraform wrote it")

func decodeRecord(text string) (record access.Record, _ error) {
	err := json.Unmarshal([]byte(text), &record)
	if record.Version != 0 && record.Version != access.RecordVersion {
		return record, fmt.Errorf("the record has version %d, and this command reads version %d. Run the binary that made the plan",
			record.Version, access.RecordVersion)
	}
	if err != nil || record.Version == 0 || slices.ContainsFunc(record.Operations, lacksBinding) {
		return record, errDamagedRecord
	}
	return record, nil
}

// lacksBinding reports whether the operation is without a side that the provider gives for its reason.
func lacksBinding(operation access.Operation) bool {
	switch operation.Reason {
	case access.PortalRole, access.EmailChanged, access.AccountRenamed:
		return operation.Before == nil || operation.After == nil
	case access.ProjectDeleted:
		return operation.Before == nil
	default:
		return operation.Before == nil && operation.After == nil
	}
}
