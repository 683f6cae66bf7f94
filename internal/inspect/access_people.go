package inspect

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// completeProfiles takes what one tool hides or lacks from the person's other accounts.
// What a tool does tell stays, so that two people who share a username can be told apart.
func completeProfiles(rows []Way, accounts map[model.Username]accountsByTool) {
	for i := range rows {
		row := &rows[i]
		if row.Kind != model.UserPrincipal {
			continue
		}
		theirs := accounts[model.Username(row.Subject)]
		row.Name = cmp.Or(row.Name, commonest(theirs, func(a tool.Account) string { return a.FullName }))
		row.Email = cmp.Or(row.Email, commonest(theirs, func(a tool.Account) string { return a.Email }))
		row.Organization = cmp.Or(row.Organization, commonest(theirs, func(a tool.Account) string { return model.ValueOf(a.Organization) }))
	}
}

// attributeToGroups finds, among one project's rows, the direct memberships that stand in for a group's role.
// Gitea cannot give pay-devs a role, so dennis is a direct member there, while Bitbucket tells that he is in pay-devs.
func (e Inspector) attributeToGroups(ctx context.Context, key model.Key, rows []Way) (gaps findings) {
	groupTools := map[string]model.Tools{}
	memberships := map[string][]*Way{}
	var throughGroups []Way
	for i, row := range rows {
		switch {
		case row.Via == viaMembership && row.Kind == model.GroupPrincipal:
			groupTools[row.Subject] = append(groupTools[row.Subject], row.Tool)
		case row.Via == viaMembership:
			memberships[row.Subject] = append(memberships[row.Subject], &rows[i])
		case strings.HasPrefix(row.Via, viaGroup) && row.Role != model.NoRole:
			throughGroups = append(throughGroups, row)
		}
	}
	slices.SortFunc(throughGroups, compareWays)

	for _, through := range throughGroups {
		group := strings.TrimPrefix(through.Via, viaGroup)
		direct := memberships[through.Subject]
		inOwnRight := slices.ContainsFunc(direct, func(row *Way) bool { return slices.Contains(groupTools[group], row.Tool) })
		if inOwnRight || !slices.Contains(groupTools[group], through.Tool) {
			continue
		}
		for _, row := range direct {
			if row.Via != viaMembership || row.Role != through.Role {
				continue
			}
			err := e.Session(row.Tool).CheckGroup(ctx, notice.NoField, e.Session(row.Tool).GroupName(model.Group(group)))
			_, refused := errors.AsType[*notice.Problem](err)
			switch {
			case errors.Is(err, session.ErrNoGroup):
				row.Via = through.Via
				row.Native += "; a direct member, since the group can have no role here"
			case err != nil && !refused:
				gaps.add(key, row.Tool, Unreadable, "group "+group, "%v", err)
			}
		}
	}
	return gaps
}
