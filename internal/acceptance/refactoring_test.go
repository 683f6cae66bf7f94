package acceptance

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
)

// refactoringStep returns the guide's code under a heading: the blocks that keep things, and the resources, if any.
func refactoringStep(t *testing.T, heading string) (keeping, resources string) {
	t.Helper()
	_, section, found := strings.Cut(exampleFiles(t, "../templates/guides/refactoring.md.tmpl")[0], "\n## "+heading+"\n")
	require.True(t, found, heading)
	section, _, _ = strings.Cut(section, "\n## ")
	blocks := regexp.MustCompile("(?s)```terraform\n(.*?)```").FindAllStringSubmatch(section, -1)
	require.NotEmpty(t, blocks, heading)
	if len(blocks) > 1 {
		resources = blocks[1][1]
	}
	return blocks[0][1], resources
}

func TestTheRefactoringGuide(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	gitea := f.Gitea
	require.NoError(t, gitea.AddAccount("ada", "ada@example.com", "Ada Example", password))
	require.NoError(t, gitea.Do(http.MethodPost, "/orgs", giteaserver.Fields{"username": "PAY", "full_name": "Payments", "visibility": "private"}))
	require.NoError(t, gitea.AddTeam("PAY", "Developer", "write", false))
	require.NoError(t, gitea.Join("PAY", "Developer", "ada"))
	require.NoError(t, gitea.GrantBelow("PAY", "ada"))
	// Only her role lets her into this repository, so leaving the organization would erase the assignment.
	require.NoError(t, gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": "tracker", "private": true}))
	require.NoError(t, gitea.Do(http.MethodPost, "/repos/PAY/tracker/issues", giteaserver.Fields{"title": "Sample", "assignees": []string{"ada"}}))

	// follow applies a step that must change nothing for anyone.
	follow := func(parts ...string) {
		t.Helper()
		f.write("main.tf", parts...)
		review := f.review()
		for _, row := range review.rows() {
			assert.Equal(t, "the project", row.who, review)
		}
		assert.NotContains(t, review, "destroyed and created")
		assert.Contains(t, f.ok("apply", "plan"), " 0 destroyed")
		issue, err := giteaserver.Get[struct{ Assignees []struct{ Login string } }](gitea, "/repos/PAY/tracker/issues/1")
		require.NoError(t, err)
		require.Len(t, issue.Assignees, 1)
		require.True(t, gitea.HasGrantBelow("PAY", "ada") && gitea.CanLogIn("ada", password))
		f.everywhereHolds("PAY", "ada", "developer")
	}
	warns := func(parts ...string) string {
		t.Helper()
		f.write("main.tf", parts...)
		review := f.review()
		assert.Contains(t, review.rows(), reviewRow{
			"ada", "PAY", "loses developer; loses admin on repository sample, as a collaborator (in gitea)",
		})
		return oneLine(string(review))
	}

	f.apply(`resource "terraform_data" "pay" {}`, `resource "terraform_data" "pay_developers" {}`, `resource "terraform_data" "ada" {}`)
	keeping, resources := refactoringStep(t, "Leaving the per-tool providers")
	follow(regexp.MustCompile(`gitea_\w+\.`).ReplaceAllString(keeping, "terraform_data."), resources)

	keeping, resources = refactoringStep(t, "Renaming blocks")
	f.write("main.tf", resources)
	refusal := f.fails("plan")
	assert.Contains(t, refusal, "PAY has 2 repositories (sample, tracker), so it is not deleted. If only its block is renamed, write a moved block.")
	assert.Contains(t, refusal, "The user ada is both destroyed and created")
	follow(keeping, resources)
	base, _, _ := strings.Cut(resources, `resource "devops_project_member"`)

	keeping, resources = refactoringStep(t, "From single members to a member list")
	assert.Contains(t, warns(base, resources), "removed { from = devops_project_member.<old name>")
	follow(base, keeping, resources)

	keeping, resources = refactoringStep(t, "From a member list to single members")
	assert.Contains(t, warns(base, resources), "removed { from = devops_project_members.<old name>")
	follow(base, keeping, resources)

	twin := strings.Replace(resources, `_member" "ada"`, `_member" "ada_again"`, 1)
	assert.Contains(t, warns(base, twin), "The member PAY/ada is both destroyed and created")
	assert.Contains(t, f.refused(base, resources, strings.Replace(twin, "developer", "viewer", 1)), "Two roles for one user")
	assert.Contains(t, f.apply(base, resources, twin), "The member PAY/ada is planned twice")
	keeping, _ = refactoringStep(t, "Two blocks for one thing")
	follow(base, keeping, resources)

	base += "provider \"devops\" {\n alias = \"other\"\n gitea = {}\n}\n"
	aliased := strings.NewReplacer("  role ", "  provider = devops.other\n  role ")
	warns(base, aliased.Replace(twin))
	follow(base, aliased.Replace(resources))
}

func TestARenamedBlockNamesWhatItWouldLose(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, ada := newKey(), newLogin()
	blocks := user(ada) + project(key, `on_destroy = "delete"`)
	f.apply(blocks)
	require.NoError(t, f.Gitea.GrantBelow(key, ada))

	assert.Contains(t, f.refused(blocks, strings.Replace(user(ada, "locked = true"), `_user" "`, `_user" "twin_`, 1)), "Two resources for one user")

	renamed := strings.NewReplacer(`_user" "`, `_user" "new_`, `_project" "`, `_project" "new_`)
	assert.Contains(t, f.refused(renamed.Replace(blocks)), "The project already exists")
	f.write("main.tf", renamed.Replace(user(ada)+project(key, `on_destroy = "delete"`, "adopt_existing = true")))
	review := f.review()
	for _, warning := range []string{
		"The user " + ada + " is both destroyed and created", "moved { from = devops_user.<old name>",
		"The project " + key + " is both destroyed and created", "moved { from = devops_project.<old name>",
	} {
		assert.Contains(t, oneLine(string(review)), warning)
	}
	assert.Equal(t, []reviewRow{
		{"the project", key, "deleted"},
		{ada, "account", "existing account adopted; locked"},
		{ada, key, "loses admin on repository sample, as a collaborator (in gitea)"},
	}, review.rows())
	assert.Contains(t, review, "in gitea: `1 repository (sample)`")
}
