package jenkins_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAMappedSpellingIsRepairedWhereCaseCounts(t *testing.T) {
	for name, c := range map[string]struct {
		options jenkinssim.Options
		native  string
	}{
		"case-sensitive realm": {jenkinssim.Options{CaseSensitive: true}, "developer for the spelling adax"},
		"old plugin":           {jenkinssim.Options{RoleStrategyVersion: 657}, "developer for the spelling adax"},
		"case does not count":  {jenkinssim.Options{}, "developer"},
	} {
		t.Run(name, func(t *testing.T) {
			f := startDirectory(t, c.options, map[string]model.Role{"AdaX": model.NoRole})
			f.setRole(f.NewRun(), tool.Account{Login: "adax"}, model.Developer)
			f.Options.MappedLogins = []tool.Login{"AdaX"}
			assert.Equal(t, []string{c.native}, f.natives()["adax"])
			assert.Equal(t, c.native == "developer", f.opensPay("AdaX", password) == http.StatusOK)

			f.setRole(f.NewRun(), f.Account("AdaX"), model.Developer)
			assert.Equal(t, []string{"developer"}, f.natives()["adax"])
			assert.Equal(t, []storedEntry{{"USER", "AdaX"}}, f.roles(project)["PAY-developer"])
			assert.Equal(t, http.StatusOK, f.opensPay("AdaX", password))
		})
	}
}

func TestASpellingThatWasCorrectedByHandOutlivesAChangeOfRole(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{CaseSensitive: true}, map[string]model.Role{"AdaX": model.Viewer})
	f.setRole(f.NewRun(), f.Account("adax"), model.Master)
	assert.Equal(t, []sim.Role{"master"}, f.Roles("PAY", "AdaX"))
	assert.Equal(t, http.StatusOK, f.opensPay("AdaX", password))
}

func TestASpellingThatWasCorrectedByHandIsLocked(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{CaseSensitive: true}, map[string]model.Role{"AdaX": model.Admin})
	f.lock("adax")
	assert.True(t, f.Account("adax").Locked)
	assert.Equal(t, http.StatusForbidden, f.opensPay("AdaX", password))
	require.NoError(t, f.NewRun().Unlock(f.Ctx(), f.Account("adax"), tool.Password{}))
	assert.Equal(t, http.StatusOK, f.opensPay("AdaX", password))

	f.Answer(http.MethodGet, "/user/ADAX/api/json", http.StatusOK, `{"id":"ADAX"}`)
	f.assign(project, "PAY-viewer", "user", "ADAX")
	_, err := f.NewRun().Account(f.Ctx(), "adax")
	require.ErrorContains(t, err, "differ only by case")
	f.Options.MappedLogins = []tool.Login{"Adax"}
	_, err = f.NewRun().Account(f.Ctx(), "Adax")
	require.ErrorIs(t, err, tool.ErrNotFound, "a mapped spelling is meant as it is")
}

func TestALockHoldsFromTheFirstLogIn(t *testing.T) {
	for _, spelling := range []string{"adax", "AdaX"} {
		for status, unlocks := range map[int]int{http.StatusForbidden: 0, http.StatusOK: 2} {
			f, joiner := startDirectory(t, jenkinssim.Options{CaseSensitive: true}, nil), tool.Account{Login: "adax"}
			f.setRole(f.NewRun(), tool.Account{Login: tool.Login(spelling)}, model.Admin)
			for range 2 {
				require.NoError(t, f.NewRun().Lock(f.Ctx(), joiner))
			}
			for range unlocks {
				require.NoError(t, f.NewRun().Unlock(f.Ctx(), joiner, tool.Password{}))
			}
			f.addAccount(spelling)
			assert.Equal(t, status, f.opensPay(spelling, password), spelling)
			assert.Equal(t, unlocks == 0, f.Account("adax").Locked, spelling)
		}
	}
}

func TestInsideAFolderTheExactSpellingWins(t *testing.T) {
	f := start(t, jenkinssim.Options{})
	f.byHand(http.MethodPost, "/createItem?name=platform", folderXML)
	names := []string{"Pay", "pay"}
	for _, name := range names {
		f.byHand(http.MethodPost, "/job/platform/createItem?name="+name, folderXML)
	}
	client := f.NewRun()
	for _, name := range names {
		spec := tool.ProjectSpec{Name: tool.ProjectName("platform/" + name), Title: "Of " + name}
		require.NoError(t, client.EnsureProject(f.Ctx(), spec))
		assert.Contains(t, f.byHand(http.MethodGet, "/job/platform/job/"+name+"/api/json", ""), spec.Title)
		assert.Contains(t, f.roles(project), "platform/"+name+"-admin")
	}
}

func TestAFolderRenamedByCaseKeepsItsFormerRolesInSight(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Admin, "bob": model.Viewer})
	f.addRole(project, "helpers", "PAY/api", "hudson.model.Item.Build")
	f.addRole(project, "Pay-admin", "PAYROLL(/.*)?", "hudson.model.Item.Read")
	f.assign(project, "helpers", "user", "ada")
	f.assign(project, "Pay-admin", "user", "ada")
	f.byHand(http.MethodPost, "/job/PAY/doDelete", "")
	f.byHand(http.MethodPost, "/createItem?name=pay", folderXML)
	assert.Equal(t, []string{"role PAY-admin"}, f.natives()["ada"])
	assert.Len(t, f.otherGrants(), 1)

	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), pay.Name, known("ada"), model.NoRole))
	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, member("ada")))
	assert.Empty(t, f.roles(project)["PAY-admin"])
	assert.Empty(t, f.roles(project)["helpers"])

	f.Ensure(pay)
	f.setRole(f.NewRun(), known("bob"), model.Viewer)
	assert.Equal(t, []string{"viewer"}, f.natives()["bob"])
	assert.Empty(t, f.roles(project)["PAY-viewer"])

	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), pay, true))
	assert.Equal(t, map[string][]storedEntry{"helpers": {}, "Pay-admin": {{"USER", "ada"}}}, f.roles(project))
}
