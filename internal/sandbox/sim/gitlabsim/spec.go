package gitlabsim

import "github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"

// Spec is GitLab's generated spec of about 19.0, with its known defects.
func Spec() speccheck.Spec {
	const (
		json      = `content type "application/json" is not listed`
		multipart = "A route that can take an avatar lists only multipart, but takes JSON like all others."
		keyset    = "Keyset paging is documented for this route, and missing from the spec."
		emptyID   = `parameter "id" in path has an error: empty value`
		date      = "The value is a date, or empty to clear it; the spec asks for a date and time."
		notADate  = `"/expires_at": string doesn't match the format`
		paged     = "The route is paged, as lib/api/resource_access_tokens.rb shows."
		scoped    = "The filter is in lib/api/group_variables.rb, and missing from the spec."
		untyped   = "The spec gives this parameter no type, so that no value passes."
	)
	return speccheck.Spec{
		File: "specs/gitlab.yaml",
		Defects: []speccheck.Defect{
			{Operation: "POST /api/v4/users", Violation: json, Reason: multipart},
			{Operation: "PUT /api/v4/users/{id}", Violation: json, Reason: multipart},
			{Operation: "POST /api/v4/groups", Violation: json, Reason: multipart},
			{Operation: "PUT /api/v4/groups/{id}", Violation: json, Reason: multipart},
			{Operation: "PUT /api/v4/projects/{id}", Violation: json, Reason: multipart},
			{Operation: "GET /api/v4/users", Violation: `unknown parameter "pagination"`, Reason: keyset},
			{Operation: "GET /api/v4/users", Violation: `unknown parameter "cursor"`, Reason: keyset},
			{Operation: "PUT /api/v4/groups/{id}/custom_attributes/{key}", Violation: emptyID, Reason: untyped},
			{Operation: "DELETE /api/v4/groups/{id}/custom_attributes/{key}", Violation: emptyID, Reason: untyped},
			{Operation: "GET /api/v4/groups/{id}/wikis", Violation: emptyID, Reason: untyped},
			{Operation: "PUT /api/v4/users/{id}/custom_attributes/{key}", Violation: emptyID, Reason: untyped},
			{Operation: "DELETE /api/v4/users/{id}/custom_attributes/{key}", Violation: emptyID, Reason: untyped},
			{Operation: "PUT /api/v4/groups/{id}/members/{user_id}", Violation: notADate, Reason: date},
			{Operation: "POST /api/v4/groups/{id}/members", Violation: notADate, Reason: date},
			{Operation: "PUT /api/v4/projects/{id}/members/{user_id}", Violation: notADate, Reason: date},
			{Operation: "POST /api/v4/projects/{id}/members", Violation: notADate, Reason: date},
			{Operation: "GET /api/v4/groups/{id}/access_tokens", Violation: `page"`, Reason: paged},
			{Operation: "GET /api/v4/projects/{id}/access_tokens", Violation: `page"`, Reason: paged},
			{Operation: "PUT /api/v4/groups/{id}/variables/{key}", Violation: `unknown field "filter"`, Reason: scoped},
			{Operation: "DELETE /api/v4/groups/{id}/variables/{key}", Violation: `unknown parameter "filter[`, Reason: scoped},
		},
	}
}
