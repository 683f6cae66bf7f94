package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// resolvedGroup is one group principal in a project.
type resolvedGroup struct {
	// configured is the name that the configuration leads to, or led to. It is empty for an unlisted group.
	configured tool.GroupName
	// name is the one to write to.
	name     tool.GroupName
	entries  []tool.Group
	identity identity.Result
	// isFormer marks a group that the resource gave a role, and no longer names.
	isFormer bool
	// directory is what the tool says of the configured name, and directoryErr why it could not say.
	directory    foundGroup
	directoryErr error
}

// groupIdentity prefers the DN. Harbor's own ID changes when it imports a group again, and the DN decides who is in it.
func groupIdentity(group tool.Group) identity.Object {
	id := cmp.Or(strings.ToLower(string(group.Alias)), group.ID, string(group.Name))
	return identity.Object{ID: id, Name: string(group.Name), Created: group.Created}
}

func hasLastingID(group tool.Group) bool { return group.ID != "" || group.Alias != "" }

func (p *ProjectAccess) observeGroups(ctx context.Context) error {
	list, rest := p.request.List, p.List.groups
	names := list.GroupNames()
	resolved, err := tool.Each(names, func(name model.Group) (resolvedGroup, error) {
		return p.resolveListedGroup(ctx, name)
	})
	if err != nil {
		return err
	}
	for i, name := range names {
		target, group := access.Target{Principal: access.Group(name)}, resolved[i]
		p.groups[target.Principal] = group
		rest = rest.without(group.entries)
		hasRole := p.observe(target.Principal, mergeGroups(group.entries).Assignments)
		p.setStatus(target, p.groupStatus(name, group, hasRole))
	}
	for _, former := range p.formerGroups() {
		group := p.resolveFormerGroup(ctx, rest, former.configured)
		p.groups[former.principal] = group
		rest = rest.without(group.entries)
		p.observe(former.principal, mergeGroups(group.entries).Assignments)
	}
	if list.IsAuthoritative() {
		p.observeUnlistedGroups(rest)
	}
	return nil
}

// resolveGroup finds the entries of the group that state remembers under a configured name.
func (p *ProjectAccess) resolveGroup(among groupEntries, configured tool.GroupName) resolvedGroup {
	remembered := p.request.Stored.Members.Groups[configured]
	named := among.named(configured)
	withID := among.where(func(entry tool.Group) bool { return groupIdentity(entry).ID == remembered.ID })
	if len(named) > 0 && !hasLastingID(named[0]) {
		remembered = identity.Object{}
	}
	evidence := identity.Evidence{Name: string(configured), Named: groupEvidence(named, configured), WithID: groupEvidence(withID, "")}
	group := resolvedGroup{configured: configured, name: configured, identity: identity.Resolve(remembered, evidence)}
	switch group.identity.Outcome {
	case identity.New, identity.Same:
		group.entries = named
	case identity.Renamed:
		group.entries, group.name = withID, withID[0].Name
	case identity.Replaced, identity.Gone:
	}
	return group
}

// groupEvidence gives the entry under the name by which it was found, since a DN and a name can both be the group's.
func groupEvidence(entries []tool.Group, foundAs tool.GroupName) *identity.Object {
	if len(entries) == 0 {
		return nil
	}
	object := groupIdentity(entries[0])
	object.Name = cmp.Or(string(foundAs), object.Name)
	if entries[0].Alias != "" {
		// The same DN is the same group, whatever Harbor calls it.
		object.Created, object.Label = "", object.ID
	}
	return &object
}

func (p *ProjectAccess) resolveListedGroup(ctx context.Context, name model.Group) (resolvedGroup, error) {
	configured := p.session.GroupName(name)
	group := p.resolveGroup(p.List.groups, configured)
	group.directory, group.directoryErr = p.session.findGroup(ctx, configured)
	isKnown := len(group.entries) > 0 || p.wasObserved(access.Target{Principal: access.Group(name)})
	if group.directoryErr != nil && !isKnown {
		return group, fmt.Errorf("looking for the group %s: %w", configured, group.directoryErr)
	}
	if group.directoryErr == nil && group.directory.verdict == nil {
		group = group.withDirectory(p.List.groups)
	}
	return group, nil
}

