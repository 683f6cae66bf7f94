package session

import (
	"cmp"
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// AccessRequest says whose access to a project one resource needs to know.
type AccessRequest struct {
	// List is the configuration that is to apply. In a tool that the resource leaves, it has no entries.
	List spec.MemberList
	// Previous are the bindings that the resource wanted before.
	Previous []access.Binding
	// Stored is what the resource remembers of this tool.
	Stored spec.ToolState
	Today  model.Date
}

// ProjectAccess is the access to one project as one resource sees it: each account, group and repository under the name
// that the configuration has for it, whatever the tool calls it now.
//
// Its reads and its writes may each go side by side, but not both at once.
type ProjectAccess struct {
	// List has the members by the tool's present names.
	List MemberList
	// Observed is what Diff compares with.
	Observed access.Observed

	session *Session
	request AccessRequest
	// last is the resource's earlier observation.
	last access.Index

	users        map[access.Principal]resolvedUser
	groups       map[access.Principal]resolvedGroup
	repositories map[string]resolvedRepository
	// grants has the repository permissions that were read, by Binding.Grant.
	grants map[string]tool.Grant
	// revokedGroups have lost their roles through Apply.
	revokedGroups []access.Principal
}

// ReadAccess resolves every name in the request, and reads what each has.
func (s *Session) ReadAccess(ctx context.Context, request AccessRequest) (*ProjectAccess, error) {
	request.Stored = request.Stored.On(s.URL)
	list, err := s.ResolveMemberList(ctx, request.List.Key, request.Stored.Project)
	if err != nil {
		return nil, err
	}
	p := &ProjectAccess{
		List: list, session: s, request: request, last: request.Stored.Members.Observed.Index(),
		users:        map[access.Principal]resolvedUser{},
		groups:       map[access.Principal]resolvedGroup{},
		repositories: map[string]resolvedRepository{},
		grants:       map[string]tool.Grant{},
	}
	p.Observed.Status = p.projectStatus()
	// Groups go first: where a group can have no role, its people need one of their own.
	for _, step := range []func(context.Context) error{p.observeGroups, p.observeUsers, p.observeRepositories} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *ProjectAccess) projectStatus() access.ProjectStatus {
	switch list := p.List; {
	case list.IsReplaced() && !p.session.ProjectClaim(p.request.List.Key).WillCreate:
		return access.OtherProject
	case !list.Exists():
		return access.NoProject
	case list.Identity.Unproven:
		return access.UnprovenProject
	case list.Hidden:
		return access.Hidden
	case list.SyncedBy != "":
		return access.Synced
	}
	return access.Readable
}

// observe adds what a principal has in the project. Where the tool hides its members, that is what they last had.
func (p *ProjectAccess) observe(principal access.Principal, assignments []tool.Assignment) (hasAny bool) {
	target := access.Target{Principal: principal}
	bindings := BindingsOf(target, assignments)
	if p.List.Hidden {
		bindings = p.last.At(target)
	}
	for _, binding := range bindings {
		binding.Formerly = p.formerRoleOf(binding)
		p.Observed.Bindings = append(p.Observed.Bindings, binding)
	}
	return len(bindings) > 0
}

// formerRoleOf is the role that a level which fits none was when it was last observed, if it is still that level.
func (p *ProjectAccess) formerRoleOf(binding access.Binding) model.Role {
	if binding.Role != model.NoRole {
		return model.NoRole
	}
	for _, last := range p.last.At(binding.Target) {
		if last.Native == binding.Native && !last.Modified {
			return cmp.Or(last.Role, last.Formerly)
		}
	}
	return model.NoRole
}

func (p *ProjectAccess) setStatus(target access.Target, status access.Status) {
	if status != "" {
		p.Observed.Statuses = append(p.Observed.Statuses, access.TargetStatus{Target: target, Status: status})
	}
}

// hiddenPrincipals lists those of one kind who last had something, where the tool hides its members now.
func (p *ProjectAccess) hiddenPrincipals(kind model.PrincipalKind) (principals []access.Principal) {
	if !p.List.Hidden {
		return nil
	}
	for _, binding := range p.request.Stored.Members.Observed.Bindings {
		if binding.Principal.Kind == kind && binding.Scope.IsProject() {
			principals = append(principals, binding.Principal)
		}
	}
	slices.SortFunc(principals, access.Principal.Compare)
	return slices.Compact(principals)
}

// State is what the resource keeps of this reading.
func (p *ProjectAccess) State() spec.ToolState {
	state := p.request.Stored
	state.Unreachable = false
	state.Project = p.List.Identity.Remember
	state.Members = spec.MembersState{
		Observed:        p.Observed,
		AllRepositories: p.request.List.Authority().Repositories,
		Accounts:        p.accountsToRemember(),
		Outsiders:       p.outsidersToRemember(),
		Groups:          p.groupsToRemember(),
		Repositories:    p.repositoriesToRemember(),
		Owed:            state.Members.Owed,
	}
	return state
}

// NameLeadsElsewhere reports whether the project, an account, a group or a repository was found only through state.
func (p *ProjectAccess) NameLeadsElsewhere() bool {
	// After a restore, the project that this resource remembers can be back, and its devops_project know only a later one.
	claimed := p.session.ProjectClaim(p.request.List.Key).Object
	isNotClaimed := p.List.Exists() && claimed.ID != "" && claimed.ID != p.List.Identity.Remember.ID
	elsewhere := p.List.Identity.NameLeadsElsewhere() || isNotClaimed
	for _, user := range p.users {
		elsewhere = elsewhere || user.identity.NameLeadsElsewhere()
	}
	for _, group := range p.groups {
		elsewhere = elsewhere || group.identity.NameLeadsElsewhere()
	}
	for _, repository := range p.repositories {
		elsewhere = elsewhere || repository.identity.NameLeadsElsewhere()
	}
	return elsewhere
}

// WarnOfIdentities tells of each name that no longer leads where it did.
func (p *ProjectAccess) WarnOfIdentities(ctx context.Context) {
	key := p.request.List.Key
	p.session.WarnOfProjectIdentity(ctx, key, p.List.Location)
	if p.Observed.Status == access.OtherProject {
		WarnOfOtherProject(ctx, key, p.List.CheckExists())
	}
	p.warnOfUsers(ctx)
	p.warnOfGroups(ctx)
	p.warnOfRepositories(ctx)
}
