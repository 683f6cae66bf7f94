package session

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// resolvedRepository is one repository of a project.
type resolvedRepository struct {
	tool.CodeRepository
	// identity is the zero value for a repository that the resource does not name.
	identity identity.Result
}

func (r resolvedRepository) exists() bool { return r.ID != "" }

func repositoryEvidence(repositories []tool.CodeRepository, test func(tool.CodeRepository) bool) (tool.CodeRepository, *identity.Object) {
	i := slices.IndexFunc(repositories, test)
	if i < 0 {
		return tool.CodeRepository{}, nil
	}
	found := repositories[i]
	// A repository's admins rename it at will, and must not shed a role that way. So the ID stands where nothing else is shown.
	return found, &identity.Object{ID: found.ID, Name: found.Name, Created: found.Created, Label: found.ID}
}

// repositoryTargets lists the repository roles that the resource names in this tool, now or before.
func (p *ProjectAccess) repositoryTargets() (targets []access.Target) {
	desired := p.session.DesiredBindings(&p.request.List, p.Observed.Index(), p.request.Today)
	for _, binding := range slices.Concat(desired, p.request.Previous) {
		if binding.Scope.Repository != "" {
			targets = append(targets, binding.Target)
		}
	}
	slices.SortFunc(targets, access.Target.Compare)
	return slices.Compact(targets)
}

// observeRepositories sends no request for a resource that has no repository members.
func (p *ProjectAccess) observeRepositories(ctx context.Context) error {
	source, hasRepositories := p.session.Tool.(tool.RepositoryMembers)
	readsAll := p.request.List.Authority().Repositories
	if !hasRepositories || !p.List.Exists() {
		return nil
	}
	targets := p.repositoryTargets()
	if len(targets) == 0 && !readsAll {
		return nil
	}
	if err := p.resolveRepositories(ctx, source, targets); err != nil {
		return err
	}
	names := model.SortedKeys(p.repositories)
	members, err := tool.Each(names, func(name string) ([]tool.Member, error) {
		if !p.repositories[name].exists() {
			return nil, nil
		}
		return source.RepositoryMembers(ctx, p.List.Name, p.repositories[name].CodeRepository)
	})
	if err != nil {
		return err
	}
	for i, name := range names {
		for _, member := range members[i] {
			p.observeRepositoryMember(access.Scope{Repository: name}, member, targets)
		}
	}
	observed := p.Observed.Index()
	for _, target := range targets {
		p.setStatus(target, p.repositoryStatus(target, observed))
	}
	return nil
}

// codeRepositories reads the project's repositories once a run. It reads again for one that is missing, which a resource
// of another provider may have created since.
func (p *ProjectAccess) codeRepositories(ctx context.Context, source tool.RepositoryMembers, targets []access.Target) ([]tool.CodeRepository, error) {
	cached, isFresh := p.session.repositories.At(refOf(p.List.Name)), false
	read := func() ([]tool.CodeRepository, error) {
		isFresh = true
		return source.CodeRepositories(ctx, p.List.Name)
	}
	all, err := cached.Get(read)
	isMissing := func(target access.Target) bool {
		return !slices.ContainsFunc(all, func(found tool.CodeRepository) bool {
			return strings.EqualFold(found.Name, target.Scope.Repository)
		})
	}
	if err != nil || isFresh || !slices.ContainsFunc(targets, isMissing) {
		return all, err
	}
	cached.Forget()
	return cached.Get(read)
}

func (p *ProjectAccess) resolveRepositories(ctx context.Context, source tool.RepositoryMembers, targets []access.Target) error {
	all, err := p.codeRepositories(ctx, source, targets)
	if err != nil {
		return err
	}
	claimed := map[string]bool{}
	for _, target := range targets {
		name := target.Scope.Repository
		if _, isResolved := p.repositories[name]; isResolved {
			continue
		}
		if p.repositories[name], err = p.resolveRepository(ctx, source, all, name); err != nil {
			return err
		}
		claimed[p.repositories[name].ID] = true
	}
	if !p.request.List.Authority().Repositories {
		return nil
	}
	for _, repository := range all {
		name := strings.ToLower(repository.Name)
		if _, isTaken := p.repositories[name]; isTaken {
			// The repository that the configuration means by that name is another.
			name = fmt.Sprintf("%s (ID %s)", name, repository.ID)
		}
		if !claimed[repository.ID] {
			p.repositories[name] = resolvedRepository{CodeRepository: repository}
		}
	}
	return nil
}

func (p *ProjectAccess) resolveRepository(ctx context.Context, source tool.RepositoryMembers, all []tool.CodeRepository, name string) (resolvedRepository, error) {
	remembered := p.request.Stored.Members.Repositories[name]
	hasID := func(repository tool.CodeRepository) bool { return repository.ID == remembered.ID }
	named, namedObject := repositoryEvidence(all, func(repository tool.CodeRepository) bool {
		return strings.EqualFold(repository.Name, name)
	})
	withID, idObject := repositoryEvidence(all, hasID)
	hasLeftProject := idObject == nil && remembered.ID != ""
	if hasLeftProject {
		moved, err := source.CodeRepositoryByID(ctx, remembered.ID)
		if tool.IgnoreAbsent(err) != nil {
			return resolvedRepository{}, err
		}
		withID, idObject = repositoryEvidence([]tool.CodeRepository{moved}, hasID)
	}
	result := identity.Resolve(remembered, identity.Evidence{Name: name, Named: namedObject, WithID: idObject})
	switch result.Outcome {
	case identity.New:
		return resolvedRepository{CodeRepository: named, identity: result}, nil
	case identity.Same, identity.Renamed:
		// It is another team's repository now. A role there can be taken, but none is given.
		result.Unproven = hasLeftProject
		return resolvedRepository{CodeRepository: withID, identity: result}, nil
	default:
		return resolvedRepository{identity: result}, nil
	}
}