// withDirectory goes by the look-up of the configured name where the entries' own names did not tell.
func (g resolvedGroup) withDirectory(among groupEntries) resolvedGroup {
	found, remembered := g.directory.Group, g.identity.Remember
	seen := groupEvidence([]tool.Group{found}, g.configured)
	switch {
	case !hasLastingID(found):
	case g.identity.Outcome == identity.Renamed && seen.ID == remembered.ID && found.Alias != "":
		// Only Harbor's label for the group has changed. The name still leads to its DN.
		g.identity.Outcome = identity.Same
	case len(g.entries) == 0:
		// Without a role here, only the look-up can show that the name has passed to another group.
		g.identity = identity.Resolve(remembered, identity.Evidence{Name: string(g.configured), Named: seen})
		if g.identity.Found() {
			g.entries = among.where(func(entry tool.Group) bool { return groupIdentity(entry).ID == seen.ID })
		}
	}
	return g
}

// resolveFormerGroup asks the directory only about a group whose ID an earlier release did not keep.
func (p *ProjectAccess) resolveFormerGroup(ctx context.Context, among groupEntries, configured tool.GroupName) resolvedGroup {
	group := p.resolveGroup(among, configured)
	group.isFormer = true
	if len(group.entries) > 0 || group.identity.Remember.ID != "" || len(among.all) == 0 {
		return group
	}
	group.directory, group.directoryErr = p.session.findGroup(ctx, configured)
	if group.directoryErr != nil {
		// The directory's outage must not stop a removal.
		tool.Warn(ctx, fmt.Sprintf("the group %s could not be looked up", configured),
			"If %s was renamed in the tool, it keeps its role in %s: %v.",
			configured, p.request.List.Key, group.directoryErr)
		return group
	}
	return group.withDirectory(among)
}

func (p *ProjectAccess) wasObserved(target access.Target) bool {
	return len(p.last.At(target)) > 0 || p.last.StatusOf(target) != ""
}

// groupStatus says what keeps a listed group from getting its role, if anything does.
func (p *ProjectAccess) groupStatus(name model.Group, group resolvedGroup, hasRole bool) access.Status {
	cannotHaveRole := errors.Is(group.directory.verdict, ErrNoGroup)
	switch {
	case group.identity.Unproven:
		return access.Unproven
	case hasRole:
		return ""
	case group.identity.Outcome == identity.Replaced:
		return access.Withheld
	case group.directoryErr != nil:
		return p.last.StatusOf(access.Target{Principal: access.Group(name)})
	case cannotHaveRole && p.request.List.Groups[name].People != nil:
		return access.ThroughPeople
	case cannotHaveRole:
		return access.Vanished
	}
	return ""
}

type formerGroup struct {
	principal  access.Principal
	configured tool.GroupName
}

// formerGroups lists those that the resource no longer names, and those that group_names no longer leads to.
func (p *ProjectAccess) formerGroups() (formers []formerGroup) {
	s := p.session
	named := tool.Map(p.request.List.GroupNames(), s.GroupName)
	for _, binding := range p.request.Previous {
		_, isListed := p.groups[binding.Principal]
		if !binding.Principal.IsGroup() || isListed {
			continue
		}
		configured := s.GroupName(model.Group(binding.Principal.Name))
		if binding.Principal.OnlyIn != "" {
			configured = tool.GroupName(binding.Principal.Name)
		}
		if !slices.Contains(named, configured) {
			named = append(named, configured)
			formers = append(formers, formerGroup{binding.Principal, configured})
		}
	}
	for _, configured := range tool.Without(model.SortedKeys(p.request.Stored.Members.Groups), named) {
		formers = append(formers, formerGroup{s.nativeGroup(configured), configured})
	}
	return formers
}

// RemappedGroups are bindings for the groups that state remembers, and that none of the list's names leads to any more.
// They count among the resource's previous bindings.
func (s *Session) RemappedGroups(list spec.MemberList, stored spec.ToolState) (bindings []access.Binding) {
	named := tool.Map(list.GroupNames(), s.GroupName)
	for _, configured := range tool.Without(model.SortedKeys(stored.Members.Groups), named) {
		bindings = append(bindings, access.Binding{Target: access.Target{Principal: s.nativeGroup(configured)}})
	}
	return bindings
}

