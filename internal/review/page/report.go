// Package page renders an access report as one HTML page that loads nothing.
package page

import (
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Report is what a page is made from. Since and Audit may be nil.
type Report struct {
	Access *Access
	Since  *Access
	Audit  *Audit
	// Version is the provider's.
	Version string
}

// Access is a value of devops_access.
type Access struct {
	ReadAt time.Time
	// Projects is nil where every project was read.
	Projects   []string
	Rows       []Row
	Unreadable []Gap
}

// Row is one principal's access in one tool. Release 0.2.0 wrote no name, e-mail address or organization.
type Row struct {
	Project      string              `json:"project"`
	Tool         string              `json:"tool"`
	Subject      string              `json:"subject"`
	Kind         model.PrincipalKind `json:"kind"`
	Role         model.Role          `json:"role"`
	BasedOn      model.Role          `json:"based_on"`
	Native       string              `json:"native"`
	Via          string              `json:"via"`
	Locked       bool                `json:"locked"`
	ExpiresAt    string              `json:"expires_at"`
	LastLogin    string              `json:"last_login"`
	Name         string              `json:"name"`
	Email        string              `json:"email"`
	Organization string              `json:"organization"`
}

// Gap is something that could not be read. An empty Project or Tool means any.
type Gap struct {
	Project string `json:"project"`
	Tool    string `json:"tool"`
	Subject string `json:"subject"`
	Detail  string `json:"detail"`
}

// Audit is a value of devops_audit.
type Audit struct {
	Findings       []Finding
	Accepted       []Finding
	ServerFindings []ServerFinding
	// Drift is what the scheduled audit's script adds to audit.json.
	Drift []Drift
}

// Finding is one finding in one tool. Reason and Until are set where it is accepted.
type Finding struct {
	Project string `json:"project"`
	Tool    string `json:"tool"`
	Kind    string `json:"kind"`
	Subject string `json:"subject"`
	Detail  string `json:"detail"`
	Reason  string `json:"reason"`
	Until   string `json:"until"`
}

// ServerFinding is a risky setting of a whole server.
type ServerFinding struct {
	Tool    string `json:"tool"`
	Setting string `json:"setting"`
	Risk    string `json:"risk"`
	Remedy  string `json:"remedy"`
}

// Drift is a resource that the next apply would change.
type Drift struct {
	Address string   `json:"address"`
	Actions []string `json:"actions"`
}
