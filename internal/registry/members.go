package registry

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// AddMemberList enters a member list, or one of the resources that are a list of one.
func (r *Registry) AddMemberList(ctx context.Context, list spec.MemberList) error {
	defer r.lock()()
	var err error
	switch list.Single {
	case spec.MemberResource:
		err = r.addSingleMember(ctx, list.Member(list.Everyone()[0]))
	case spec.GroupResource:
		name := list.GroupNames()[0]
		err = r.addSingleGroup(ctx, spec.Group{Key: list.Key, Name: name, Role: list.Groups[name].Role, Tools: list.Tools})
	case spec.RepositoryMemberResource:
		err = r.addRepositoryMember(ctx, list.RepositoryMembers()[0])
	default:
		err = r.addAuthoritativeList(ctx, list)
	}
	return cmp.Or(r.checkOneStyle(list.Key), err)
}

func overlap(a, b model.Tools) bool { return len(a.Within(b)) > 0 }

func (r *Registry) addSingleMember(ctx context.Context, member spec.Member) error {
	p := r.project(member.Key)
	p.hasSingleMembers = true
	other, isTwin := p.members[member.Username]
	switch {
	case !isTwin, p.list != nil:
	case other.Role != member.Role:
		return notice.Refuse(notice.FieldRole, "Two roles for one user",
			"%s is given both %s and %s in %s. A member has exactly one role: keep one of the two devops_project_member "+
				"resources.",
			member.Username, other.Role, member.Role, member.Key)
	case !overlap(other.Tools, member.Tools):
	case other.ExpiresAt != member.ExpiresAt:
		return notice.Refuse(notice.FieldExpiresAt, "Two dates for one membership",
			"%s is declared twice, with different expires_at. Keep one of the two devops_project_member resources.",
			member.ID())
	default:
		warnOfTwin(ctx, member.Object())
	}
	return r.addMember(member)
}

func (r *Registry) addSingleGroup(ctx context.Context, group spec.Group) error {
	p := r.project(group.Key)
	for _, other := range p.groups {
		if !other.Name.Is(group.Name) || !overlap(other.Tools, group.Tools) {
			continue
		}
		if other.Role != group.Role {
			return notice.Refuse(notice.FieldRole, "Two roles for one group",
				"%s is given both %s and %s in %s. Keep one of the two devops_project_group resources.",
				group.Name, other.Role, group.Role, group.Key)
		}
		warnOfTwin(ctx, group.Object())
	}
	p.groups = append(p.groups, group)
	return r.addDependent(group.Key, group.Object(), group.Tools)
}

func (r *Registry) addRepositoryMember(ctx context.Context, member spec.RepositoryMember) error {
	members := r.project(member.Key).repositoryMembers
	if other, isTwin := members[member.ID()]; isTwin {
		if other != member {
			return notice.Refuse(notice.FieldRole, "Two resources for one repository member",
				"%s is declared twice, with different roles or dates. Keep one of the two devops_repository_member resources.",
				member.ID())
		}
		warnOfTwin(ctx, member.Object())
	}
	members[member.ID()] = member
	return r.addDependent(member.Key, member.Object(), model.Tools{member.Repository.Tool})
}

// HasRepositoryMember reports whether a devops_repository_member with that ID has been planned.
func (r *Registry) HasRepositoryMember(member spec.RepositoryMember) bool {
	defer r.lock()()
	_, isPlanned := r.project(member.Key).repositoryMembers[member.ID()]
	return isPlanned
}

func (r *Registry) addAuthoritativeList(ctx context.Context, list spec.MemberList) error {
	p := r.project(list.Key)
	object := "member list of " + string(list.Key)
	if other := p.list; other != nil {
		sameMembers := maps.Equal(other.Members, list.Members) && maps.Equal(other.ExpiresAt, list.ExpiresAt)
		if !sameMembers || !other.SameGroups(list) || !other.SameRepositories(list) {
			return notice.Refuse(notice.FieldProject, "Two member lists for one project",
				"%s has two devops_project_members resources, and each would remove the other's members. Merge them into one.",
				list.Key)
		}
		if overlap(other.Tools, list.Tools) {
			warnOfTwin(ctx, object)
		}
	}
	p.list = &list
	for _, username := range model.SortedKeys(list.Members) {
		if err := r.addMember(list.Member(username)); err != nil {
			return err
		}
	}
	if len(list.Groups) == 0 {
		return nil
	}
	for _, name := range list.GroupNames() {
		for _, username := range list.Groups[name].People {
			person := r.user(username)
			person.peopleOf = append(person.peopleOf, fmt.Sprintf("%s in %s", name, list.Key))
			r.warnOfLeaverInGroup(ctx, username)
		}
	}
	return r.addDependent(list.Key, object, list.Tools)
}

// checkOneStyle refuses an authoritative list beside single resources for the same thing.
func (r *Registry) checkOneStyle(key model.Key) error {
	p := r.project(key)
	refuse := func(kind, list string, single spec.ResourceType) error {
		return notice.Refuse(notice.FieldProject, "Two kinds of "+kind+" resource for one project",
			"%s has both %s and %s, and the first would remove what the second adds. Keep one kind.", key, list, single)
	}
	switch {
	case p.list == nil:
		return nil
	case p.hasSingleMembers:
		return refuse("member", "devops_project_members", spec.MemberResource)
	case p.list.Groups != nil && len(p.groups) > 0:
		return refuse("group", "a member list with groups", spec.GroupResource)
	case p.list.Repositories != nil && len(p.repositoryMembers) > 0:
		return refuse("repository member", "a member list with repositories", spec.RepositoryMemberResource)
	}
	return nil
}

func (r *Registry) addMember(member spec.Member) error {
	r.project(member.Key).members[member.Username] = member
	r.user(member.Username).memberships[member.Key] = member
	return r.checkTools(member)
}

func checkMemberTools[K ~string](r *Registry, members map[K]spec.Member) error {
	for _, name := range model.SortedKeys(members) {
		if err := r.checkTools(members[name]); err != nil {
			return err
		}
	}
	return nil
}

// checkTools refuses a member whose tools go beyond those of its project or user.
func (r *Registry) checkTools(member spec.Member) error {
	fitting, narrower := member.Tools, ""
	if tools := r.user(member.Username).tools(); tools != nil && len(member.Tools.Without(tools)) > 0 {
		fitting, narrower = fitting.Within(tools), "the user "+string(member.Username)
	}
	if tools := r.project(member.Key).tools; tools != nil && len(member.Tools.Without(tools)) > 0 {
		fitting, narrower = fitting.Within(tools), "the project "+string(member.Key)
	}
	if narrower == "" {
		return nil
	}
	advice := "They have no tool in common: widen the tools of the project or the user."
	if len(fitting) > 0 {
		advice = "In the member resource, write:\n\n  " + fitting.Line()
	}
	return notice.Refuse(notice.FieldTools, "A member's tools go beyond its project or user",
		"The membership %s covers %s, but %s does not cover all of these. %s", member.ID(), member.Tools, narrower, advice)
}