func (p *ProjectAccess) observeUnlistedGroups(rest groupEntries) {
	unlisted := map[access.Principal][]tool.Group{}
	for _, principal := range p.hiddenPrincipals(model.GroupPrincipal) {
		if _, isNamed := p.groups[principal]; !isNamed {
			unlisted[principal] = nil
		}
	}
	for _, entry := range rest.all {
		principal := rest.principalOf(entry)
		if _, isTaken := p.groups[principal]; isTaken {
			principal = p.session.nativeGroup(entry.Name)
		}
		unlisted[principal] = append(unlisted[principal], entry)
	}
	for _, principal := range sortedPrincipals(unlisted) {
		merged := mergeGroups(unlisted[principal])
		p.groups[principal] = resolvedGroup{name: cmp.Or(merged.Name, tool.GroupName(principal.Name)), entries: unlisted[principal]}
		p.observe(principal, merged.Assignments)
	}
}

// groupsToRemember forgets a former group once it is seen to have no role, or has just lost it: Jira does not show
// the roles of an archived project.
func (p *ProjectAccess) groupsToRemember() map[tool.GroupName]identity.Object {
	groups := map[tool.GroupName]identity.Object{}
	for principal, group := range p.groups {
		mayHaveRole := (len(group.entries) > 0 || p.List.Hidden) && !slices.Contains(p.revokedGroups, principal)
		isFollowed := !group.isFormer && group.identity.Remember.ID != ""
		if group.configured != "" && (mayHaveRole || isFollowed) {
			groups[group.configured] = group.identity.Remember
		}
	}
	return groups
}

// CheckGroup refuses a listed group that must not have a role, and returns ErrNoGroup for one that cannot.
func (p *ProjectAccess) CheckGroup(ctx context.Context, field tool.Field, name model.Group) error {
	return p.session.CheckGroup(ctx, field, p.groups[access.Group(name)].name)
}

// PeopleIn lists who is in one of the project's groups, or returns tool.ErrUnsupported.
func (p *ProjectAccess) PeopleIn(ctx context.Context, group access.Principal) ([]access.Principal, error) {
	logins, err := p.session.PeopleIn(ctx, p.groups[group].name)
	return tool.Map(slices.DeleteFunc(slices.Clone(logins), p.session.IsSelf), p.session.PrincipalOf), err
}

func (p *ProjectAccess) warnOfGroups(ctx context.Context) {
	for _, name := range p.request.List.GroupNames() {
		p.warnOfGroup(ctx, name, p.groups[access.Group(name)])
	}
}

func (p *ProjectAccess) warnOfGroup(ctx context.Context, name model.Group, group resolvedGroup) {
	s, key, entry, found := p.session, p.request.List.Key, mergeGroups(group.entries), group.directory
	advice := func(theirs tool.GroupName) string {
		return fmt.Sprintf("write this in the provider's %s block:\n\n  group_names = { %q = %q }", s.Name, name, theirs)
	}
	hasMoved := entry.Alias != "" && found.Alias != "" && !entry.Alias.Is(found.Alias)
	isGone := errors.Is(found.verdict, tool.ErrNotFound)
	switch {
	case group.directoryErr != nil:
		tool.Warn(ctx, fmt.Sprintf("the group %s could not be looked up", name),
			"It is not known whether %s still exists: %v. Its role in %s stays as it is.",
			group.configured, group.directoryErr, key)
	case group.identity.Unproven:
		tool.Warn(ctx, fmt.Sprintf("the group %s may now be named %s", name, group.name),
			"Nothing but its ID shows that %s is the same group, so a role can be taken from it, but none is given. If "+
				"it is the same, %s", group.name, advice(group.name))
	case group.identity.Outcome == identity.Renamed:
		tool.Warn(ctx, fmt.Sprintf("the group %s is now named %s", name, group.name),
			"Its role in %s follows the group. To keep the name, %s", key, advice(group.name))
	case hasMoved:
		tool.Warn(ctx, fmt.Sprintf("the group %s has moved in the directory", name),
			"The role in %s belongs to %s, but the directory now has %s as %s, whose people get nothing. To move the role, %s",
			key, entry.Alias, name, found.Alias, advice(found.Alias))
	case group.identity.Outcome == identity.Replaced:
		tool.Warn(ctx, fmt.Sprintf("%s is another group", name),
			"The group that had a role in %s is gone, and the one that is now named %s may be someone else's, so it gets "+
				"none. "+
				"If it should, take the group out of the configuration, apply, and put it back.", key, group.configured)
	case isGone && (len(group.entries) > 0 || p.request.List.Groups[name].People == nil):
		tool.Warn(ctx, fmt.Sprintf("the group %s no longer exists", name),
			"The tool or its directory has no group %s, so nobody gets a role in %s through it. If it was renamed, map "+
				"the new name in group_names. "+
				"If not, take it out of the configuration.", group.configured, key)
	}
}
