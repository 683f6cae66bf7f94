package harbor_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestReactivatingRestoresWhatRetiringChanged(t *testing.T) {
	for _, options := range []harborsim.Options{{}, {Robot: true}} {
		f := start(t, options)
		f.addLimitedPay()
		f.addPerson("ada")
		require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
		push := func() int { return f.send("ada", oldPassword, http.MethodPut, "/v2/pay/app/manifests/1", "{}").Code }

		f.Ensure(simtest.Retired(pay))
		f.Ensure(simtest.Retired(pay))
		assert.Equal(t, http.StatusForbidden, push())
		assert.True(t, f.CanRead("PAY", "ada"))
		assert.EqualValues(t, -1, f.limitOf("library"))

		f.Ensure(pay)
		assert.Equal(t, payLimit, f.limitOf("pay"))
		assert.JSONEq(t, "[]", string(f.byHand(http.MethodGet, payLabels, "")))
		assert.Equal(t, http.StatusCreated, push())
		assert.Empty(t, f.Warned())
	}
}

func TestRetiringSaysWhatIsStillWritable(t *testing.T) {
	for gap, options := range map[string]harborsim.Options{
		"still writable: existing images can be retagged and deleted": {},
		"still writable: project quotas are switched off":             {QuotasOff: true, Robot: true},
	} {
		f := start(t, options)
		f.Ensure(simtest.Retired(pay))
		project, err := f.NewRun().ReadProject(f.Ctx(), pay)
		require.NoError(t, err)
		assert.Equal(t, []string{gap}, project.WriteGaps())
	}
}

func TestQuotasOffWithNoQuotaAnywhere(t *testing.T) {
	f := start(t, harborsim.Options{QuotasOff: true})
	f.Ensure(pay)
	require.NoError(t, f.DeleteProject("LIBRARY"))
	f.Ensure(simtest.Retired(pay))
	assert.True(t, f.inStep(simtest.Retired(pay)))
	_, err := f.NewRun().Storage(f.Ctx(), pay)
	assert.ErrorIs(t, err, tool.ErrUnsupported)
}

func TestAProjectWithoutAQuotaIsNotPassedOffAsRetired(t *testing.T) {
	f := start(t, harborsim.Options{QuotasOff: true})
	f.Ensure(pay)
	f.byHand(http.MethodPut, "/configurations", `{"quota_per_project_enable":true}`)
	assert.ErrorContains(t, f.NewRun().EnsureProject(f.Ctx(), simtest.Retired(pay)), "pushes cannot be stopped")
	assert.True(t, f.inStep(pay))
}

func TestALimitRaisedByHandIsDriftAndIsKept(t *testing.T) {
	for _, retireAgain := range []bool{false, true} {
		f := start(t, harborsim.Options{})
		f.addLimitedPay()
		f.Ensure(simtest.Retired(pay))
		f.byHand(http.MethodPut, payQuota, `{"hard":{"storage":7000}}`)
		assert.False(t, f.inStep(simtest.Retired(pay)))
		assert.False(t, f.inStep(pay))
		if retireAgain {
			f.Ensure(simtest.Retired(pay))
			assert.EqualValues(t, 1, f.limitOf("pay"))
		}
		f.Ensure(pay)
		assert.EqualValues(t, 7000, f.limitOf("pay"))
	}
}

func TestReactivatingWithoutTheRecordWarns(t *testing.T) {
	for method, body := range map[string]string{
		http.MethodDelete: "",
		http.MethodPut:    `{"name":"devops-retired","description":"{\"storage_limit\":1}"}`,
	} {
		f := start(t, harborsim.Options{})
		f.addLimitedPay()
		f.Ensure(simtest.Retired(pay))
		f.byHand(method, "/labels/1", body)
		assert.True(t, f.inStep(simtest.Retired(pay)))
		f.Ensure(pay)
		assert.EqualValues(t, -1, f.limitOf("pay"))
		assert.Contains(t, f.Warned(), "gets no storage limit")
	}
}
