package yamlfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/yamlfile"
)

const sample = `people:
  - username: ada
    email: ada@example.com
    first_name: Ada
    last_name: Example
  - username: zoe
    email: zoe@example.com
    first_name: Zoë
    last_name: Example
    locked: true
projects:
  - key: PAY
    name: Payments
    members:
      - username: ada
        role: admin
      - username: zoe
        role: developer
`

// edited replaces the first occurrence of each text with the one that follows it.
func edited(changes ...string) string {
	file := sample
	for i := 0; i < len(changes); i += 2 {
		if !strings.Contains(file, changes[i]) {
			panic(fmt.Sprintf("the sample has no %q", changes[i]))
		}
		file = strings.Replace(file, changes[i], changes[i+1], 1)
	}
	return file
}

func encoded(charset encoding.Encoding, text string) string {
	content, err := charset.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return content
}

func read(t *testing.T, file string) yamlfile.Estate {
	t.Helper()
	estate, err := yamlfile.Read([]byte(file))
	require.NoError(t, err)
	return estate
}

var spellingsOfTheSample = map[string]string{
	"as it is":          sample,
	"mark and CRLF":     "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"),
	"CR":                strings.ReplaceAll(sample, "\n", "\r"),
	"no last line end":  strings.TrimSpace(sample),
	"UTF-16LE":          encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), sample),
	"UTF-16BE":          encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), sample),
	"UTF-16LE, no mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), sample),
	"UTF-16BE, no mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), sample),
	"UTF-32LE":          encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), sample),
	"UTF-32BE":          encoded(utf32.UTF32(utf32.BigEndian, utf32.UseBOM), sample),
	"UTF-32LE, no mark": encoded(utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), sample),
	"UTF-32BE, no mark": encoded(utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), sample),
	"decomposed":        edited("ë", "e\u0308"),
	"document marks":    "---\n" + sample + "...\n",
	"a last ---":        sample + "---\n# nothing\n",
	"YAML 1.1":          "%YAML 1.1\n---\n" + sample,
	"YAML 1.2":          "# ours\n%YAML 1.2\n---\n" + sample,
	"typed loosely":     edited("role: admin", `role: " Admin"`, "key: PAY", "key: pay # ours", "true", "yes", "username: ada", "username: ADA"),
	"tab after a colon": edited("name: Payments", "name:\tPayments"),
	"block scalars":     edited("name: Payments", "name: >\n      Payments", "first_name: Ada", "first_name: |-\n      Ada"),
	"tags":              edited("name: Payments", "name: !!str Payments", "true", "!!bool true", "members:", "members: !!seq"),
	"blank description": edited("    members:", "    description:\n    members:"),
	"written nulls":     edited("    members:", "    retired: null\n    groups: ~\n    members:"),
	"aliases":           edited("username: ada", "username: &ada ada", "      - username: ada", "      - username: *ada"),
	"own keys win over a merge, wherever it stands": edited(
		"- username: ada", "- &ada\n    username: ada", "    last_name: Example\n    locked: true", "    locked: true\n    <<: *ada"),
	"the earlier merge wins": "x-left: &left {locked: true}\nx-active: &active {locked: false}\n" + edited("locked: true", "<<: [*left, *active]"),
	"a quoted merge key":     edited("locked: true", `"<<": {locked: true}`),
	"a merge in a merge":     "x-left: &left {<<: {locked: true}}\n" + edited("locked: true", "<<: *left"),
	"JSON, projects first": `{"projects": [{"key": "PAY", "name": "Payments",
	"members": [{"username": "ada", "role": "admin"}, {"username":"zoe","role":"developer"}]}],
	"people": [{"username": "ada", "email": "ada@example.com", "first_name": "Ada", "last_name": "Example"},
	{"username": "zoe", "email": "zoe@example.com", "first_name": "Zo\u00eb", "last_name": "Example", "locked": true}]}`,
}

func TestEverySpellingOfAFileMeansTheSame(t *testing.T) {
	want := yamlfile.Estate{
		People: map[model.Username]yamlfile.Person{
			"ada": {Email: "ada@example.com", FirstName: "Ada", LastName: "Example"},
			"zoe": {Email: "zoe@example.com", FirstName: "Zoë", LastName: "Example", Locked: true},
		},
		Projects: map[model.Key]yamlfile.Project{
			"PAY": {Name: "Payments", Members: map[model.Username]model.Role{"ada": model.Admin, "zoe": model.Developer}},
		},
	}
	for name, file := range spellingsOfTheSample {
		t.Run(name, func(t *testing.T) { assert.Equal(t, want, read(t, file)) })
	}
}

func TestTextStaysAsItIsWritten(t *testing.T) {
	for _, name := range []string{"2024", "1.5", "-3", "1.2.3", "12:30", "1_000", "2024-01-05T10:00:00Z", "Nope", "C#", "${x}", "<<", "😀 \ufffd"} {
		assert.Equal(t, name, read(t, edited("Payments", name)).Projects["PAY"].Name)
	}
	for _, name := range []string{"007", "NO", "null", "2024-01-05", "1.10", "a: b #c", "a\u2028b"} {
		assert.Equal(t, name, read(t, edited("Payments", `"`+name+`"`)).Projects["PAY"].Name)
	}
	assert.Equal(t, "007", read(t, edited("Payments", "!!str 007")).Projects["PAY"].Name)
}

