package session

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// resolvedUser is one user principal in a project.
type resolvedUser struct {
	// memberships are the entries of the member list that are this principal's.
	memberships Memberships
	identity    identity.Result
	// account is nil where the member list told all that was needed.
	account *Lookup
}

// isDeleted is false for an account that the directory only hides.
func (u resolvedUser) isDeleted() bool {
	return u.account != nil && !u.account.Exists() && !errors.Is(u.account.absence, tool.ErrHidden)
}

// need is what a resource wants for one user in this tool.
type need struct {
	// role is set if they are to have a role of their own, in the project or on a repository.
	role bool
	// throughGroup is set if that is in place of a group's. They may never have logged in.
	throughGroup bool
	// expired is set if their role in the project has ended.
	expired bool
}

// DesiredBindings lists what a member list wants in this tool, given what was observed of its groups.
func (s *Session) DesiredBindings(list *spec.MemberList, observed access.Index, today model.Date) []access.Binding {
	return list.Bindings(spec.BindingContext{
		Tool: s.Name, Roles: s.Roles, Today: today,
		NeedsOwnRole: func(group model.Group, _ model.Username) bool {
			return observed.Has(access.Target{Principal: access.Group(group)}, access.ThroughPeople)
		},
	})
}

// userNeeds has an entry for each user whom the resource names, now or before.
func (p *ProjectAccess) userNeeds() map[model.Username]need {
	needs := map[model.Username]need{}
	for _, binding := range p.request.Previous {
		if binding.Principal.IsUser() {
			needs[model.Username(binding.Principal.Name)] = need{}
		}
	}
	for _, binding := range p.session.DesiredBindings(&p.request.List, p.Observed.Index(), p.request.Today) {
		if !binding.Principal.IsUser() {
			continue
		}
		username := model.Username(binding.Principal.Name)
		n := needs[username]
		switch {
		case binding.Scope.Inherited:
		case binding.Until.HasCome(p.request.Today):
			n.expired = true
		default:
			n.role = true
			n.throughGroup = n.throughGroup || binding.Through != ""
		}
		needs[username] = n
	}
	return needs
}

func (p *ProjectAccess) observeUsers(ctx context.Context) error {
	needs := p.userNeeds()
	usernames := model.SortedKeys(needs)
	resolved, err := tool.Each(usernames, func(username model.Username) (resolvedUser, error) {
		return p.resolveUser(ctx, username, needs[username])
	})
	if err != nil {
		return err
	}
	for i, username := range usernames {
		principal, user := access.User(username), resolved[i]
		p.users[principal] = user
		// What a hidden list last showed has gone with the account.
		hasRole := false
		if !p.List.Hidden || !user.isDeleted() {
			hasRole = p.observe(principal, user.memberships.Assignments())
		}
		p.setStatus(access.Target{Principal: principal}, p.userStatus(username, user, needs[username], hasRole))
	}
	if p.request.List.IsAuthoritative() {
		p.observeUnlistedUsers()
	}
	return nil
}

// observeUnlistedUsers adds the members whom no name has claimed.
func (p *ProjectAccess) observeUnlistedUsers() {
	claimed := map[accountKey]bool{}
	for _, user := range p.users {
		for _, member := range user.memberships {
			claimed[keyOfMember(member)] = true
		}
	}
	unlisted := map[access.Principal]Memberships{}
	for _, principal := range p.hiddenPrincipals(model.UserPrincipal) {
		if _, isNamed := p.users[principal]; !isNamed {
			unlisted[principal] = nil
		}
	}
	for _, memberships := range p.List.Members {
		for _, member := range memberships {
			if !claimed[keyOfMember(member)] {
				principal := p.unlistedPrincipal(member.Login)
				unlisted[principal] = append(unlisted[principal], member)
			}
		}
	}
	for _, principal := range sortedPrincipals(unlisted) {
		memberships := unlisted[principal]
		p.users[principal] = resolvedUser{memberships: memberships}
		p.observe(principal, memberships.Assignments())
		if slices.ContainsFunc(memberships, func(member tool.Member) bool { return member.MaybeGroup }) {
			p.setStatus(access.Target{Principal: principal}, access.Ambiguous)
		}
	}
}

// unlistedPrincipal keeps a stranger apart from the configured user whose former name they have taken.
func (p *ProjectAccess) unlistedPrincipal(login tool.Login) access.Principal {
	principal := p.session.PrincipalOf(login)
	if user, isTaken := p.users[principal]; isTaken && user.identity.Outcome != "" {
		return p.session.namesake(login)
	}
	return principal
}

func keyOfMember(member tool.Member) accountKey { return keyOfAccount(accountOf(member)) }

func accountOf(member tool.Member) tool.Account {
	return tool.Account{ID: member.ID, Login: member.Login, Created: member.Created, Email: member.Email}
}

func sortedPrincipals[V any](byPrincipal map[access.Principal]V) []access.Principal {
	return slices.SortedFunc(maps.Keys(byPrincipal), access.Principal.Compare)
}

