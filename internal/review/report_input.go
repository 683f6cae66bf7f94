package review

import (
	"bytes"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/review/page"
)

var (
	accessSource = dataSource{name: "devops_access", marks: []string{"rows", "csv"}}
	auditSource  = dataSource{name: "devops_audit", marks: []string{"findings"}}
)

func decodeAccess(in input) (*page.Access, error) {
	if isAccessCSV(in) {
		return nil, in.errorf(`a CSV file does not show whether it is whole, so only --since takes one. Give "terraform output -json" of devops_access`)
	}
	value, err := in.findValue(accessSource)
	if err != nil {
		return nil, err
	}
	var access page.Access
	var readAt string
	targets := map[string]any{"read_at": &readAt, "projects": &access.Projects, "rows": &access.Rows, "unreadable": &access.Unreadable}
	if err := in.decodeAttributes(value, targets); err != nil {
		return nil, err
	}
	// The scheduled audit of release 0.2.0 outputs the rows as CSV only.
	if access.Rows == nil && value["csv"] != nil {
		var text string
		if err := in.decodeAttributes(value, map[string]any{"csv": &text}); err != nil {
			return nil, err
		}
		table, err := decodeAccessCSV(input{name: in.name + ", attribute csv", text: bytes.TrimLeft([]byte(text), "\ufeff")})
		if err != nil {
			return nil, err
		}
		access.Rows = table.Rows
	}
	if access.Rows == nil || access.Unreadable == nil {
		return nil, in.errorf("it lacks rows or unreadable, so it may be incomplete. Make the whole devops_access data source the output")
	}
	if access.ReadAt, err = parseReadAt(in, readAt); err != nil {
		return nil, err
	}
	return &access, checkRows(in, access.Rows)
}

// decodeEarlierAccess also takes access.csv, which is all that the scheduled audit of release 0.2.0 archived.
func decodeEarlierAccess(in input) (*page.Access, error) {
	if !isAccessCSV(in) {
		return decodeAccess(in)
	}
	access, err := decodeAccessCSV(in)
	if err != nil {
		return nil, err
	}
	if access.ReadAt.IsZero() {
		return nil, in.errorf("it has no rows, so it was cut short. Give the file as it was archived")
	}
	return access, checkRows(in, access.Rows)
}

func parseReadAt(in input, text string) (time.Time, error) {
	readAt, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return time.Time{}, in.errorf("read_at is missing, or is not a time such as 2027-01-31T05:17:00Z. Give all of devops_access, unchanged")
	}
	return readAt.UTC(), nil
}

func checkRows(in input, rows []page.Row) error {
	for i, row := range rows {
		if row.Tool == "" || row.Kind == "" || row.Via == "" {
			return in.errorf("row %d lacks tool, kind or via. Give the rows of devops_access unchanged", i+1)
		}
	}
	return nil
}

func decodeAudit(in input) (*page.Audit, error) {
	value, err := in.findValue(auditSource)
	if err != nil {
		return nil, err
	}
	var audit page.Audit
	targets := map[string]any{
		"findings": &audit.Findings, "accepted_findings": &audit.Accepted, "server_findings": &audit.ServerFindings, "drift": &audit.Drift,
	}
	if err := in.decodeAttributes(value, targets); err != nil {
		return nil, err
	}
	lacksKind := func(finding page.Finding) bool { return finding.Kind == "" }
	if audit.Findings == nil || audit.Accepted == nil || slices.ContainsFunc(audit.Findings, lacksKind) {
		return nil, in.errorf("it lacks findings, their kinds, or accepted_findings. Make the whole devops_audit data source the output")
	}
	return &audit, nil
}
