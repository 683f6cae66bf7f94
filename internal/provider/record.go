package provider

import (
	"encoding/json"
	"os"

	"github.com/hashicorp/terraform-plugin-framework/diag"

	"github.com/devops/terraform-provider-devops/internal/access"
)

// A destroy has no attributes, and Terraform keeps private state out of a plan's JSON. On request, each plan therefore
// hands its access.Record to the review command in a warning, as one line of JSON.

func actionOf[M any](s step[M]) access.Action {
	if s.before == nil {
		return access.Create
	}
	return access.Update
}

func (r *managed[M]) record(m *M, action access.Action, record access.Record, diags *diag.Diagnostics) {
	if os.Getenv(access.RecordVariable) == "" {
		return
	}
	record.Resource, record.ID, record.Action = providerName+"_"+r.info.name, r.kind.ID(m), action
	data, err := json.Marshal(record)
	report(diags, "Cannot encode the record of the plan", err)
	diags.AddWarning(access.RecordTitle, string(data))
}
