package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// TargetChange is all of a Diff's operations for one target, in order.
type TargetChange struct {
	access.Target
	// Desired is the binding that the target is to have, or nil.
	Desired    *access.Binding
	Operations []access.Operation
}

// Keep tells the run that the resource wants these bindings, so that a destroy of the same run leaves them alone.
func (p *ProjectAccess) Keep(bindings []access.Binding) {
	s, project := p.session, refOf(p.List.Name)
	for _, binding := range bindings {
		if binding.Principal.IsGroup() {
			unlock := s.groupWrites.Lock(project)
			s.keptGroups.At(project).SetFirst(nil)
			s.keptGroups.At(project).Update(func(kept []tool.GroupName) []tool.GroupName {
				return append(slices.Clip(kept), p.groups[binding.Principal].name)
			})
			unlock()
		} else if !binding.Scope.Inherited {
			s.memberWrites.markKept(p.memberKey(binding.Target))
		}
	}
}

func (p *ProjectAccess) memberKey(target access.Target) memberKey {
	user := p.users[target.Principal]
	account := tool.Account{Login: p.session.Login(model.Username(target.Principal.Name))}
	switch {
	case user.identity.Found():
		account.ID = user.identity.Remember.ID
	case len(user.memberships) > 0:
		account = accountOf(user.memberships[0])
	case user.account != nil:
		account = user.account.Account
	default:
		account.ID = user.identity.Remember.ID
	}
	if !Can[tool.AccountFinder](p.session) {
		account = tool.Account{Login: tool.Login(cmp.Or(account.ID, string(account.Login)))}
	}
	// A repository that does not exist has no ID, and must not pass for the project itself.
	repository := cmp.Or(p.repositories[target.Scope.Repository].ID, target.Scope.Repository)
	return memberKey{project: refOf(p.List.Name), account: keyOfAccount(account), repository: repository}
}

// Apply makes one target's change. It returns tool.ErrNoAccount for a user whom the tool does not know,
// ErrNoGroup for a group that no longer exists, and tool.ErrCovered for a repository role that it refuses as too low.
func (p *ProjectAccess) Apply(ctx context.Context, change TargetChange) error {
	s := p.session
	if change.Desired != nil {
		if err := p.List.CheckExists(); err != nil {
			return err
		}
	}
	if change.Principal.IsGroup() {
		defer s.groupWrites.Lock(refOf(p.List.Name))()
		err := p.applyToGroup(ctx, change)
		if err == nil && change.Desired == nil {
			p.revokedGroups = append(p.revokedGroups, change.Principal)
		}
		return err
	}
	write := func() error { return p.applyToUser(ctx, change) }
	if change.Desired != nil {
		return s.memberWrites.keep(p.memberKey(change.Target), write)
	}
	return s.memberWrites.dropUnlessKept(p.memberKey(change.Target), write)
}

// inOrder revokes the change's repository permissions, and then writes its role. A failure that may pass leaves the role,
// so that the next plan finds the work again. A refusal does not: waiting for it would save the role for ever.
func (p *ProjectAccess) inOrder(ctx context.Context, change TargetChange, writeRole func() error) error {
	var refusals, passing []error
	changesRole := false
	for _, operation := range change.Operations {
		if operation.Reason != access.Lowered {
			changesRole = true
			continue
		}
		grant := p.grants[operation.Before.Grant]
		err := p.session.retryIfUncertain(ctx, func() error { return p.session.Tool.RevokeGrant(ctx, p.List.Name, grant) })
		if isRefusal(err) {
			refusals = append(refusals, fmt.Errorf("a repository permission remains, and must be ended in the tool: %s: %w", grant.Detail, err))
		} else if err != nil {
			passing = append(passing, fmt.Errorf("revoking %s: %w", grant.Detail, err))
		}
	}
	if len(passing) > 0 || !changesRole {
		return errors.Join(slices.Concat(passing, refusals)...)
	}
	return errors.Join(p.session.retryIfUncertain(ctx, writeRole), errors.Join(refusals...))
}

// toReplace leaves out the unmanaged teams and roles that the change lets stay.
func toReplace(assignments []tool.Assignment, change TargetChange) []tool.Assignment {
	return slices.DeleteFunc(slices.Clone(assignments), func(assignment tool.Assignment) bool {
		isEnded := func(operation access.Operation) bool {
			return operation.Before != nil && operation.Before.Ref == assignment.Ref
		}
		return assignment.Unmanaged && !slices.ContainsFunc(change.Operations, isEnded)
	})
}

