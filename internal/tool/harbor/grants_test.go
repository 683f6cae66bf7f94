package harbor_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAProjectsRobotsAreReported(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	f.byHand(http.MethodPost, "/robots", `{"name":"ci","level":"project","duration":-1,"permissions":[`+
		`{"kind":"project","namespace":"pay","access":[{"resource":"repository","action":"push"}]}]}`)
	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, []tool.Grant{{Kind: tool.RepositoryGrant, PrincipalKind: model.RobotPrincipal, Subject: "robot$pay+ci", Maker: "admin", Detail: "robot account with repository push"}}, grants)

	f.Options.ManageUsers = false
	f.useRobot(readingSystemRights, leastProjectRights)
	_, err = f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Contains(t, f.Warned(), "robot accounts of projects are not checked")
}

func TestRobotsAreReportedWithTheirMakersUntilTheyExpire(t *testing.T) {
	const rights = " with repository push, robot create"
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	f.addPerson("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	f.addRobot("ada", oldPassword, "disguised", "pay", "Managed by terraform-provider-devops: developer")
	f.addRobot("admin", adminPassword, "everywhere", "*", "")
	f.wait(-48 * time.Hour)
	f.addRobot("ada", oldPassword, "expired", "pay", "")

	hers := tool.Grant{Kind: tool.RepositoryGrant, PrincipalKind: model.RobotPrincipal, Subject: "robot$pay+disguised", Maker: "ada", ExpiresAt: today().Plus(2), Detail: "robot account" + rights}
	system := hers
	system.Subject, system.Maker, system.Detail, system.Inherited = "robot$everywhere", "admin", "system robot"+rights, true
	assert.Equal(t, []tool.Grant{hers, system}, f.otherGrants())

	require.NoError(t, f.DeleteAccount("ada"))
	hers.Maker, hers.Detail = "", "robot account of a deleted user,"+rights
	assert.Equal(t, []tool.Grant{hers, system}, f.otherGrants())
}

func TestAMemberWhomHarborDoesNotListIsReported(t *testing.T) {
	f := start(t, harborsim.Options{HidesLimitedGuests: true})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	require.NoError(t, f.GiveOddLevel("PAY", "ada"))
	assert.True(t, f.CanRead("PAY", "ada"))
	assert.Empty(t, f.adaIn(pay.Name).Assignments)
	assert.Contains(t, f.Warned(), "has 1 member that Harbor counts but does not list")
	assert.Equal(t, "1 unlisted member", f.otherGrants()[0].Subject)

	_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, ada, nil, "viewer")
	require.NoError(t, err)
	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, f.adaIn(pay.Name)))
	assert.False(t, f.CanRead("PAY", "ada"))
	assert.Empty(t, f.otherGrants())
}
