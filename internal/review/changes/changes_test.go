package changes_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
)

var tools = model.Tools{"gitea", "jira", "nexus"}

func role(username model.Username, role model.Role) *access.Binding {
	return &access.Binding{Target: access.Target{Principal: access.User(username)}, Role: role, Native: strings.ToUpper(string(role))}
}

func edited(binding *access.Binding, edit func(*access.Binding)) *access.Binding {
	edit(binding)
	return binding
}

func native(username model.Username, text string) *access.Binding {
	return edited(role(username, model.NoRole), func(b *access.Binding) { b.Native = text })
}

func through(group model.Group, binding *access.Binding) *access.Binding {
	binding.Through, binding.Scope.Inherited = group, true
	return binding
}

func onRepository(name string, binding *access.Binding) *access.Binding {
	binding.Scope.Repository = name
	return binding
}

func until(date model.Date, binding *access.Binding) *access.Binding {
	binding.Until = date
	return binding
}

// change is the same operation in the named tools, or in all.
func change(reason access.Reason, before, after *access.Binding, in ...model.ToolName) (operations []access.Operation) {
	if in == nil {
		in = tools
	}
	for _, name := range in {
		operations = append(operations, access.Operation{
			Tool: name, Reason: reason, Before: before, After: after, Gives: after != nil, Takes: after == nil,
		})
	}
	return operations
}

func inPAY(operations ...[]access.Operation) access.Record {
	return access.Record{Project: "PAY", Tools: tools, Operations: slices.Concat(operations...)}
}

func with(record access.Record, edit func(*access.Record)) access.Record {
	edit(&record)
	return record
}

func markdown(records ...access.Record) string {
	return strings.ReplaceAll(changes.FromRecords(records).Markdown(), "`", "")
}

func table(records ...access.Record) (lines []string) {
	for line := range strings.Lines(markdown(records...)) {
		if strings.HasPrefix(line, "| ") && !strings.HasPrefix(line, "| Who") {
			lines = append(lines, strings.Trim(line, "| \n"))
		}
	}
	return lines
}

func TestOneLineForAPersonAndAProject(t *testing.T) {
	ada := func(name model.Role) *access.Binding { return role("ada", name) }
	promoted := func(in ...model.ToolName) []access.Operation {
		return change(access.Changed, ada("developer"), ada("master"), in...)
	}
	for want, record := range map[string]access.Record{
		"developer -> master":                   inPAY(promoted()),
		"developer -> master (except in nexus)": inPAY(promoted("gitea", "jira")),
		"developer -> master (except in gitea); viewer -> master (in gitea)": inPAY(
			change(access.Changed, ada("viewer"), ada("master"), "gitea"), promoted("jira", "nexus")),
		"gains viewer, through contractors":    inPAY(change(access.Added, nil, through("contractors", ada("viewer")))),
		"**gains admin, through contractors**": inPAY(change(access.Added, nil, through("contractors", ada("admin")))),
		"**gains owner**": with(inPAY(change(access.Added, nil, ada("owner"))), func(r *access.Record) {
			r.AdminRoles = []model.Role{"owner"}
		}),
		"viewer -> developer, through devs": inPAY(
			change(access.MovedToGroup, ada("viewer"), nil), change(access.Added, nil, through("devs", ada("developer")))),
		"loses may-delete (in nexus; expired)": inPAY(change(access.Expired, native("ada", "may-delete"), nil, "nexus")),
		"gains developer on api (in gitea)":    inPAY(change(access.Added, nil, onRepository("api", ada("developer")), "gitea")),
		"VIEWER -> viewer (in jira; **drift**)": inPAY(
			change(access.Drift, edited(ada("viewer"), func(b *access.Binding) { b.Modified = true }), ada("viewer"), "jira")),
		"loses admin (in jira; **drift**); keeps viewer": with(inPAY(change(access.Drift, ada("admin"), nil, "jira")), func(r *access.Record) {
			r.Kept = []access.KeptRole{{Tool: "jira", Binding: *ada("viewer")}}
		}),
		"no longer ends on 2030-01-01": with(inPAY(change(access.Changed, until("2030-01-01", ada("viewer")), ada("viewer"), "jira")), func(r *access.Record) {
			r.EndDates = []access.EndDate{{Target: ada("viewer").Target, Before: "2030-01-01"}}
		}),
		"ends on 2030-01-01 (in jira; **drift**)": inPAY(change(access.Drift, ada("viewer"), until("2030-01-01", ada("viewer")), "jira")),
		"viewer later: waits for the account (in jira)": with(inPAY(), func(r *access.Record) {
			r.Waiting = []access.WaitingRole{{Tool: "jira", Binding: *ada("viewer"), Status: access.Waiting}}
		}),
		"loses write access": inPAY(change(access.Retired, ada("master"), ada("master")),
			change(access.Retired, onRepository("api", native("ada", "write")), onRepository("api", native("ada", "no write")), "gitea")),
		"loses admin":           inPAY(change(access.Removed, ada("admin"), nil), change(access.ProjectDeleted, ada("admin"), nil)),
		"from_a_newer_provider": inPAY(change("from_a_newer_provider", nil, ada("viewer"))),
	} {
		assert.Equal(t, []string{"ada | PAY | " + want}, table(record))
		assert.NotContains(t, markdown(record), changes.AllClear, want)
	}
}

