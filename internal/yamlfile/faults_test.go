package yamlfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/devops/terraform-provider-devops/internal/yamlfile"
)

// withProjectLine adds line 14 to the sample.
func withProjectLine(line string) string { return edited("    members:", "    "+line+"\n    members:") }

// explosion has ten aliases of the level below on each level.
func explosion(levels int, format string) string {
	file := "x-0: &a0 {locked: true}\n"
	for i := 1; i <= levels; i++ {
		file += fmt.Sprintf("x-%d: &a%[1]d "+format+"\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	return file + edited("locked: true", fmt.Sprintf("<<: *a%d", levels))
}

var refusals = []struct{ file, says string }{
	{edited("locked: true", "locked: true\n    locked: false"), `line 11, column 5: "locked" is already on line 10`},
	{sample + "        'role': admin\n", `line 19, column 9: "role" is already on line 18`},
	{sample + "    members: []\n", `line 19, column 5: "members" is already on line 14`},
	{sample + "people: []\n", `line 19, column 1: "people" is already on line 1`},
	{edited("locked: true", "<<: {locked: true}\n    <<: {locked: false}"), `line 11, column 5: "<<" is already on line 10`},
	{edited("locked: true", "&k locked: true\n    *k : false"), `line 11, column 5: "locked" is already on line 10`},

	{edited("  - username: zoe", "    username: zoe"), `line 6, column 5: "username" is already on line 2: keep one, or put a dash`},
	{edited("      - username: zoe", "        username: zoe"), `line 17, column 9: "username" is already on line 15`},
	{sample + "    key: WEB\n", `line 19, column 5: "key" is already on line 12`},
	{edited("  - key", "    key"), "line 12, column 5: projects must be a list, with a dash"},
	{edited("  - username: zoe", "  username: zoe"), "line 6, column 3: did not find expected '-' indicator"},
	{withProjectLine("ignore:\n      - ken\n        grace"), `line 15, column 9: an entry of ignore: "ken grace" is not a username`},
	{edited("    locked", "  - locked"), "line 10, column 5: an entry of people lacks username, email, first_name, last_name"},

	{edited("locked: true", "locked:"), "line 10, column 12: locked has no value"},
	{"people: []\nprojects:\n- key: A\n  name: A\n  members:\n", "line 5, column 11: members has no value"},
	{withProjectLine("groups:"), "line 14, column 12: groups has no value"},
	{sample + "        expires_at:\n", "line 19, column 20: expires_at has no value"},
	{edited("Payments", "#1"), "line 13, column 10: name has no value"},
	{edited("Payments", `" "`), "line 13, column 11: name is blank"},
	{sample + "      -\n", "line 19, column 8: an entry of members must have keys"},
	{withProjectLine("nexus_repositories: {docker: }"), "docker has no value: write {}"},
	{"people:\nprojects: []", `line 1, column 8: people must be a list`},
	{"people: []", "line 1, column 1: the file lacks projects"},
	{"", "line 1, column 1: the file is empty"},
	{"---\n# nothing\n", "line 1, column 1: the file is empty"},
	{"- ada", "line 1, column 1: the file must have keys"},
	{sample + "---\n" + sample, "line 19, column 1: a second document"},

	{edited("locked", "lockd"), `line 10, column 5: "lockd" is unknown in an entry of people`},
	{sample + "groups: []\n", `line 19, column 1: "groups" is unknown in the file`},
	{edited("locked: true", "x-locked: true"), `line 10, column 5: "x-locked" is unknown`},
	{edited("locked: true", "password: hunter2"), "line 10, column 5: password must not stand in the file"},
	{edited("locked: true", "[locked]: true"), "line 10, column 5: a key must be a word"},

	{edited("Payments", "2024-01-05"), `line 13, column 11: name reads as a date: put "2024-01-05" in quotes`},
	{edited("Payments", "1.10"), "line 13, column 11: name reads as a number"},
	{edited("Payments", "1e3"), "line 13, column 11: name reads as a number"},
	{edited("Payments", "0x1F"), "line 13, column 11: name reads as a number"},
	{edited("Payments", ".nan"), "line 13, column 11: name reads as a number"},
	{edited("username: ada", "username: 007"), "line 2, column 15: username reads as a number"},
	{edited("PAY", "NO"), "line 12, column 10: key reads as false"},
	{edited("last_name: Example", "last_name: Null"), "line 5, column 16: last_name reads as no value"},
	{edited("Payments", "[Payments]"), "line 13, column 11: name must be one value"},
	{edited("Payments", "Cards: all"), "line 13, column 16: mapping values are not allowed in this context: check the indentation"},
	{edited("Payments", "@payments"), "line 13, column 11: found character that cannot start any token: check the indentation"},
	{edited("Payments", "!env NAME"), `line 13, column 11: the tag "!env" has no meaning`},
	{edited("true", "!!null true"), `line 10, column 13: "true" is not null`},
	{edited("true", `"true"`), "line 10, column 13: locked must be true or false"},
	{edited("true", "1"), "line 10, column 13: locked must be true or false"},
	{withProjectLine("max_removals: 010"), "line 14, column 19: max_removals must be a whole number"},
	{withProjectLine("max_removals: -1"), "line 14, column 19: max_removals must be a whole number"},
	{sample + "        expires_at: 01/02/2027\n", `line 19, column 21: expires_at: "01/02/2027" is not a date`},

	{withProjectLine("repositories: {api: {ada: viewer}}"), `line 14, column 20: a key of repositories: "api" is not a tool and a repository`},
	{withProjectLine("repositories: {github/api: {ada: viewer}}"), `line 14, column 20: a key of repositories: "github" is not a tool`},
	{withProjectLine("repositories: {gitea/api: {zed: viewer}}"), "line 14, column 32: zed is not among people"},
	{withProjectLine("repositories: {gitea/api: {ada: viewer, Ada: admin}}"), "line 14, column 45: gitea/api lists ada twice"},
	{withProjectLine("repositories: {gitea/api: {}, gitea/API: {}}"), "line 14, column 35: repositories lists gitea/api twice"},
	{withProjectLine("repositories: {gitea/api: {ada: null}}"), "line 14, column 37: ada reads as no value"},
	{withProjectLine("repositories: {gitea/api: [ada]}"), "line 14, column 31: gitea/api must have keys with values"},
	{withProjectLine("repositories:"), "line 14, column 18: repositories has no value"},
	{withProjectLine("expires_at: {ken: 2027-03-31}"), "line 14, column 18: ken is not among this project's members or repositories"},
	{sample + "        expires_at: 2027-03-31\n    expires_at: {zoe: 2027-04-30}\n", "line 20, column 18: zoe already has a date"},

	{edited("role: admin", "role: project owner"), `line 16, column 15: role: "project owner" is not a role`},
	{edited("role: admin", "role: no"), "line 16, column 15: role reads as false"},
	{edited("ada@example.com", "ada"), `line 3, column 12: email: "ada" is not an e-mail address`},
	{withProjectLine("tools: [github]"), `line 14, column 13: an entry of tools: "github" is not a tool`},
	{withProjectLine("tools: []"), "line 14, column 12: tools names no tool"},
	{withProjectLine("on_destroy: lock"), `line 14, column 17: on_destroy cannot be "lock": use one of delete_if_empty, retire, delete`},
	{withProjectLine("robots: [{name: ci, role: admin}]"), `line 14, column 31: role cannot be "admin"`},
	{withProjectLine("groups: [{name: a, role: viewer}, {name: A, role: admin}]"), "line 14, column 39: groups lists A twice"},
	{edited("username: zoe", "username: Ada"), "line 6, column 5: people lists ada twice, first on line 2"},
	{edited("username: ada", "username: zoë", "username: zoe", "username: zoe\u0308"), "line 6, column 5: people lists zoë twice"},
	{sample + "  - {key: pay, name: Other}\n", "line 19, column 5: projects lists PAY twice"},
	{edited("      - username: zoe", "      - username: Ada"), "line 17, column 9: members lists ada twice"},
	{edited("      - username: zoe", "      - username: zed"), "line 17, column 19: zed is not among people"},

	{encoded(charmap.Windows1252, sample), "line 8, column 19: this is not UTF-8"},
	{encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "a:\n b") + "\x00\xd8c\x00", "line 2, column 3: this is not UTF-16"},
	{sample + "\x1a", "line 19, column 1: YAML does not allow the control character U+001A"},
	{edited("locked: true", "# was\u2028    locked: true"), "line 10, column 10: this invisible line break ends the comment"},
	{edited("Payments", "Payments # ours\u0085    retired: true"), "line 13, column 26: this invisible line break ends the comment"},
	{edited("    email", "\temail"), "line 3, column 1: this is a tab"},
	{edited("    locked", "\u00a0\u00a0\u00a0\u00a0locked"), "line 10, column 1: this is a no-break space"},
	{edited("locked: true", "locked:\u00a0true"), "line 10, column 12: this is a no-break space"},

	{edited("true", "*left"), "line 10, column 13: unknown anchor 'left'"},
	{edited("locked: true", "<<: true"), "line 10, column 9: what << merges must have keys"},
	{"people: &all [*all]", "line 1, column 15: *all stands inside its own anchor"},
	{"people: " + strings.Repeat("[", 1000), "line 1, column 41: this is nested more than 32 levels deep"},
	{strings.Repeat("- ", 1000), "line 1, column 65: this is nested more than 32 levels deep"},
	{explosion(30, "[%s]"), "line 7, column 56: the aliases up to here repeat more than 16 MiB"},
	{explosion(30, "{<<: [%s]}"), "the aliases up to here repeat more than 16 MiB"},
}

func TestWhatIsAmbiguousIsRefusedWithItsPlace(t *testing.T) {
	for _, refusal := range refusals {
		estate, err := yamlfile.Read([]byte(refusal.file))
		assert.ErrorContains(t, err, refusal.says)
		assert.NotContains(t, fmt.Sprint(err), "hunter2")
		assert.Zero(t, estate, refusal.says)
	}
}

func TestTheLargestFile(t *testing.T) {
	largest := sample + "#" + strings.Repeat("x", yamlfile.MaxSize-len(sample)-1)
	assert.Len(t, read(t, largest).People, 2)
	_, err := yamlfile.Read([]byte(largest + "x"))
	assert.ErrorContains(t, err, "the file is larger than 16 MiB")
}

func TestFaultsComeTogetherAndInOrder(t *testing.T) {
	_, err := yamlfile.Read([]byte(edited("    email: zoe@example.com\n", "", "true", "maybe", "PAY", "NO")))
	require.EqualError(t, err, `line 6, column 5: an entry of people lacks email
line 9, column 13: locked must be true or false, without quotes
line 11, column 10: key reads as false: put "NO" in quotes`)

	_, err = yamlfile.Read([]byte("projects: []\npeople:\n" + strings.Repeat("- "+strings.Repeat("x", 1000)+": 1\n", 100)))
	require.ErrorContains(t, err, "there may be more")
	assert.Less(t, len(err.Error()), 10_000)
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(everyKey))
	for _, file := range spellingsOfTheSample {
		f.Add([]byte(file))
	}
	for _, refusal := range refusals {
		f.Add([]byte(refusal.file))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		estate, err := yamlfile.Read(content)
		if err != nil {
			var faults yamlfile.Faults
			require.ErrorAs(t, err, &faults)
			for _, fault := range faults {
				require.True(t, fault.Line > 0 && fault.Column > 0, "no place: %s", fault)
			}
			return
		}
		require.NotNil(t, estate.People)
		require.NotNil(t, estate.Projects)
		for _, project := range estate.Projects {
			for name, role := range project.Members {
				require.Contains(t, estate.People, name)
				require.NotEmpty(t, role)
			}
		}
	})
}