func TestAnEmptyListIsNotLeftOut(t *testing.T) {
	project := read(t, "people: []\nprojects: [{key: A, name: A, groups: [], ignore: [], repositories: {}, nexus_repositories: {}}]").Projects["A"]
	assert.Equal(t, yamlfile.Project{
		Name: "A", Members: map[model.Username]model.Role{}, Groups: map[model.Group]yamlfile.Group{},
		Ignore: []model.Username{}, NexusRepositories: map[tool.RepositoryType]yamlfile.NexusRepository{},
		Repositories: map[string]yamlfile.RepositoryMembers{},
	}, project)
}

const everyKey = `
people:
  - {username: ada, email: ada@example.com, first_name: Ada, last_name: Example, locked: off, organization: Cards, type: Person,
     portal_role: Creator, external_id: "0042", renamed_from: Adeline, password_wo_version: 2, require_password_change: false,
     send_invitation: true, adopt_existing: true, on_destroy: delete, tools: [Harbor, gitea]}
projects:
  - key: PAY
    name: Payments
    description: Cards
    retired: true
    nexus_repositories:
      docker: {}
      maven: {repository: releases, path: com/example, extra_repositories: [snapshots]}
    keep_visibility: [gitea]
    adopt_existing: false
    on_destroy: retire
    tools: [gitea, nexus]
    members: [{username: ada, role: master, expires_at: 2027-03-31}]
    groups:
      - {name: Pay-Devs, role: developer, people: [Ken]}
      - {name: auditors, role: viewer}
    ignore: [Backup]
    max_removals: 0
    member_tools: [gitea]
    robots:
      - {name: CI, role: viewer, tools: [nexus], deliver_to: [jenkins], rotate_after_days: 60, secret_wo_version: 3}
`

func TestCustomRolesAndRepositoryMembers(t *testing.T) {
	project := read(t, edited("      - username: zoe\n        role: developer\n", `    groups: [{name: testers, role: Triager}]
    expires_at: {Zoe: 2027-03-31}
    repositories:
      Gitea/API: {Zoe: Developer, ada: triager}
      gitlab/tools/cli: {}
`, "role: admin", "role: release_manager")).Projects["PAY"]
	assert.Equal(t, yamlfile.Project{
		Name:      "Payments",
		Members:   map[model.Username]model.Role{"ada": "release_manager"},
		Groups:    map[model.Group]yamlfile.Group{"testers": {Role: "triager"}},
		ExpiresAt: map[model.Username]model.Date{"zoe": "2027-03-31"},
		Repositories: map[string]yamlfile.RepositoryMembers{
			"gitea/api":        {"zoe": model.Developer, "ada": "triager"},
			"gitlab/tools/cli": {},
		},
	}, project)
}

func TestEveryKeyIsRead(t *testing.T) {
	type tools = []model.ToolName
	estate := read(t, everyKey)
	assert.Equal(t, yamlfile.Person{
		Email: "ada@example.com", FirstName: "Ada", LastName: "Example", Organization: new("Cards"), Type: new("person"),
		PortalRole: new(model.PortalCreator), ExternalID: new("0042"), RenamedFrom: new(model.Username("adeline")),
		PasswordVersion: new(int64(2)), RequirePasswordChange: new(false), SendInvitation: new(true), AdoptExisting: new(true),
		OnDestroy: new(spec.DeleteAccount), Tools: tools{"gitea", "harbor"},
	}, estate.People["ada"])
	assert.Equal(t, yamlfile.Project{
		Name: "Payments", Description: "Cards", Retired: true,
		NexusRepositories: map[tool.RepositoryType]yamlfile.NexusRepository{
			"docker": {}, "maven": {Name: new("releases"), Path: new("com/example"), Extra: []string{"snapshots"}},
		},
		KeepVisibility: tools{"gitea"}, AdoptExisting: new(false), OnDestroy: new(spec.RetireProject), Tools: tools{"gitea", "nexus"},
		Members: map[model.Username]model.Role{"ada": model.Master}, ExpiresAt: map[model.Username]model.Date{"ada": "2027-03-31"},
		Groups: map[model.Group]yamlfile.Group{
			"Pay-Devs": {Role: model.Developer, People: []model.Username{"ken"}}, "auditors": {Role: model.Viewer},
		},
		Ignore: []model.Username{"backup"}, MaxRemovals: new(int64(0)), MemberTools: tools{"gitea"},
		Robots: map[model.RobotName]yamlfile.Robot{"ci": {
			Role: model.Viewer, Tools: tools{"nexus"}, DeliverTo: tools{"jenkins"}, RotateAfterDays: new(int64(60)), SecretVersion: new(int64(3)),
		}},
	}, estate.Projects["PAY"])
}
