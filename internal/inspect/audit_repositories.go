package inspect

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (t *toolAudit) isExpectedOnRepository(grant tool.Grant) bool {
	if grant.Kind != tool.RepositoryGrant || grant.Login == "" {
		return false
	}
	// A GitLab subgroup is no repository, and a grant on it is not excused by a line that names it.
	repository, exists := t.repositoryNamed(grant.Repository.Name)
	if !exists || repository.ID != grant.Repository.ID {
		return false
	}
	members := t.expected.Repositories[t.key][spec.Repository{Tool: t.session.Name, Name: strings.ToLower(repository.Name)}]
	return members[t.session.Username(grant.Login)] != model.NoRole
}

// isOwnedByRepositoryMember reports whether the fork's owner has a declared role on the original.
func (t *toolAudit) isOwnedByRepositoryMember(fork tool.Grant) bool {
	return slices.ContainsFunc(t.activeGrants(t.session, t.today), func(grant tool.Grant) bool {
		isOwnersGrant := grant.Login.Is(fork.Login) && grant.Repository.ID == fork.Repository.ID
		return isOwnersGrant && (grant.Managed || t.isExpectedOnRepository(grant))
	})
}

func (t *toolAudit) repositoryNamed(name string) (_ repositoryMembers, exists bool) {
	for _, repository := range t.details[t.session.Name].repositories {
		if strings.EqualFold(repository.Name, name) {
			return repository, true
		}
	}
	return repositoryMembers{}, false
}

// checkUnlistedRepositoryMember judges a grant that has the provider's mark, and that is not among the expected ones.
func (t *toolAudit) checkUnlistedRepositoryMember(grant tool.Grant) {
	username := t.session.Username(grant.Login)
	_, areListed := t.expected.Repositories[t.key]
	if end := t.expected.ExpiresAt[t.key][username]; end.HasCome(t.today) {
		t.report(Overdue, string(username), "has %s, though their access ended on %s", grant.Detail, end)
	} else if areListed && !t.hasGap(partRepositoryMembers) {
		t.report(UnexpectedMember, string(username), "has %s, and is not expected there", grant.Detail)
	}
}

func (t *toolAudit) hasGap(part part) bool {
	return slices.ContainsFunc(t.gaps, func(g gap) bool { return g.tool == t.session.Name && g.part == part })
}

func (t *toolAudit) checkRepositoryMembers() {
	if t.hasGap(partRepositoryMembers) {
		return
	}
	for repository, members := range t.expected.Repositories[t.key] {
		if repository.Tool != t.session.Name {
			continue
		}
		for username, role := range members {
			t.checkRepositoryMember(repository.Name, username, role)
		}
	}
}

func (t *toolAudit) checkRepositoryMember(name string, username model.Username, wanted model.Role) {
	repository, exists := t.repositoryNamed(name)
	var assignments []tool.Assignment
	for _, member := range repository.members {
		if t.session.Username(member.Login) == username {
			assignments = append(assignments, member.Assignments...)
		}
	}
	hasOtherLevel := slices.ContainsFunc(assignments, func(assignment tool.Assignment) bool {
		return assignment.Role == model.NoRole || t.table[assignment.Role].OnRepository != t.table[wanted].OnRepository
	})
	has, subject := session.Describe(assignments), string(username)
	end := t.expected.ExpiresAt[t.key][username]
	switch {
	case end.HasCome(t.today):
		if len(assignments) > 0 {
			t.report(Overdue, subject, "has %s on repository %s, though their access ended on %s", has, name, end)
		}
	case !exists:
		t.report(MissingMember, subject, "is expected as %s on repository %s, which the project does not have", wanted, name)
	case hasOtherLevel:
		t.report(UnexpectedRole, subject, "has %s on repository %s, and is expected as %s", has, name, wanted)
	case len(assignments) == 0 && !t.projectRoleExceeds(username, wanted):
		t.report(MissingMember, subject, "has nothing on repository %s, and is expected as %s", name, wanted)
	}
}

// projectRoleExceeds explains a missing grant: GitLab refuses to make a Maintainer of PAY a Reporter of PAY/api.
func (t *toolAudit) projectRoleExceeds(username model.Username, onRepository model.Role) bool {
	return t.table[t.lowestRoleOf(username)].Covers.Above(t.table[onRepository].Covers)
}

// checkRepositoryTools reports the expected repository members in tools that lack the whole project.
func (a *projectAudit) checkRepositoryTools() {
	failed := a.gaps.failures()
	for repository, members := range a.expected.Repositories[a.key] {
		if a.tools().Has(repository.Tool) || failed[repository.Tool] != nil {
			continue
		}
		for username, role := range members {
			if !a.expected.ExpiresAt[a.key][username].HasCome(a.today) {
				a.found.add(a.key, repository.Tool, MissingMember, string(username),
					"is expected as %s on repository %s, but the tool does not have the project", role, repository.Name)
			}
		}
	}
}
