package review

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/page"
)

// csvColumns are those that the csv attribute of devops_access has in every release.
var csvColumns = []string{"project", "tool", "subject", "kind", "role", "native", "via", "locked", "expires_at", "last_login", "read_at"}

func isAccessCSV(in input) bool { return bytes.HasPrefix(in.text, []byte("project,tool,")) }

func decodeAccessCSV(in input) (*page.Access, error) {
	if !bytes.HasSuffix(in.text, []byte("\n")) {
		return nil, in.errorf("it ends in the middle of a line, so it was cut short. Give the file as it was archived")
	}
	records, err := csv.NewReader(bytes.NewReader(in.text)).ReadAll()
	if err != nil {
		return nil, in.errorf("%w. Give the file as it was archived", err)
	}
	for _, column := range csvColumns {
		if len(records) == 0 || !slices.Contains(records[0], column) {
			return nil, in.errorf("it lacks the column %s. Give the file as it was archived", column)
		}
	}

	access := &page.Access{Rows: []page.Row{}}
	for i, record := range records[1:] {
		cell := func(column string) string {
			if index := slices.Index(records[0], column); index >= 0 {
				return withoutSpreadsheetGuards(record[index])
			}
			return ""
		}
		if access.ReadAt, err = parseReadAt(in, cell("read_at")); err != nil {
			return nil, err
		}
		if cell("kind") == "unreadable" {
			gap := page.Gap{Project: cell("project"), Tool: cell("tool"), Subject: cell("subject"), Detail: cell("native")}
			access.Unreadable = append(access.Unreadable, gap)
			continue
		}
		locked, err := strconv.ParseBool(cell("locked"))
		if err != nil {
			return nil, in.errorf("locked is neither true nor false in row %d. Give the file as it was archived", i+1)
		}
		access.Rows = append(access.Rows, page.Row{
			Project: cell("project"), Tool: cell("tool"), Subject: cell("subject"),
			Kind: model.PrincipalKind(cell("kind")), Role: model.Role(cell("role")), Native: cell("native"), Via: cell("via"),
			Locked: locked, ExpiresAt: cell("expires_at"), LastLogin: cell("last_login"),
			Name: cell("name"), Email: cell("email"), Organization: cell("organization"),
		})
	}
	return access, nil
}

// withoutSpreadsheetGuards turns '007 back into 007.
func withoutSpreadsheetGuards(cell string) string {
	return strings.ReplaceAll(strings.TrimPrefix(cell, "'"), ";'", ";")
}