func (p *ProjectAccess) observeRepositoryMember(scope access.Scope, member tool.Member, named []access.Target) {
	if p.session.IsSelf(member.Login) {
		return
	}
	target := access.Target{Principal: p.principalOfAccount(accountOf(member)), Scope: scope}
	isOwnProject := !p.repositories[scope.Repository].identity.Unproven
	removesUnlisted := p.request.List.Authority().Repositories && isOwnProject && !member.Bot
	if !removesUnlisted && !slices.Contains(named, target) {
		return
	}
	if _, isKnown := p.users[target.Principal]; !isKnown {
		p.users[target.Principal] = resolvedUser{account: &Lookup{Account: accountOf(member)}}
	}
	p.Observed.Bindings = append(p.Observed.Bindings, BindingsOf(target, member.Assignments)...)
}

// principalOfAccount finds the named user whose account it is, or else gives it a name of its own.
func (p *ProjectAccess) principalOfAccount(account tool.Account) access.Principal {
	for principal, user := range p.users {
		remembered := user.identity.Remember
		sameCreation := remembered.Created == "" || account.Created == "" || remembered.Created == account.Created
		if remembered.ID == account.ID && sameCreation && !user.isDeleted() {
			return principal
		}
	}
	principal := p.session.PrincipalOf(account.Login)
	if user := p.users[principal]; user.identity.Remember.ID != "" || user.identity.Outcome == identity.Replaced {
		return p.session.namesake(account.Login)
	}
	return principal
}

// repositoryStatus is the repository's own obstacle, or else its user's.
func (p *ProjectAccess) repositoryStatus(target access.Target, observed access.Index) access.Status {
	repository := p.repositories[target.Scope.Repository]
	switch {
	case repository.identity.Outcome == identity.Replaced:
		return access.Withheld
	case !repository.exists():
		return access.Vanished
	case repository.identity.Unproven:
		return access.Unproven
	case p.last.Has(target, access.Covered) && p.projectRoleCovers(target):
		return access.Covered
	}
	return observed.StatusOf(access.Target{Principal: target.Principal})
}

// projectRoleCovers reports whether the user's own role in the project is still above the one wanted on the repository.
// A level that fits no role cannot be compared, and counts for as long as they have it.
func (p *ProjectAccess) projectRoleCovers(target access.Target) bool {
	if p.users[target.Principal].memberships.Has(model.NoRole) {
		return true
	}
	repository := spec.Repository{Tool: p.session.Name, Name: target.Scope.Repository}
	wanted := p.request.List.Repositories[repository][model.Username(target.Principal.Name)]
	return p.ProjectRoleOf(target.Principal).Above(p.session.Roles[wanted].Covers)
}

// ProjectRoleOf is the highest repository level that a named user has through their own role in the project.
func (p *ProjectAccess) ProjectRoleOf(principal access.Principal) (level model.Role) {
	for _, assignment := range p.users[principal].memberships.Assignments() {
		level = model.Higher(level, p.session.Roles[assignment.Role].Covers)
	}
	return level
}

func (p *ProjectAccess) repositoriesToRemember() map[string]identity.Object {
	repositories := map[string]identity.Object{}
	for name, repository := range p.repositories {
		if repository.identity.Remember.ID != "" {
			repositories[name] = repository.identity.Remember
		}
	}
	return repositories
}

func (p *ProjectAccess) warnOfRepositories(ctx context.Context) {
	key := p.request.List.Key
	for _, name := range model.SortedKeys(p.repositories) {
		switch repository := p.repositories[name]; {
		case repository.identity.Unproven:
			tool.Warn(ctx, fmt.Sprintf("the repository %s has left %s", name, key),
				"It is now %s. The roles that were given on it are still revoked there, but no new one is given.",
				repository.Name)
		case repository.identity.Outcome == identity.Renamed:
			tool.Warn(ctx, fmt.Sprintf("the repository %s of %s is now named %s", name, key, repository.Name),
				"Its members' roles follow the repository. A role for another person needs the new name, %s.",
				repository.Name)
		case repository.identity.Outcome == identity.Replaced:
			tool.Warn(ctx, fmt.Sprintf("%s in %s is another repository", name, key),
				"The repository was deleted, and another has its name, so nobody gets a role on it. If they should, take "+
					"the roles out of the configuration, apply, and put them back.")
		case repository.identity.Outcome == identity.Gone:
			tool.Warn(ctx, fmt.Sprintf("%s has no repository %s", key, name),
				"The provider does not create repositories, so the roles on %s wait until it exists. Check the spelling.",
				name)
		}
	}
}
