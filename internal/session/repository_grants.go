package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ReadRepositoryGrants adds the repository permissions of these principals to Observed. A principal whose permissions
// cannot be read gets the status access.GrantsUnreadable, and the cause is returned.
func (p *ProjectAccess) ReadRepositoryGrants(ctx context.Context, principals []access.Principal) map[access.Principal]error {
	if !p.List.Exists() {
		return nil
	}
	type reading struct {
		grants []tool.Grant
		err    error
	}
	readings := tool.All(principals, func(principal access.Principal) reading {
		grants, err := p.grantsOf(ctx, principal)
		return reading{grants, err}
	})
	failed := map[access.Principal]error{}
	for i, principal := range principals {
		if err := tool.IgnoreAbsent(readings[i].err); err != nil {
			failed[principal] = err
			p.setStatus(access.Target{Principal: principal}, access.GrantsUnreadable)
			continue
		}
		for _, grant := range readings[i].grants {
			binding := p.grantBinding(principal, grant)
			p.grants[binding.Grant] = grant
			p.Observed.Bindings = append(p.Observed.Bindings, binding)
		}
	}
	return failed
}

func (p *ProjectAccess) grantsOf(ctx context.Context, principal access.Principal) ([]tool.Grant, error) {
	if principal.IsGroup() {
		group := p.groups[principal]
		// A name that is only another spelling of a group that stays must not take that group's permissions.
		hasNoRoleOfItsOwn := group.isFormer && len(group.entries) == 0
		if !Can[tool.Groups](p.session) || group.name == "" || hasNoRoleOfItsOwn {
			return nil, nil
		}
		return p.session.Tool.GrantsOf(ctx, p.List.Name, tool.Grantee{Group: cmp.Or(mergeGroups(group.entries).Name, group.name)})
	}
	accounts, err := p.accountsOf(ctx, principal)
	if err != nil {
		return nil, err
	}
	return tool.Gather(accounts, func(account tool.Account) ([]tool.Grant, error) {
		return p.session.Tool.GrantsOf(ctx, p.List.Name, tool.Grantee{Account: account})
	})
}

// accountsOf lists the accounts that stand for a user principal. There are several where logins differ by case alone.
func (p *ProjectAccess) accountsOf(ctx context.Context, principal access.Principal) ([]tool.Account, error) {
	if memberships := p.users[principal].memberships; len(memberships) > 0 {
		return tool.Map(memberships, accountOf), nil
	}
	account, err := p.accountOf(ctx, principal)
	if err != nil || !account.Exists() {
		return nil, err
	}
	return []tool.Account{account.Account}, nil
}

// accountOf reads the account of a user principal.
func (p *ProjectAccess) accountOf(ctx context.Context, principal access.Principal) (Lookup, error) {
	user := p.users[principal]
	isNamed := user.identity.Outcome != ""
	switch {
	case !isNamed && user.account != nil:
		return *user.account, nil
	case !isNamed && len(user.memberships) > 0:
		return Lookup{Account: accountOf(user.memberships[0])}, nil
	case principal.OnlyIn != "":
		account, err := p.session.Tool.Account(ctx, tool.Login(principal.Name))
		return lookupOf(tool.Login(principal.Name), account, err)
	}
	return p.lookUp(ctx, model.Username(principal.Name))
}

// grantBinding names the repository as the configuration does, so that Diff sees which permissions it declares.
func (p *ProjectAccess) grantBinding(principal access.Principal, grant tool.Grant) access.Binding {
	name := strings.ToLower(grant.Repository.Name)
	for configured, repository := range p.repositories {
		if repository.exists() && repository.ID == grant.Repository.ID {
			name = configured
		}
	}
	return access.Binding{
		Target:  access.Target{Principal: principal, Scope: access.Scope{Repository: name}},
		Native:  grant.Detail,
		Grant:   fmt.Sprintf("%s/%s/%s/%s", principal, grant.Login, grant.Repository.ID, grant.Ref),
		Managed: grant.Managed,
		Level:   grant.Level,
	}
}

// RolesBesides lists the roles that users have in the project by themselves and through groups other than the given ones,
// as inherited bindings. A group whose people the tool cannot tell is left out.
func (p *ProjectAccess) RolesBesides(ctx context.Context, users, groups []access.Principal) (bindings []access.Binding, err error) {
	inherited := func(user access.Principal, assignments []tool.Assignment) []access.Binding {
		return BindingsOf(access.Target{Principal: user, Scope: access.Scope{Inherited: true}}, assignments)
	}
	for _, user := range users {
		bindings = append(bindings, inherited(user, p.List.Of(model.Username(user.Label())).Assignments())...)
	}
	others := p.List.groups
	for _, group := range groups {
		others = others.without(p.groups[group].entries)
	}
	for _, entry := range others.all {
		people, err := p.session.PeopleIn(ctx, entry.Name)
		if tool.IgnoreAbsent(err) != nil && !errors.Is(err, tool.ErrUnsupported) {
			return nil, err
		}
		for _, user := range tool.Map(people, p.session.PrincipalOf) {
			if slices.Contains(users, user) {
				bindings = append(bindings, inherited(user, entry.Assignments)...)
			}
		}
	}
	return slices.DeleteFunc(bindings, func(binding access.Binding) bool { return binding.Role == model.NoRole }), nil
}
