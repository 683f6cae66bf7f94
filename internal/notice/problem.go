// Package notice holds what a run tells the operator: problems, failures by tool, and warnings.
package notice

import (
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The attributes that problems point to, besides those that tools have rules for.
const (
	NoField                tool.Field = ""
	FieldTools             tool.Field = "tools"
	FieldProject           tool.Field = "project"
	FieldRole              tool.Field = "role"
	FieldProjects          tool.Field = "projects"
	FieldMembers           tool.Field = "members"
	FieldMaxRemovals       tool.Field = "max_removals"
	FieldGroups            tool.Field = "groups"
	FieldExpiresAt         tool.Field = "expires_at"
	FieldRenamedFrom       tool.Field = "renamed_from"
	FieldDeliverTo         tool.Field = "deliver_to"
	FieldRotateAfter       tool.Field = "rotate_after_days"
	FieldPortalRole        tool.Field = "portal_role"
	FieldExternalID        tool.Field = "external_id"
	FieldRepository        tool.Field = "repository"
	FieldRepositoryMembers tool.Field = "repositories"
)

// Problem is a refusal: the configuration, or who sends it, must change.
type Problem struct {
	Field tool.Field
	Title string
	// Detail names the cause and the way on.
	Detail string
}

func (e *Problem) Error() string { return e.Detail }

// Refuse builds a *Problem.
func Refuse(field tool.Field, title, format string, args ...any) error {
	return &Problem{Field: field, Title: title, Detail: fmt.Sprintf(format, args...)}
}

// mergeProblems makes one error of those that several tools have with one attribute.
func mergeProblems(problems []error) error {
	var merged []*Problem
	for _, err := range problems {
		next, _ := errors.AsType[*Problem](err)
		i := slices.IndexFunc(merged, func(p *Problem) bool { return p.Field == next.Field && p.Title == next.Title })
		if i < 0 {
			merged = append(merged, new(*next))
		} else {
			merged[i].Detail += "\n\n" + next.Detail
		}
	}
	var all error
	for _, one := range merged {
		all = errors.Join(all, one)
	}
	return all
}
