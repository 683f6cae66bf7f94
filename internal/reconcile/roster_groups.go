package reconcile

import (
	"context"
	"errors"
	"maps"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// groupsAsListed files a listed group under the roster's name for it, which can be another spelling, or its DN.
func groupsAsListed(r session.Roster, listed spec.MemberList) map[model.Group]tool.Group {
	groups := r.Unlisted(listed.GroupNames()).EveryGroup()
	for name := range listed.Groups {
		if held := r.Group(name); len(held.Assignments) > 0 {
			groups[name] = held
		}
	}
	return groups
}

// readGroups words what each group holds in one tool, if the roster manages groups.
func readGroups(ctx context.Context, l *session.Session, r session.Roster, listed spec.MemberList, last map[model.Group]string) (map[model.Group]string, error) {
	if listed.Groups == nil {
		return nil, nil
	}
	groups := map[model.Group]string{}
	for name, group := range groupsAsListed(r, listed) {
		groups[name] = session.Describe(group.Assignments)
	}
	if r.Hidden {
		maps.Copy(groups, last)
	}
	for _, name := range listed.GroupNames() {
		if len(r.Group(name).Assignments) > 0 {
			continue
		}
		err := l.CheckGroup(ctx, notice.FieldGroups, name)
		_, refused := errors.AsType[*notice.Problem](err)
		switch {
		case errors.Is(err, session.ErrNoGroup) && listed.Groups[name].People != nil:
			groups[name] = spec.ThroughPeople
		case err != nil && !refused && !errors.Is(err, session.ErrNoGroup):
			return nil, err
		case groups[name] == "" || groups[name] == spec.ThroughPeople:
			groups[name] = spec.NoAccess
		}
	}
	return groups, nil
}

// planGroups says for each group and tool whether the group gets the role, or its people do.
func (p *Reconciler) planGroups(ctx context.Context, change spec.MemberListChange) (spec.GroupAccess, error) {
	wanted := spec.GroupAccess{}
	if change.After == nil || len(change.After.Groups) == 0 {
		return wanted, nil
	}
	listed := *change.After
	parts, failed := session.Across(ctx, p.Set, listed.Tools, func(ctx context.Context, l *session.Session) (map[model.Group]string, error) {
		return p.planGroupsIn(ctx, l, change)
	})
	for _, name := range model.ToolsOf(failed) {
		// State may tell all that is needed of a tool that is down.
		if l := p.Session(name); l.IsDown(ctx) {
			if part, err := p.planGroupsIn(ctx, l, change); err == nil {
				parts[name] = part
				delete(failed, name)
			}
		}
	}
	for name, part := range parts {
		addPart(wanted, name, part)
	}
	return wanted, failed.Reading(listed.Object())
}

func (p *Reconciler) planGroupsIn(ctx context.Context, l *session.Session, change spec.MemberListChange) (map[model.Group]string, error) {
	listed, wanted := *change.After, map[model.Group]string{}
	for _, name := range listed.GroupNames() {
		group, held := listed.Groups[name], change.Held.Groups[name][l.Name]
		var err error
		switch {
		case held == spec.ThroughPeople:
			err = session.ErrNoGroup
		case spec.Holds(held) && change.Before.Groups[name].Role != model.NoRole:
			err = checkHeldGroup(ctx, l, change, name)
		case l.IsDown(ctx):
			return nil, tool.ErrUnsupported
		default:
			err = l.CheckGroup(ctx, notice.FieldGroups, name)
		}
		switch {
		case err == nil:
			repairs := change.Before != nil && change.Before.Groups[name].Role == group.Role
			wanted[name] = p.planGroupRole(ctx, l, spec.Group{Key: listed.Key, Name: name, Role: group.Role, Tools: listed.Tools}, held, repairs)
		case !errors.Is(err, session.ErrNoGroup):
			return nil, err
		case group.People != nil:
			wanted[name] = spec.ThroughPeople
		default:
			return nil, notice.Refuse(notice.FieldGroups, "A group needs its people",
				"%s: %v. Give its people, who then become direct members there, or map its name in the provider's group_names:\n\n  %q = { role = %q, people = [...] }",
				l.Name, err, name, group.Role)
		}
	}
	return wanted, nil
}

// checkHeldGroup refuses only a group that must have no role, and only if it gains or is newly mapped. The apply finds out the rest.
func checkHeldGroup(ctx context.Context, l *session.Session, change spec.MemberListChange, name model.Group) error {
	gains := !holdsAtLeast(l, change.Held.Groups[name][l.Name], seat{role: change.After.Groups[name].Role})
	remapped := len(l.FormerGroups(change.Memory.Groups[l.Name], change.Before.GroupNames())) > 0
	if (!gains && !remapped) || l.IsDown(ctx) {
		return nil
	}
	if problem, refused := errors.AsType[*notice.Problem](l.CheckGroup(ctx, notice.FieldGroups, name)); refused {
		return problem
	}
	return nil
}