func TestTheRowsAreTyped(t *testing.T) {
	operations := change(access.Changed, role("ada", "developer"), role("ada", "master"), "gitea", "jira")
	assert.Equal(t, []changes.Row{{
		Principal: access.User("ada"), Project: "PAY", Kind: changes.RoleChange, Reason: access.Changed,
		Before: []changes.Access{{Role: "developer"}}, After: []changes.Access{{Role: "master"}},
		Tools: model.Tools{"gitea", "jira"}, OtherTools: model.Tools{"nexus"}, Gives: true, Operations: operations,
	}}, changes.FromRecords([]access.Record{inPAY(operations)}).Rows)
}

func TestNewAdminsAndDriftComeFirst(t *testing.T) {
	account := access.Record{Tools: tools, Operations: slices.Concat(
		change(access.Locked, native("bob", "active"), native("bob", "locked")),
		change(access.PortalRole, native("zoe", "user"), native("zoe", "admin"), "gitea"))}
	members := inPAY(change(access.Added, nil, role("ada", "viewer")), change(access.Unlisted, role("ken", "viewer"), nil))
	assert.Equal(t, []string{
		"zoe | account | **portal role user -> admin**",
		"ken | PAY | loses viewer (**not in the configuration**)",
		"ada | PAY | gains viewer",
		"bob | account | locked",
	}, table(account, members))
}

func TestAnEditedRoleIsShownOnce(t *testing.T) {
	inProject := func(key model.Key, usernames ...model.Username) access.Record {
		record := access.Record{Project: key, Tools: tools}
		record.RoleChanges = []access.RoleChange{{Tool: "gitea", Role: "master", Gained: []string{"create_repositories"}}}
		for _, username := range usernames {
			record.Operations = append(record.Operations, change(access.Repaired, nil, role(username, "master"), "gitea")...)
		}
		return record
	}
	records := []access.Record{inProject("WEB", "ada"), inProject("PAY", "ken", "ada")}
	assert.Contains(t, markdown(records...), "\n\n- master gains create_repositories in gitea. This reaches ada (PAY, WEB), ken (PAY).\n\n")
	assert.Empty(t, table(records...))
	assert.NotContains(t, markdown(records...), "drift")
}

func TestOnlyARecordWithNothingInItIsAllClear(t *testing.T) {
	assert.Equal(t, changes.AllClear+"\n", markdown(inPAY(), access.Record{Forgotten: tools}))
	for says, record := range map[string]access.Record{
		"**This review is incomplete.**":  {Gaps: []access.Gap{{Tool: "jira", What: "the tool could not be read"}}},
		"content deleted in 1 project":    {LostContent: []access.Content{{Tool: "gitea", Description: "1 repository"}}},
		"1 role redefined":                {RoleChanges: []access.RoleChange{{Tool: "jira", Role: "viewer", Lost: []string{"BROWSE"}}}},
		"read-only for members and robot": {ProjectChanges: []access.ProjectChange{{Tool: "gitea", Reason: access.Retired}}},
	} {
		assert.Contains(t, markdown(record), says)
		assert.NotContains(t, markdown(record), changes.AllClear, says)
	}
}
