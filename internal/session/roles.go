package session

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// EditedRoles has the rights of each role that the provider's roles setting adds or changes in this tool.
func (s *Session) EditedRoles() map[model.Role][]string {
	var edited map[model.Role][]string
	for role, native := range s.Roles {
		standard, isBuiltIn := s.Kind.Roles[role]
		if isBuiltIn && sameRights(standard.Rights, native.Rights) {
			continue
		}
		if edited == nil {
			edited = map[model.Role][]string{}
		}
		edited[role] = slices.Sorted(slices.Values(native.Rights))
	}
	return edited
}

func sameRights(a, b []string) bool {
	return len(tool.Without(a, b)) == 0 && len(tool.Without(b, a)) == 0
}

// RoleChanges compares the roles as configured with what EditedRoles was at a resource's last apply.
func (s *Session) RoleChanges(applied map[model.Role][]string) (changes []access.RoleChange) {
	roles := slices.Concat(model.SortedKeys(s.Roles), model.SortedKeys(applied))
	slices.Sort(roles)
	for _, role := range slices.Compact(roles) {
		before, wasEdited := applied[role]
		standard, isBuiltIn := s.Kind.Roles[role]
		if !wasEdited {
			before = standard.Rights
		}
		now, exists := s.Roles[role]
		change := access.RoleChange{
			Tool: s.Name, Role: role, Added: !wasEdited && !isBuiltIn, Deleted: !exists,
			Gained: tool.Without(now.Rights, before), Lost: tool.Without(before, now.Rights),
		}
		if change.Added || len(change.Gained)+len(change.Lost) > 0 {
			changes = append(changes, change)
		}
	}
	return changes
}

// FormerRights has what each role that has changed since allowed at a resource's last apply.
func (s *Session) FormerRights(applied map[model.Role][]string) map[model.Role][]string {
	former := map[model.Role][]string{}
	for _, change := range s.RoleChanges(applied) {
		if !change.Added {
			former[change.Role] = slices.Concat(tool.Without(s.Roles[change.Role].Rights, change.Gained), change.Lost)
		}
	}
	return former
}

// Rules lists the project's rules that name a team or a group. A tool that shows none has none.
func (s *Session) Rules(ctx context.Context, project tool.ProjectName) ([]tool.Rule, error) {
	reader, hasRules := s.Tool.(tool.RepositoryMembers)
	if !hasRules {
		return nil, nil
	}
	return s.rules.At(refOf(project)).Get(func() ([]tool.Rule, error) { return reader.Rules(ctx, project) })
}
