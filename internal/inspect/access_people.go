package inspect

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// completeProfiles takes what one tool hides or lacks from the person's other accounts.
// What a tool does tell stays, so that two people who share a username can be told apart.
func completeProfiles(rows []AccessRow, accounts accountIndex) {
	for i := range rows {
		row := &rows[i]
		if row.Kind != model.UserPrincipal {
			continue
		}
		theirs := accounts.byUsername[model.Username(row.Subject)]
		row.Name = cmp.Or(row.Name, commonest(theirs, func(a tool.Account) string { return a.FullName }))
		row.Email = cmp.Or(row.Email, commonest(theirs, func(a tool.Account) string { return a.Email }))
		row.Organization = cmp.Or(row.Organization, theirs.organization())
	}
}

// attributeToGroups finds, among one project's rows, the direct memberships that stand in for a group's role.
// Gitea cannot give pay-devs a role, so dennis is a direct member there, while Bitbucket tells that he is in pay-devs.
func (in Inspector) attributeToGroups(ctx context.Context, key model.Key, rows []AccessRow) (unread gaps) {
	toolsOfGroup := map[string]model.Tools{}
	memberships := map[string][]*AccessRow{}
	var throughGroups []AccessRow
	for i, row := range rows {
		switch {
		case row.Via.Route == ViaMembership && row.Kind == model.GroupPrincipal:
			toolsOfGroup[row.Subject] = append(toolsOfGroup[row.Subject], row.Tool)
		case row.Via.Route == ViaMembership:
			memberships[row.Subject] = append(memberships[row.Subject], &rows[i])
		case row.Via.Route == ViaGroup && row.Role != model.NoRole:
			throughGroups = append(throughGroups, row)
		}
	}
	slices.SortFunc(throughGroups, compareRows)

	for _, through := range throughGroups {
		group := through.Via.Name
		direct := memberships[through.Subject]
		isMemberInOwnRight := slices.ContainsFunc(direct, func(row *AccessRow) bool {
			return toolsOfGroup[group].Has(row.Tool)
		})
		if isMemberInOwnRight || !toolsOfGroup[group].Has(through.Tool) {
			continue
		}
		for _, row := range direct {
			s := in.Session(row.Tool)
			if row.Via.Route != ViaMembership || !isSameRole(s.Roles, row.Role, through.Role) {
				continue
			}
			err := s.CheckGroup(ctx, notice.NoField, s.GroupName(model.Group(group)))
			_, isRefused := errors.AsType[*notice.Problem](err)
			if errors.Is(err, session.ErrNoGroup) {
				row.Via = through.Via
				row.Native += "; a direct member, since the group can have no role here"
			} else if err != nil && !isRefused {
				unread = append(unread, gap{project: key, tool: row.Tool, part: partGroupPeople, name: group, err: err})
			}
		}
	}
	return unread
}