// claim is that of the person's devops_user. Terraform does not call an unchanged one during the apply, which then goes by
// what the refresh has kept.
func (p *ProjectAccess) claim(username model.Username) Claim {
	claim := p.session.UserClaim(username)
	if claim != (Claim{}) {
		return claim
	}
	if account, isOutsider := p.request.Stored.Members.Outsiders[username]; isOutsider {
		return Claim{Object: account, Rejected: account.ID == ""}
	}
	return Claim{Rejected: p.last.Has(access.Target{Principal: access.User(username)}, access.Withheld)}
}

// outsidersToRemember lets lizb, whose account is still named liz, join the project later.
func (p *ProjectAccess) outsidersToRemember() map[model.Username]identity.Object {
	if !p.request.List.IsAuthoritative() {
		return nil
	}
	s, outsiders := p.session, map[model.Username]identity.Object{}
	for username, claim := range s.allUserClaims() {
		_, isNamed := p.users[access.User(username)]
		hasOtherName := claim.Object.Name != "" && !s.Login(username).Is(tool.Login(claim.Object.Name))
		// Only a role under manage_users = false is planned as one that may have to wait.
		waits := claim.Rejected && !s.ManageUsers
		if !isNamed && (hasOtherName || waits) {
			outsiders[username] = claim.Object
		}
	}
	return outsiders
}

// AccountID is the ID of the account that is proven to be the user's, or empty.
func (p *ProjectAccess) AccountID(username model.Username) string {
	result := p.users[access.User(username)].identity
	if !result.Found() || result.Unproven {
		return ""
	}
	return result.Remember.ID
}

// remembered is the person's account as state has it, or else as their devops_user claims it.
func (p *ProjectAccess) remembered(username model.Username) identity.Object {
	stored, claimed := p.request.Stored.Members.Accounts[username], p.claim(username).Object
	// The user's own resource reads more of the account, so its second fact is the fresher one.
	if claimed.ID != "" && (stored.ID == "" || stored.ID == claimed.ID) {
		return claimed
	}
	return stored
}

// resolveUser asks for the account only where the member list cannot tell, so that an empty plan costs no request for each member.
func (p *ProjectAccess) resolveUser(ctx context.Context, username model.Username, n need) (resolvedUser, error) {
	remembered := p.remembered(username)
	target := access.Target{Principal: access.User(username)}
	// Bitbucket gives a deleted account's ID and roles to the next of that name, which its member list cannot tell apart.
	mayBeNamesake := p.claim(username).Rejected || p.last.Has(target, access.Withheld)
	if user, isSure := p.resolveByList(username, remembered); isSure && !mayBeNamesake {
		return user, nil
	}
	hadRole := len(p.last.At(target)) > 0 || p.last.Has(target, access.Unseen)
	needsStatus := n.role || hadRole
	// Of a large group, many have never logged in. One listing spares a request for each.
	stillWaits := n.throughGroup && p.last.Has(target, access.Waiting) && p.session.accounts.Unlisted(ctx, username)
	isClaimed := p.claim(username) != Claim{}
	needsLookUp := needsStatus && (isClaimed || !stillWaits)
	if len(p.List.Of(username)) == 0 && !needsLookUp {
		return resolvedUser{identity: identity.Result{Outcome: identity.Gone, Remember: remembered}}, nil
	}
	account, err := p.lookUp(ctx, username)
	if err != nil {
		return resolvedUser{}, err
	}
	return resolvedUser{memberships: p.List.OfAccount(username, account), identity: account.Identity, account: &account}, nil
}

// resolveByList is sure where the list shows the remembered account with its second fact, or a first account of that name.
func (p *ProjectAccess) resolveByList(username model.Username, remembered identity.Object) (_ resolvedUser, isSure bool) {
	entry := p.List.withID(remembered.ID, username)
	if remembered.ID == "" && !p.claim(username).HasNoAccount() {
		entry = p.List.Of(username)
	}
	if len(entry) != 1 {
		return resolvedUser{}, false
	}
	seen := identityOf(accountOf(entry[0]))
	result := identity.Resolve(remembered, identity.Evidence{Name: string(p.session.Login(username)), Named: &seen})
	mustLearnFact := !result.Remember.HasSecondFact() && Can[tool.AccountFinder](p.session)
	isRecognized := result.Found() && !result.Unproven && result.Remember.ID == seen.ID
	// A rename is believed on the strongest fact that state has, which the list may not show.
	mustCheckFact := result.Outcome == identity.Renamed && remembered.Created != "" && seen.Created == ""
	if mustLearnFact || mustCheckFact || !isRecognized {
		return resolvedUser{}, false
	}
	if result.Outcome != identity.Renamed {
		// Another spelling of the name counts as a second role, and goes.
		entry = p.List.Of(username)
	}
	return resolvedUser{memberships: entry, identity: result}, true
}

// lookUp reads a named user's account. Where the remembered one is gone, the claim of their devops_user decides.
func (p *ProjectAccess) lookUp(ctx context.Context, username model.Username) (Lookup, error) {
	s, claim := p.session, p.claim(username)
	account, err := s.ResolveAccount(ctx, username, p.remembered(username))
	isRemembered := account.Exists() && account.Identity.Outcome != identity.New
	switch {
	case err != nil || isRemembered:
		return account, err
	case claim.Object.ID != "":
		return s.ResolveAccount(ctx, username, claim.Object)
	case claim.HasNoAccount() && account.Exists():
		return rejected(account.Account), nil
	}
	return account, nil
}

