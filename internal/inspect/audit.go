package inspect

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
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
	// ServerFindings are about a whole server's settings, and no part of Findings.
	ServerFindings []ServerFinding
}

// Audit finds the access that the role model does not explain, in the given projects and those expected, or in all
// if keys is nil. What it cannot read is a finding, not an error.
func (in Inspector) Audit(ctx context.Context, keys []model.Key, expected Expected) (AuditReport, error) {
	if err := in.checkExpected(expected); err != nil {
		return AuditReport{}, err
	}
	sc, err := in.scan(ctx, auditRequest(keys, expected))
	if err != nil {
		return AuditReport{}, err
	}
	found := sc.auditAccounts(expected, keys == nil)
	unread := sc.gaps
	for _, audit := range tool.All(sc.projects, func(snap snapshot) *projectAudit { return sc.auditProject(ctx, snap, expected) }) {
		found = append(found, audit.found...)
		unread = append(unread, audit.groupGaps...)
	}

	// An entry for a gap that lasts, such as { kind = "unreadable", tool = "harbor" }, must not hide that Harbor is down.
	var outages findings
	for _, g := range unread {
		if in.isOutage(ctx, g) {
			outages = append(outages, g.finding())
		} else {
			found = append(found, g.finding())
		}
	}
	report := accept(found.sorted(), expected.Accepted, in.Today(), in.toolsInOutage(ctx, unread))
	report.Findings = append(outages, report.Findings...).sorted()
	report.ServerFindings = in.auditServers(ctx)
	return report, nil
}

func auditRequest(keys []model.Key, expected Expected) scanRequest {
	request := scanRequest{keys: keys, named: expected.keys()}
	for _, key := range request.named {
		request.usernames = append(request.usernames, expected.usernames(key)...)
	}
	request.parts = func(key model.Key) []part {
		if len(expected.Repositories[key]) == 0 {
			return nil
		}
		return []part{partRepositoryMembers}
	}
	return request
}

// projectAudit judges one project.
type projectAudit struct {
	snapshot
	expected Expected
	accounts accountIndex
	today    model.Date
	// inTool has the tools that show the project's members.
	inTool map[model.ToolName]*toolAudit

	found findings
	// groupGaps are the expected groups that could not be looked up.
	groupGaps gaps
}

// toolAudit judges one project in one tool.
type toolAudit struct {
	*projectAudit
	session *session.Session
	table   tool.RoleTable
	list    session.MemberList
	// desired is the role that each person is expected to have directly.
	desired map[model.Username]model.Role
	// inherited are the roles that each person has through groups.
	inherited map[model.Username][]access.Binding
}

func (sc scan) auditProject(ctx context.Context, snap snapshot, expected Expected) *projectAudit {
	a := &projectAudit{snapshot: snap, expected: expected, accounts: sc.accounts, today: sc.in.Today()}
	if snap.isMissing() {
		a.found.add(a.key, "", MissingProject, string(a.key), "no tool has this project")
	}
	a.inTool = map[model.ToolName]*toolAudit{}
	for _, name := range snap.tools() {
		list, isRead := snap.members[name]
		t := &toolAudit{projectAudit: a, session: sc.in.Session(name), table: snap.roles[name], list: list}
		t.inherited = t.inheritedRoles()
		if isRead && !list.Hidden {
			t.desired = t.desiredRoles(t.checkGroups(ctx))
			a.inTool[name] = t
		}
		t.checkGrants()
		t.checkRepositoryMembers()
		t.checkRobots()
	}
	a.checkMembers()
	a.checkRepositoryTools()
	a.checkAdmins()
	return a
}

func (t *toolAudit) report(kind FindingKind, subject, format string, args ...any) {
	t.found.add(t.key, t.session.Name, kind, subject, format, args...)
}

func (a *projectAudit) checkAdmins() {
	for _, t := range a.inTool {
		if t.hasAdmin() {
			return
		}
	}
	if len(a.inTool) > 0 {
		a.found.add(a.key, "", NoAdmin, string(a.key), "no group, and no member who can log in, holds the role admin")
	}
}

func (t *toolAudit) hasAdmin() bool {
	isAdmin := func(assignment tool.Assignment) bool {
		return t.table[assignment.Role].Base == model.Admin || isSameRole(t.table, assignment.Role, model.Admin)
	}
	for username, memberships := range t.list.Members {
		account := t.accounts.byUsername[username][t.session.Name]
		canLogIn := !account.Locked && account.Deactivated == ""
		if canLogIn && slices.ContainsFunc(memberships.Assignments(), isAdmin) {
			return true
		}
	}
	for _, group := range t.list.Groups {
		if slices.ContainsFunc(group.Assignments, isAdmin) {
			return true
		}
	}
	return false
}
