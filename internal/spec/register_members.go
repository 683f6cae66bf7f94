package spec

import (
	"cmp"
	"context"
	"maps"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
)

func (d *Register) Member(ctx context.Context, member Member) error {
	defer d.lock()()
	d.single[member.Key] = true
	if err := d.oneStyle(member.Key); err != nil {
		return err
	}
	other, twice := d.byProject[member.Key][member.Username]
	overlap := len(other.Tools.Within(member.Tools)) > 0
	switch {
	case twice && other.Role != member.Role:
		return notice.Refuse(notice.FieldRole, "Two roles for one user",
			"%s is given both %s and %s in %s. A member holds exactly one role: keep one of the two devops_project_member resources.",
			member.Username, other.Role, member.Role, member.Key)
	case overlap && other.ExpiresAt != member.ExpiresAt:
		return notice.Refuse(notice.FieldExpiresAt, "Two dates for one membership",
			"%s is declared twice, with different expires_at. Keep one of the two devops_project_member resources.", member.ID())
	case overlap:
		warnOfTwin(ctx, member.Object())
	}
	return d.add(member)
}

func (d *Register) Roster(ctx context.Context, roster MemberList) error {
	defer d.lock()()
	other, twice := d.rosters[roster.Key]
	if twice && (!maps.Equal(other.Members, roster.Members) || !maps.Equal(other.ExpiresAt, roster.ExpiresAt) || !other.SameGroups(roster)) {
		return notice.Refuse(notice.FieldProject, "Two rosters for one project",
			"%s has two devops_project_members resources, and each would remove the other's members. Merge them into one.", roster.Key)
	}
	if len(other.Tools.Within(roster.Tools)) > 0 {
		warnOfTwin(ctx, "roster of "+string(roster.Key))
	}
	d.rosters[roster.Key] = roster
	if err := d.oneStyle(roster.Key); err != nil {
		return err
	}
	for _, username := range model.SortedKeys(roster.Members) {
		if err := d.add(roster.Member(username)); err != nil {
			return err
		}
	}
	if len(roster.Groups) == 0 {
		return nil
	}
	return d.addToProject(roster.Key, "roster of "+string(roster.Key), roster.Tools)
}

func (d *Register) Group(ctx context.Context, group Group) error {
	defer d.lock()()
	for _, other := range d.groups[group.Key] {
		switch {
		case !other.Name.Is(group.Name) || len(other.Tools.Within(group.Tools)) == 0:
		case other.Role != group.Role:
			return notice.Refuse(notice.FieldRole, "Two roles for one group",
				"%s is given both %s and %s in %s. Keep one of the two devops_project_group resources.", group.Name, other.Role, group.Role, group.Key)
		default:
			warnOfTwin(ctx, group.Object())
		}
	}
	d.groups[group.Key] = append(d.groups[group.Key], group)
	return cmp.Or(d.oneStyle(group.Key), d.addToProject(group.Key, group.Object(), group.Tools))
}

func (d *Register) oneStyle(key model.Key) error {
	roster, owned := d.rosters[key]
	switch {
	case owned && d.single[key]:
		return notice.Refuse(notice.FieldProject, "Two kinds of member resource for one project",
			"%s has both devops_project_members and devops_project_member, and the first would remove what the second adds. Keep one kind.", key)
	case roster.Groups != nil && len(d.groups[key]) > 0:
		return notice.Refuse(notice.FieldProject, "Two kinds of group resource for one project",
			"%s has both a roster with groups and devops_project_group, and the first would remove what the second adds. Keep one kind.", key)
	}
	return nil
}

func (d *Register) add(member Member) error {
	if d.byProject[member.Key] == nil {
		d.byProject[member.Key] = map[model.Username]Member{}
	}
	if d.byUser[member.Username] == nil {
		d.byUser[member.Username] = map[model.Key]Member{}
	}
	d.byProject[member.Key][member.Username], d.byUser[member.Username][member.Key] = member, member
	return d.follows(member)
}

func followAll[K ~string](d *Register, members map[K]Member) error {
	for _, name := range model.SortedKeys(members) {
		if err := d.follows(members[name]); err != nil {
			return err
		}
	}
	return nil
}

// follows refuses a member whose tools go beyond those of its project or user.
func (d *Register) follows(member Member) error {
	fitting, owner := member.Tools, ""
	if tools := d.toolsOf(member.Username); tools != nil && len(member.Tools.Without(tools)) > 0 {
		fitting, owner = fitting.Within(tools), "the user "+string(member.Username)
	}
	if tools, declared := d.projectTools[member.Key]; declared && len(member.Tools.Without(tools)) > 0 {
		fitting, owner = fitting.Within(tools), "the project "+string(member.Key)
	}
	if owner == "" {
		return nil
	}
	way := "They have no tool in common: widen the tools of the project or the user."
	if len(fitting) > 0 {
		way = "In the member resource, write:\n\n  " + fitting.Line()
	}
	return notice.Refuse(notice.FieldTools, "A member's tools go beyond its project or user",
		"The membership %s covers %s, but %s does not cover all of these. %s", member.ID(), member.Tools, owner, way)
}