func (p *ProjectAccess) applyToUser(ctx context.Context, change TargetChange) error {
	return p.inOrder(ctx, change, func() error {
		if change.Scope.Repository != "" {
			return p.writeRepositoryRole(ctx, change)
		}
		// A repeat must see what the first try has done.
		list, err := p.session.listNamed(ctx, p.List.Name)
		if err != nil {
			return err
		}
		before, err := p.membershipsNow(ctx, list, change.Principal)
		if err != nil {
			return err
		}
		var after Memberships
		if change.Desired != nil {
			after, err = p.grantToUser(ctx, change, before)
		} else {
			err = p.revokeFromUser(ctx, change.Principal, before)
		}
		p.session.noteWrite(list, before, after, err)
		return err
	})
}

// membershipsNow finds the principal's entries in a later reading of the list.
func (p *ProjectAccess) membershipsNow(ctx context.Context, list MemberList, principal access.Principal) (now Memberships, _ error) {
	accounts, err := p.accountsOf(ctx, principal)
	for _, account := range accounts {
		now = append(now, list.withID(account.ID, p.session.Username(account.Login))...)
	}
	if len(accounts) == 0 && p.users[principal].identity.Outcome == identity.Gone {
		now = list.Of(model.Username(principal.Name))
	}
	return now, err
}

// noteWrite keeps the cached member list true, so that a run reads it once.
func (s *Session) noteWrite(list MemberList, before, after Memberships, err error) {
	cached := s.memberLists.At(refOf(list.Name))
	isBot := slices.ContainsFunc(slices.Concat(before, after), func(member tool.Member) bool { return member.Bot })
	switch {
	case errors.Is(err, tool.ErrNoAccount):
	case err != nil || isBot:
		cached.Forget()
	case !list.Hidden:
		cached.Update(func(list MemberList) MemberList { return list.replacing(s, before, after) })
	}
}

// checkGrantable returns tool.ErrNoAccount, with the way on, unless a role can be given to the account.
func (s *Session) checkGrantable(username model.Username, account Lookup) error {
	renamed, isRenamed := errors.AsType[*tool.RenamedError](account.absence)
	switch {
	case account.Identity.Unproven:
		return fmt.Errorf("%w: nothing but its ID shows that %s is the account of %s", tool.ErrNoAccount, account.Login, username)
	case account.Exists():
		return nil
	case account.Replacement != nil:
		return fmt.Errorf("%w: the account that is named %s may be someone else's", tool.ErrNoAccount, account.Login)
	case isRenamed:
		return fmt.Errorf("%w as %s, which is now named %s: if that is this person, write usernames = { %q = %q }",
			tool.ErrNoAccount, account.Login, renamed.To, username, renamed.To)
	case s.grantsAhead():
		return nil
	}
	return fmt.Errorf("%w as %s: declare it with devops_user, map it in usernames if it has another name here, or leave the tool out of tools",
		tool.ErrNoAccount, account.Login)
}

// grantableAccount reads the account itself before a grant, also where the member list has shown it.
func (p *ProjectAccess) grantableAccount(ctx context.Context, principal access.Principal) (tool.Account, error) {
	username := model.Username(principal.Name)
	if err := p.session.CheckUsername(tool.FieldUsername, username); err != nil {
		return tool.Account{}, err
	}
	account, err := p.lookUp(ctx, username)
	if err != nil {
		return tool.Account{}, err
	}
	if account.Identity.Unproven && len(p.users[principal].memberships) > 0 {
		// Diff lets only a demotion through.
		return account.Account, nil
	}
	return account.Account, p.session.checkGrantable(username, account)
}

// grantToUser also removes other accounts whose names differ from this one's by case alone.
func (p *ProjectAccess) grantToUser(ctx context.Context, change TargetChange, before Memberships) (_ Memberships, err error) {
	s := p.session
	account, err := p.grantableAccount(ctx, change.Principal)
	if err != nil {
		return nil, err
	}
	var own []tool.Assignment
	for _, member := range before {
		if member.ID == account.ID || account.ID == "" {
			own = append(own, member.Assignments...)
		} else if err := p.removeTwin(ctx, member); err != nil {
			return nil, err
		}
	}
	replaced, role, until := toReplace(own, change), change.Desired.Role, change.Desired.Until
	var granted tool.Assignment
	if expirer, expires := s.Tool.(tool.Expirer); expires && until != "" {
		granted, err = expirer.SetRoleUntil(ctx, p.List.Name, account, replaced, role, until)
	} else {
		granted, err = s.Tool.SetRole(ctx, p.List.Name, account, replaced, role)
	}
	member := tool.Member{
		ID: cmp.Or(account.ID, string(account.Login)), Login: account.Login, Created: account.Created, Email: account.Email, Bot: account.Bot,
		Assignments: append(tool.Without(own, replaced), granted),
	}
	return Memberships{member}, err
}

