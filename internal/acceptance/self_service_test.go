package acceptance

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

// runScript runs one of the pipeline's scripts, with further variables.
func (f *folder) runScript(name string, variables ...string) workspace.Result {
	f.t.Helper()
	shell := f.Workspace
	shell.CLI, shell.Env = "sh", slices.Concat(shell.Env, variables, []string{"TERRAFORM=" + cli})
	result, err := shell.Try(f.t.Context(), name)
	require.NoError(f.t, err)
	return result
}

func TestTheSelfServiceExample(t *testing.T) {
	if _, err := exec.LookPath("jq"); err != nil {
		t.Skip("The pipeline's scripts need jq.")
	}
	f := example(t, alone(t, sandbox.Gitea), "self-service")
	require.NoError(t, f.CopyExample("plan-review"))
	f.converge()

	const usernames = `USERNAMES={"1": "grace", "2": "ken", "3": "", "4": " ", "5": "ken\nOTHER=1", "6": "ken\n", "7": null, "9": "Özge_o'neil"}`
	for _, id := range []string{"", "3", "4", "5", "6", "7", "8", "1\n2"} {
		result := f.runScript("acting-user.sh", usernames, "AUTHOR_ID="+id)
		assert.NotZero(t, result.Code, "the author %q", id)
		assert.NotContains(t, result.Output, "DEVOPS_ACTING_USER", "the author %q", id)
	}
	assert.Equal(t, "DEVOPS_ACTING_USER=Özge_o'neil\n", f.runScript("acting-user.sh", usernames, "AUTHOR_ID=9").Output)
	pullRequest := func(authorID string, code int) comment {
		f.setEnv(strings.TrimSpace(f.runScript("acting-user.sh", usernames, "AUTHOR_ID="+authorID).Output))
		result := f.runScript("review.sh")
		require.Equal(t, code, result.Code, result.Output+f.read("plan.log"))
		return comment(strings.TrimSpace(f.read("comment.md")))
	}

	payments := f.read("payments.tf.example")
	f.write("payments.tf", strings.Replace(payments, `(devops_user.grace.username) = "admin"`, "", 1))
	unlisted := pullRequest("1", 0)
	assert.Contains(t, unlisted.rows(), reviewRow{"grace", "PAY", "**gains admin**"}, "the founder's role")
	assert.Contains(t, unlisted, "The member list of PAY lacks its founder")

	f.write("payments.tf", payments)
	assert.Equal(t, []reviewRow{
		{"grace", "PAY", "**gains admin**"}, {"ken", "account", "new account"}, {"ken", "PAY", "gains developer"},
	}, pullRequest("1", 0).rows())
	f.ok("apply", "plan")
	f.everywhereHolds("PAY", "grace", "admin")
	f.everywhereHolds("PAY", "ken", "developer")

	payments = strings.Replace(payments, `"developer"`, `"master"`, 1)
	f.write("payments.tf", payments)
	refusal := pullRequest("2", 1)
	assert.Contains(t, refusal, "ken (portal role: user; role in PAY: developer) is refused the action 'Add User to Project'")
	assert.NotContains(t, refusal, allClear)
	f.actAs("grace")
	f.converge()
	f.everywhereHolds("PAY", "ken", "master")

	_, withoutUser, _ := strings.Cut(payments, `resource "devops_project"`)
	f.write("payments.tf", f.read("password.tf.example"), `resource "devops_project"`+withoutUser)
	f.encryptForPipeline("ken.password", password)
	assert.Equal(t, []reviewRow{{"ken", "account", "new password"}}, pullRequest("2", 0).rows())
	f.ok("apply", "plan")
	require.NoError(t, f.Gitea.EditAccount("ken", map[string]any{"must_change_password": false}))
	assert.True(t, f.Gitea.CanLogIn("ken", password))
	for _, name := range []string{"plan.json", "plan.log", "comment.md", "terraform.tfstate"} {
		assert.NotContains(t, f.read(name), password, name)
		assert.NotContains(t, f.read(name), "PRIVATE KEY", name)
	}
}

// encryptForPipeline does what the guide's openssl commands do.
func (f *folder) encryptForPipeline(name, secret string) {
	f.t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(f.t, err)
	encrypted, err := rsa.EncryptPKCS1v15(rand.Reader, &key.PublicKey, []byte(secret)) //nolint:staticcheck // rsadecrypt knows no other padding.
	require.NoError(f.t, err)
	require.NoError(f.t, f.Write(name, string(encrypted)))
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(f.t, err)
	f.setEnv("TF_VAR_pipeline_key=" + string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
}

func TestARefusalSaysWhyARoleDoesNotCount(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea, "harbor"), `portal = { tool = "gitea" }`)
	const onlyGitea = `tools = ["gitea"]`
	base := user("boss", `portal_role = "admin"`) + user("maker", `portal_role = "creator"`) + user("lead", onlyGitea) + user("dev") +
		project("PAY") + member("PAY", "lead", "admin", onlyGitea) + member("PAY", "maker", "admin", onlyGitea)
	f.apply(base)

	base += member("PAY", "dev", "developer")
	f.actAs("maker")
	assert.Contains(t, f.refused(base), "they have none in harbor")
	f.actAs("lead")
	f.apply()
	f.everywhereHolds("PAY", "dev", "developer")

	// Without a reference the order is chance, and depends_on picks the bad one.
	literal := strings.Replace(member("WEB", "dev", "viewer"), "devops_project.web.key", `"WEB"`, 1)
	f.actAs("maker")
	assert.Contains(t, f.refused(base, literal, project("WEB", "depends_on = [devops_project_member.web_dev]")), "refer to its devops_project's key")
}
