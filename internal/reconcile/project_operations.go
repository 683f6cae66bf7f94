package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// repairOperations is what writing the project takes from and gives to each principal. That includes the right to write
// where the project was retired or reactivated by hand, or by a restored backup.
func repairOperations(ctx context.Context, s *session.Session, project session.Project) ([]access.Operation, error) {
	repairs, err := grantRepairs(ctx, s, project)
	if isRetired := project.Found.Retired; err != nil || isRetired == nil || *isRetired == project.Spec.Retired {
		return repairs, err
	}
	retirement, err := retirementOperations(ctx, s, project, project.Spec.Retired)
	return append(repairs, retirement...), err
}

// grantRepairs ends the project's excess, and makes up its shortfall.
func grantRepairs(ctx context.Context, s *session.Session, project session.Project) (operations []access.Operation, err error) {
	found := project.Found
	if len(found.Excess)+len(found.Shortfall) == 0 {
		return nil, nil
	}
	members, err := project.MemberListAtStart(ctx)
	if err != nil {
		return nil, err
	}
	for _, grant := range found.Excess {
		for _, binding := range grantBindings(s, members, grant) {
			operations = append(operations, access.Operation{Tool: s.Name, Before: &binding, Reason: access.Repaired, Takes: true})
		}
	}
	for _, grant := range found.Shortfall {
		for _, binding := range grantBindings(s, members, grant) {
			operations = append(operations, access.Operation{Tool: s.Name, After: &binding, Reason: access.Repaired, Gives: true})
		}
	}
	return operations, nil
}

// grantBindings has one binding for each principal who has the grant. A grant to a role is had by all who have that role.
func grantBindings(s *session.Session, members session.MemberList, grant tool.Grant) (bindings []access.Binding) {
	scope := access.Scope{Repository: strings.ToLower(grant.Repository.Name)}
	isToRole := grant.Login == "" && grant.Group == "" && grant.Role != model.NoRole
	if !isToRole || members.Hidden {
		return []access.Binding{{Target: access.Target{Principal: s.GranteeOf(grant), Scope: scope}, Native: grant.Detail}}
	}
	for _, member := range members.Bindings() {
		if member.Role == grant.Role {
			bindings = append(bindings, access.Binding{Target: member.Target, Role: member.Role, Native: grant.Detail})
		}
	}
	return bindings
}

// retirementOperations names those who stop writing, or with isRetiring false, who start again.
func retirementOperations(ctx context.Context, s *session.Session, project session.Project, isRetiring bool) (operations []access.Operation, err error) {
	writers, err := writersOf(ctx, s, project)
	if err != nil {
		return nil, err
	}
	project.Spec.Retired = true
	retiredLayout, err := project.DesiredLayout(ctx)
	if err != nil {
		return nil, err
	}
	stillWritable := strings.Join(retiredLayout.WriteGaps(), "; ")
	for _, writer := range writers {
		live, retired := writer, writer
		live.Native, retired.Native = "write", "retired: "+cmp.Or(stillWritable, "no write")
		operation := access.Operation{Tool: s.Name, Before: &retired, After: &live, Reason: access.Reactivated, Gives: true}
		if isRetiring {
			operation = access.Operation{Tool: s.Name, Before: &live, After: &retired, Reason: access.Retired, Takes: true}
		}
		operations = append(operations, operation)
	}
	return operations, nil
}

func writersOf(ctx context.Context, s *session.Session, project session.Project) (writers []access.Binding, err error) {
	members, err := project.MemberListAtStart(ctx)
	if err != nil {
		return nil, err
	}
	if members.Hidden {
		return []access.Binding{hiddenMembers(s)}, nil
	}
	for _, binding := range members.Bindings() {
		if binding.Role == model.NoRole || s.Roles[binding.Role].Writes {
			writers = append(writers, access.Binding{Target: binding.Target, Role: binding.Role})
		}
	}
	grants, err := s.GrantsAtStart(ctx, members)
	for _, grant := range grants {
		if grant.Kind == tool.RepositoryGrant && grant.Level != model.Viewer {
			writers = append(writers, grantBindings(s, members, grant)...)
		}
	}
	return writers, err
}

// hiddenMembers stands for the members of a retired project whom the tool does not show.
func hiddenMembers(s *session.Session) access.Binding {
	everyone := access.Principal{Kind: model.GroupPrincipal, Name: "of all members", OnlyIn: s.Name}
	return access.Binding{Target: access.Target{Principal: everyone}, Native: "their roles"}
}

// deletionOperations names all the access that ends with the project.
func deletionOperations(ctx context.Context, s *session.Session, project session.Project) (operations []access.Operation, err error) {
	members, err := project.MemberListAtStart(ctx)
	if err != nil {
		return nil, err
	}
	ended := members.Bindings()
	if members.Hidden {
		ended = append(ended, hiddenMembers(s))
	}
	grants, err := s.GrantsAtStart(ctx, members)
	for _, grant := range grants {
		if !grant.OnProject && grant.Kind != tool.Fork {
			ended = append(ended, grantBindings(s, members, grant)...)
		}
	}
	for _, binding := range ended {
		operations = append(operations, access.Operation{Tool: s.Name, Before: &binding, Reason: access.ProjectDeleted, Takes: true})
	}
	return operations, err
}

// warnOfProjectOperations says by person what a repair takes and gives, who stops or starts writing, and whose
// access ends with the project.
func (r *Reconciler) warnOfProjectOperations(ctx context.Context, key model.Key, operations []access.Operation) {
	losses, gains := map[model.ToolName][]string{}, map[model.ToolName][]string{}
	reached := map[access.Reason][]string{}
	for _, operation := range operations {
		who := operation.Principal().String()
		switch {
		case operation.Reason == access.Retired, operation.Reason == access.Reactivated, operation.Reason == access.ProjectDeleted:
			reached[operation.Reason] = append(reached[operation.Reason], who)
		case operation.Reason != access.Repaired:
		case operation.Takes:
			losses[operation.Tool] = append(losses[operation.Tool], who+": "+operation.Before.Native)
		default:
			gains[operation.Tool] = append(gains[operation.Tool], who+": "+operation.After.Native)
		}
	}
	for _, name := range model.ToolsOf(losses) {
		notice.Warn(ctx, fmt.Sprintf("%s: Applying takes access away in %s", r.Session(name).Kind.Title, key),
			"%s: %s gives more than its roles are defined to, and whoever relies on this will lose it:\n%s",
			name, key, notice.List(distinct(losses[name])))
	}
	for _, name := range model.ToolsOf(gains) {
		notice.Warn(ctx, fmt.Sprintf("%s: Applying gives access in %s", r.Session(name).Kind.Title, key),
			"%s: a role in %s allows less than it is defined to, and those who have it will gain:\n%s",
			name, key, notice.List(distinct(gains[name])))
	}
	if who := reached[access.Retired]; len(who) > 0 {
		notice.Warn(ctx, "Retiring ends write access in "+string(key),
			"These can then only read: %s.", model.Join(distinct(who)))
	}
	if who := reached[access.ProjectDeleted]; len(who) > 0 {
		notice.Warn(ctx, "Access ends with the project "+string(key),
			"These lose all that they have there: %s.", model.Join(distinct(who)))
	}
	if who := reached[access.Reactivated]; len(who) > 0 {
		notice.Warn(ctx, "Reactivating gives write access in "+string(key),
			"These can then write again: %s.", model.Join(distinct(who)))
	}
}

func distinct(texts []string) []string { return slices.Compact(slices.Sorted(slices.Values(texts))) }