// OfAccount finds the entries of an account that was looked up under the username.
func (l MemberList) OfAccount(username model.Username, account Lookup) Memberships {
	switch account.Identity.Outcome {
	case identity.Replaced:
		return nil
	case identity.Renamed:
		return l.withID(account.ID, username)
	default:
		// Also without an account, since some tools keep roles by name.
		return l.Of(username)
	}
}

// userStatus says what keeps a user from getting their role, if anything does.
func (p *ProjectAccess) userStatus(username model.Username, user resolvedUser, n need, hasRole bool) access.Status {
	s, claim := p.session, p.claim(username)
	target := access.Target{Principal: access.User(username)}
	switch {
	case user.identity.Unproven:
		return access.Unproven
	case user.identity.Outcome == identity.Replaced:
		return access.Withheld
	case hasRole, user.identity.Found():
		return ""
	}
	hadRole := len(p.last.At(target)) > 0 || p.last.Has(target, access.Unseen)
	isHidden := user.account != nil && errors.Is(user.account.absence, tool.ErrHidden)
	roleMatters := hadRole && (n.role || n.expired)
	if isHidden && roleMatters && !claim.WillCreate {
		return access.Unseen
	}
	if !n.role || claim.WillCreate {
		return ""
	}
	mayWait := n.throughGroup || !s.ManageUsers
	// A grant ahead of the first log-in is tried once. After that the role waits until the directory shows the person.
	isInDirectory := user.account != nil && errors.Is(user.account.absence, tool.ErrNotImported)
	mayBeGrantedAhead := s.grantsAhead() && (isInDirectory || !p.last.Has(target, access.Waiting))
	if claim.WillNotCreate || (mayWait && !mayBeGrantedAhead) {
		return access.Waiting
	}
	return ""
}

func (p *ProjectAccess) accountsToRemember() map[model.Username]identity.Object {
	accounts := map[model.Username]identity.Object{}
	for principal, user := range p.users {
		if user.identity.Remember.ID != "" {
			accounts[model.Username(principal.Name)] = user.identity.Remember
		}
	}
	return accounts
}

// CheckNewcomer refuses a first role for a user whose name leads elsewhere than their account. Terraform does not call
// an unchanged devops_user during the apply, which would then go by the name.
func (p *ProjectAccess) CheckNewcomer(field tool.Field, username model.Username) error {
	s, claim := p.session, p.claim(username)
	stored := p.request.Stored.Members
	_, isOutsider := stored.Outsiders[username]
	if claim.ReachesApply || isOutsider || stored.Accounts[username].ID != "" {
		return nil
	}
	if claim.Rejected {
		return notice.Refuse(field, "The name is someone else's",
			"%s: the account that is named %s is not that of the devops_user, and would get the role. "+
				"If it is the same person, set adopt_existing = true on their devops_user. If not, rename or delete that "+
				"account.", s.Name, username)
	}
	if user := p.users[access.User(username)]; claim.Object.ID != "" && user.identity.Outcome == identity.Renamed {
		return notice.Refuse(field, "The user's account has another name",
			"%s: the account of %s is named %s, and a new role would go to whoever has the former name. First write this "+
				"in the provider's %[1]s block:\n\n"+
				"  usernames = { %[2]q = %[3]q }", s.Name, username, cmp.Or(user.identity.Remember.Name, claim.Object.Name))
	}
	return nil
}

// CheckAccountExists is an error for a user whom the apply could give no role, because the tool does not know them.
func (p *ProjectAccess) CheckAccountExists(username model.Username) error {
	user := p.users[access.User(username)]
	if user.account == nil || p.claim(username).WillCreate {
		return nil
	}
	return p.session.checkGrantable(username, *user.account)
}

func (p *ProjectAccess) warnOfUsers(ctx context.Context) {
	for _, principal := range sortedPrincipals(p.users) {
		user, username := p.users[principal], model.Username(principal.Name)
		login := tool.Login(user.identity.Remember.Name)
		if user.account != nil {
			login = user.account.Login
		}
		p.session.WarnOfAccountIdentity(ctx, username, user.identity, login)
		if user.identity.Outcome == identity.Replaced && !p.session.UserClaim(username).Rejected {
			tool.Warn(ctx, principal.Name+" is another account",
				"The account of %s was deleted, and the one that has the name now may be someone else's, so it is left "+
					"alone and gets no role. If it is the "+
					"same person, set adopt_existing = true on their devops_user. Without one, take them out of the "+
					"project and add them again.", username)
		}
	}
}

// HasLockedUser reports whether a named user whom the member list does not show is locked. Some Jira servers leave
// such a member out, and keep their role for an unlock.
func (p *ProjectAccess) HasLockedUser() bool {
	for _, user := range p.users {
		if len(user.memberships) == 0 && user.account != nil && user.account.Locked {
			return true
		}
	}
	return false
}
