package inspect

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// checkGroups compares the expected groups with the tool. It returns those that cannot have a role here, so that their
// people are direct members.
func (t *toolAudit) checkGroups(ctx context.Context) (throughPeople []model.Group) {
	for group, wanted := range t.expected.Groups[t.key] {
		entry := t.list.Group(group)
		hasRole := len(entry.Assignments) > 0
		if hasRole {
			t.checkGroupRole(group, entry, wanted.Role)
			t.checkGroupPeople(group, entry, wanted.People)
		}
		found, err := t.session.LookUpGroup(ctx, t.session.GroupName(group))
		_, isRefused := errors.AsType[*notice.Problem](err)
		cannotHaveRole := errors.Is(err, session.ErrNoGroup)
		isGone := cannotHaveRole && errors.Is(err, tool.ErrNotFound)
		switch {
		case err != nil && !isRefused && !cannotHaveRole:
			t.groupGaps = append(t.groupGaps, gap{project: t.key, tool: t.session.Name, part: partGroupPeople, name: string(group), err: err})
		case isGone && (hasRole || wanted.People == nil):
			t.report(MissingGroup, string(group),
				"the tool or its directory has no such group, so nobody is a %s through it. If it was renamed, map it in "+
					"group_names", wanted.Role)
		case hasRole:
			t.checkGroupHasNotMoved(group, entry, found)
		case cannotHaveRole:
			throughPeople = append(throughPeople, group)
		default:
			t.report(MissingGroup, string(group), "holds nothing, and is expected as %s%s", wanted.Role, t.renameHint(found))
		}
	}
	return throughPeople
}

// checkGroupHasNotMoved compares DNs. After pay-devs moves to another OU, Harbor's role stays with the old DN.
func (t *toolAudit) checkGroupHasNotMoved(group model.Group, entry, found tool.Group) {
	if entry.Alias != "" && found.Alias != "" && !entry.Alias.Is(found.Alias) {
		t.report(MissingGroup, string(group),
			"has moved in the directory: the role belongs to %s, and the people of %s get nothing",
			entry.Alias, found.Alias)
	}
}

// renameHint names the entry that is the same group under another name, if there is one.
func (t *toolAudit) renameHint(found tool.Group) string {
	for _, name := range model.SortedKeys(t.list.Groups) {
		entry := t.list.Groups[name]
		hasSameID := found.ID != "" && found.ID == entry.ID
		hasSameDN := found.Alias != "" && found.Alias.Is(entry.Alias)
		if hasSameID || hasSameDN {
			return fmt.Sprintf("; it was renamed, and has a role as %s, which group_names can map", entry.Name)
		}
	}
	return ""
}

func (t *toolAudit) checkGroupRole(group model.Group, entry tool.Group, wanted model.Role) {
	bindings := t.withoutCoveredUnmanaged(session.BindingsOf(access.Target{}, entry.Assignments), nil)
	if !t.hasRole(bindings, wanted) || t.exceeds(bindings, wanted) {
		t.report(UnexpectedRole, string(group), "the group holds %s, and is expected as %s", access.DescribeAll(bindings), wanted)
	}
}

// checkGroupPeople takes nil for people who are not given.
func (t *toolAudit) checkGroupPeople(group model.Group, entry tool.Group, wanted []model.Username) {
	for _, login := range t.details[t.session.Name].groupPeople[entry.Name] {
		username := t.session.Username(login)
		if _, isListed := slices.BinarySearch(wanted, username); isListed {
			continue
		}
		if end := t.endOf(username); end.HasCome(t.today) {
			t.report(Overdue, string(username), "is in the group %s, though their access ended on %s", group, end)
		} else if wanted != nil {
			t.report(UnexpectedMember, string(username), "is in the group %s, and is not among its expected people", group)
		}
	}
}

// inheritedRoles goes by who the tool says is in each group, or else by the expected people.
func (t *toolAudit) inheritedRoles() map[model.Username][]access.Binding {
	inherited := map[model.Username][]access.Binding{}
	add := func(usernames []model.Username, entry tool.Group) {
		for _, username := range usernames {
			inherited[username] = append(inherited[username], session.BindingsOf(access.Target{}, entry.Assignments)...)
		}
	}
	people := t.details[t.session.Name].groupPeople
	for _, entry := range t.list.Groups {
		add(tool.Map(people[entry.Name], t.session.Username), entry)
	}
	for group, wanted := range t.expected.Groups[t.key] {
		entry := t.list.Group(group)
		if _, toolTells := people[entry.Name]; !toolTells {
			add(wanted.People, entry)
		}
	}
	return inherited
}
