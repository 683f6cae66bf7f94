package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// auditAccounts judges the accounts of the projects' people, or with everyone set, all accounts.
func (sc scan) auditAccounts(expected Expected, everyone bool) (found findings) {
	memberOf := map[model.Username][]model.Key{}
	for _, snap := range sc.projects {
		for _, username := range snap.members.Usernames() {
			memberOf[username] = append(memberOf[username], snap.key)
		}
	}
	for _, name := range sc.in.Tools() {
		found = append(found, sc.auditSystemAdmins(sc.in.Session(name), memberOf)...)
	}
	usernames := model.SortedKeys(memberOf)
	for _, key := range expected.keys() {
		usernames = append(usernames, expected.usernames(key)...)
		found = append(found, sc.auditListedPeople(key, expected)...)
	}
	if everyone {
		usernames = model.SortedKeys(sc.accounts.byUsername)
	}
	for _, username := range usernames {
		accounts := sc.accounts.byUsername[username]
		found.addPartlyLocked(username, accounts)
		if user, isExpected := expected.Users[username]; isExpected {
			found.addIdentity(username, user, accounts)
		}
	}
	return found
}

// auditSystemAdmins reports a system administrator under each project that they are a member of, or else under none.
func (sc scan) auditSystemAdmins(s *session.Session, memberOf map[model.Username][]model.Key) (found findings) {
	for _, account := range sc.accounts.systemAdmins(s.Name) {
		username := s.Username(account.Login)
		if account.BuiltIn || s.IsSelf(account.Login) || slices.Contains(sc.in.SystemAdmins, username) {
			continue
		}
		detail := "is a " + adminRight(account) + ", which outranks every project role"
		if account.Locked {
			detail += "; the account is locked, and keeps the right"
		}
		keys := memberOf[username]
		if len(keys) == 0 {
			keys = []model.Key{""}
		}
		for _, key := range keys {
			found.add(key, s.Name, SystemAdmin, string(username), "%s", detail)
		}
	}
	return found
}

func adminRight(account tool.Account) string {
	if account.AdminThrough != "" {
		return "system administrator through " + account.AdminThrough
	}
	return "system administrator"
}

// auditListedPeople finds the names that a project still lists although no user has them: ivan, who has left and is
// still among a group's people, or a misspelt name, whose role would go to whoever takes it.
func (sc scan) auditListedPeople(key model.Key, expected Expected) (found findings) {
	if expected.Users == nil {
		return nil
	}
	accountsAreRead := len(sc.accounts.gaps.failures()) == 0
	for _, username := range expected.usernames(key) {
		if _, isUser := expected.Users[username]; isUser {
			continue
		}
		accounts := sc.accounts.byUsername[username]
		if locked := accounts.locked(); len(locked) > 0 {
			found.add(key, "", UnknownUser, string(username),
				"is not in expected_users and is locked in %s, but the project still lists them", locked)
		} else if len(accounts) == 0 && accountsAreRead {
			found.add(key, "", UnknownUser, string(username),
				"is not in expected_users and has no account, so whoever takes the name gets the role")
		}
	}
	return found
}

func (f *findings) addPartlyLocked(username model.Username, accounts accountsByTool) {
	locked := accounts.locked()
	if len(locked) == 0 {
		return
	}
	for _, name := range model.ToolsOf(accounts).Without(locked) {
		f.add("", name, PartlyLocked, string(username), "active here, but locked in %s", locked)
	}
}

func (f *findings) addIdentity(username model.Username, user ExpectedUser, accounts accountsByTool) {
	for name, account := range accounts {
		if differences := user.differences(account); len(differences) > 0 {
			f.add("", name, Namesake, string(username), "the account may be someone else's: %s", strings.Join(differences, "; "))
		} else if account.Unlinked && !account.Locked && !user.Technical {
			f.add("", name, UnlinkedAccount, string(username),
				"is a local account, so its password still works after the person is disabled in the directory or "+
					"identity provider")
		}
	}
}

// differences is empty if the e-mail address or the external ID agrees, or if the tool shows neither.
func (user ExpectedUser) differences(account tool.Account) (differences []string) {
	facts := []struct{ name, expected, observed string }{
		{"e-mail address", user.Email, account.Email},
		{"external ID", user.ExternalID, account.ExternalID},
	}
	for _, fact := range facts {
		if fact.expected == "" || fact.observed == "" {
			continue
		}
		if strings.EqualFold(fact.expected, fact.observed) {
			return nil
		}
		differences = append(differences, fmt.Sprintf("its %s is %q, and not %q", fact.name, fact.observed, fact.expected))
	}
	return differences
}
