package gitlab_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) deliver(spec tool.ProjectSpec, value string) error {
	return f.client.Deliver(f.Ctx(), spec.Name, gitlabSlot, tool.Credential{Login: "r$p+c", Secret: tool.Password{Secret: value}}, "2027-03-31-k4qzt7ab")
}

func (f *fixture) deliveries(spec tool.ProjectSpec) []tool.Delivery {
	f.Helper()
	deliveries, err := f.client.Deliveries(f.Ctx(), spec.Name)
	require.NoError(f, err)
	return deliveries
}

func TestSecretsAreMaskedOrNotDelivered(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	for _, value := range []string{"short", "two words here", "a line\nbreak"} {
		err := f.deliver(spec, value)
		require.ErrorContains(t, err, "cannot mask")
		assert.NotContains(t, err.Error(), value)
	}
	assert.Empty(t, f.deliveries(spec))
	for _, value := range []string{"glpat-a_b.01.c", "BBDC-a+b/c==", `a$HOME!"#%`, tool.RandomPassword()} {
		require.NoError(t, f.deliver(spec, value))
		login, delivered := f.Delivered("PAY", "ci", "gitlab")
		assert.Equal(t, []string{"r$p+c", value}, []string{login, delivered})
	}

	f.Answer(http.MethodPut, "_PASSWORD", http.StatusBadRequest, `{"message":"`+secret+` is invalid"}`)
	require.ErrorContains(t, f.deliver(spec, secret), "[redacted] is invalid")
}

func TestChangedDeliveryIsDrift(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	for _, change := range []string{
		"PUT %s_PASSWORD?masked=false", "PUT %s_USERNAME?raw=false", "DELETE %s_USERNAME", "DELETE %s_PASSWORD",
	} {
		require.NoError(t, f.deliver(spec, secret))
		assert.NotEmpty(t, f.deliveries(spec)[0].Stamp)
		f.byHand(change, "/groups/PAY/variables/DEVOPS_CI_GITLAB")
		assert.Equal(t, []tool.Delivery{{Slot: gitlabSlot}}, f.deliveries(spec), change)
	}
}

func TestOthersVariablesAreLeftAlone(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec := f.project("PAY")
	f.byHand("POST /groups/PAY/variables?key=DEVOPS_CI_GITLAB_PASSWORD&value=theirs&environment_scope=production")
	for range 2 {
		require.NoError(t, f.deliver(spec, secret))
	}
	require.NoError(t, f.client.Undeliver(f.Ctx(), spec.Name, gitlabSlot))
	assert.Empty(t, f.deliveries(spec))

	f.byHand("POST /groups/PAY/variables?key=DEVOPS_CI_GITLAB_PASSWORD&value=theirs")
	assert.Equal(t, []tool.Delivery{{Slot: gitlabSlot, Foreign: true}}, f.deliveries(spec))
	assert.Empty(t, f.Written(func() {
		require.ErrorIs(t, f.deliver(spec, secret), tool.ErrNameTaken)
		require.NoError(t, f.client.Undeliver(f.Ctx(), spec.Name, gitlabSlot))
	}))
	observed, err := f.client.Content(f.Ctx(), spec)
	require.NoError(t, err)
	assert.Equal(t, []string{"2 CI/CD variables"}, observed)
}
