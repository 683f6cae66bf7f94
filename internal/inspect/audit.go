package inspect

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// AuditReport is the outcome of an audit.
type AuditReport struct {
	Findings []Finding
	// Accepted are the known findings, each with the reason and the date of its entry.
	Accepted []Acceptance
	Unused   []UnusedAcceptance
}

// Audit finds the ways in that the role model does not explain, in the given projects and
// those expected, or in all if keys is nil. What it cannot read is a finding, not an error.
func (e Inspector) Audit(ctx context.Context, keys []model.Key, expected Expected) (AuditReport, error) {
	named := slices.Compact(slices.Sorted(slices.Values(expected.keys())))
	var people []model.Username
	for _, key := range named {
		people = append(people, expected.people(key)...)
	}
	r, err := e.read(ctx, keys, named, people)
	if err != nil {
		return AuditReport{}, err
	}
	e = r.estate
	memberOf := map[model.Username][]model.Key{}
	for _, p := range r.projects {
		for _, username := range p.members.Usernames() {
			memberOf[username] = append(memberOf[username], p.key)
		}
	}
	found := slices.Concat(r.gaps, e.auditAdmins(r.admins, memberOf))
	if keys == nil {
		people = model.SortedKeys(r.accounts)
	}
	for _, username := range slices.Concat(people, model.SortedKeys(memberOf)) {
		found.addPartlyLocked(username, r.accounts[username])
	}
	byProject, _ := tool.Each(r.projects, func(p projectReading) (findings, error) {
		a := projectAudit{Inspector: e, projectReading: p, expected: expected, accounts: r.accounts, today: e.Today()}
		return a.run(ctx), nil
	})
	return accept(append(found, slices.Concat(byProject...)...).sorted(), expected.Accepted, e.Today()), nil
}

// auditAdmins reports a system administrator under each project that they are a member of, or else under none.
func (e Inspector) auditAdmins(admins map[model.ToolName][]tool.Account, memberOf map[model.Username][]model.Key) (found findings) {
	for name, accounts := range admins {
		l := e.Session(name)
		for _, account := range accounts {
			username := l.Username(account.Login)
			if account.BuiltIn || l.IsSelf(account.Login) || slices.Contains(e.SystemAdmins, username) {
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
				found.add(key, name, SystemAdmin, string(username), "%s", detail)
			}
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

// projectAudit judges one project.
type projectAudit struct {
	Inspector
	projectReading
	expected Expected
	accounts map[model.Username]accountsByTool
	today    model.Date

	// throughGroups has, by tool, the roles that expected groups give their people as direct members.
	throughGroups map[model.ToolName]map[model.Username]model.Role
	found         findings
}

func (a *projectAudit) report(name model.ToolName, kind FindingKind, subject, format string, args ...any) {
	a.found.add(a.key, name, kind, subject, format, args...)
}

func (a *projectAudit) run(ctx context.Context) findings {
	if a.isMissing() {
		a.report("", MissingProject, string(a.key), "no tool has this project")
	}
	a.throughGroups = map[model.ToolName]map[model.Username]model.Role{}
	for name, r := range a.members {
		if !r.Hidden {
			a.throughGroups[name] = a.checkGroups(ctx, a.Session(name), r)
		}
	}
	a.checkMembers()
	if len(a.throughGroups) > 0 && !a.hasAdmin() {
		a.report("", NoAdmin, string(a.key), "no group, and no member who can log in, holds the role admin")
	}
	for name, ways := range a.ways {
		a.checkGrants(a.Session(name), ways)
		a.checkRobots(name, ways.robots)
	}
	return a.found
}

func (a *projectAudit) hasAdmin() bool {
	for name, r := range a.members {
		for username, held := range r.Members {
			if account := a.accounts[username][name]; held.Has(model.Admin) && !account.Locked && account.Deactivated == "" {
				return true
			}
		}
		for _, group := range r.Groups {
			if entriesOf(group).Has(model.Admin) {
				return true
			}
		}
	}
	return false
}

func entriesOf(group tool.Group) session.Memberships {
	return session.Memberships{{Assignments: group.Assignments}}
}