// removeTwin takes out an account that has no place in the project, with all of its repository permissions.
func (p *ProjectAccess) removeTwin(ctx context.Context, member tool.Member) error {
	grants, err := p.session.Tool.GrantsOf(ctx, p.List.Name, tool.Grantee{Account: accountOf(member)})
	if err != nil {
		return err
	}
	if err := tool.Do(grants, func(grant tool.Grant) error { return p.session.Tool.RevokeGrant(ctx, p.List.Name, grant) }); err != nil {
		return err
	}
	return p.session.Tool.RemoveMember(ctx, p.List.Name, member)
}

func (p *ProjectAccess) revokeFromUser(ctx context.Context, principal access.Principal, before Memberships) (err error) {
	if len(before) == 0 {
		return p.revokeUnshown(ctx, principal)
	}
	for _, member := range before {
		err = errors.Join(err, p.session.Tool.RemoveMember(ctx, p.List.Name, member))
	}
	return err
}

// revokeUnshown is for a role that the member list may not show: that of a hidden or locked account, or any in a hidden list.
func (p *ProjectAccess) revokeUnshown(ctx context.Context, principal access.Principal) error {
	s, key := p.session, p.request.List.Key
	account, err := p.accountOf(ctx, principal)
	if err != nil || !p.List.Exists() || s.IsSelf(account.Login) {
		return err
	}
	if account.Exists() && (account.Locked || p.List.Hidden) {
		return s.Tool.RemoveMember(ctx, p.List.Name, tool.Member{ID: account.ID, Login: account.Login})
	}
	if !errors.Is(account.absence, tool.ErrHidden) {
		return nil
	}
	err = s.Tool.RemoveMember(ctx, p.List.Name, tool.Member{Login: account.Login})
	if errors.Is(err, tool.ErrHidden) {
		tool.Warn(ctx, fmt.Sprintf("%s may keep a role in %s", principal, key),
			"The directory does not show %s, so a role in %s cannot be removed, and applies again if they come back. A "+
				"member list or the audit then finds it.", account.Login, key)
		return nil
	}
	return err
}

func (p *ProjectAccess) writeRepositoryRole(ctx context.Context, change TargetChange) error {
	writer, _ := p.session.Tool.(tool.RepositoryMembers)
	repository := p.repositories[change.Scope.Repository]
	if !repository.exists() {
		return nil
	}
	if change.Desired == nil {
		account, err := p.accountOf(ctx, change.Principal)
		if err != nil || !account.Exists() {
			return err
		}
		return writer.RemoveRepositoryMember(ctx, p.List.Name, repository.CodeRepository, account.Account)
	}
	account, err := p.grantableAccount(ctx, change.Principal)
	if err != nil {
		return err
	}
	return writer.SetRepositoryRole(ctx, p.List.Name, repository.CodeRepository, account, change.Desired.Role, change.Desired.Until)
}

// applyToGroup does nothing in a tool without groups, and spares a group that another name of this run leads to.
func (p *ProjectAccess) applyToGroup(ctx context.Context, change TargetChange) error {
	s, group := p.session, p.groups[change.Principal]
	writer, hasGroups := s.Tool.(tool.Groups)
	if !hasGroups || !p.List.Exists() {
		return nil
	}
	if change.Desired == nil && p.isKeptUnderAnotherName(group) {
		return nil
	}
	return p.inOrder(ctx, change, func() error {
		list, err := s.listNamed(ctx, p.List.Name)
		if err != nil {
			return err
		}
		defer s.memberLists.At(refOf(list.Name)).Forget()
		entry := list.groups.find(cmp.Or(mergeGroups(group.entries).Name, group.name))
		if change.Desired != nil {
			_, err := writer.SetGroupRole(ctx, list.Name, group.name, toReplace(entry.Assignments, change), change.Desired.Role)
			if errors.Is(err, tool.ErrNotFound) && errors.Is(group.directory.verdict, tool.ErrNotFound) {
				// Bitbucket lists a deleted group until it cleans up, but changes nothing for it.
				return group.directory.verdict
			}
			return err
		}
		if len(group.entries) == 0 && !list.Hidden {
			return nil
		}
		entry.Name = cmp.Or(entry.Name, group.name)
		return writer.RemoveGroup(ctx, list.Name, entry)
	})
}

func (p *ProjectAccess) isKeptUnderAnotherName(group resolvedGroup) bool {
	own := groupEntries{all: group.entries, caseSensitive: p.List.groups.caseSensitive}
	if len(group.entries) == 0 {
		own.all = []tool.Group{{Name: group.name}}
	}
	for _, kept := range p.session.keptGroups.At(refOf(p.List.Name)).Peek() {
		if p.List.Hidden && len(own.named(kept)) > 0 {
			return true
		}
		if len(own.without(p.List.groups.named(kept)).all) == 0 {
			return true
		}
	}
	return false
}
