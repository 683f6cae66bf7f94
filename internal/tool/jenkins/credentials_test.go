package jenkins_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	firstStamp  tool.Stamp = "2027-01-01-aaaaaaaa"
	secondStamp tool.Stamp = "2027-02-01-bbbbbbbb"
	robotSecret            = `<to&ken> "1"`
)

var harborSlot = tool.Slot{Robot: "ci", Tool: "harbor"}

func (f *fixture) deliver(client tool.Tool, stamp tool.Stamp, secret string) error {
	return as[tool.CredentialStore](f, client).Deliver(f.Ctx(), pay.Name, harborSlot, tool.Credential{Login: "robot", Secret: tool.Password{Secret: secret}}, stamp)
}

func (f *fixture) deliveredSecret() string {
	_, secret := f.Delivered("PAY", "ci", "harbor")
	return secret
}

func (f *fixture) deliveries() []tool.Delivery {
	listed, err := able[tool.CredentialStore](f).Deliveries(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return listed
}

func TestAForeignCredentialIsLeftAlone(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	f.addCredentialWith("<id>devops-ci-harbor</id><password>theirs</password>")
	assert.Equal(t, []tool.Delivery{{Slot: harborSlot, Foreign: true}}, f.deliveries())
	assert.Empty(t, f.Written(func() {
		require.ErrorIs(t, f.deliver(f.NewRun(), firstStamp, robotSecret), tool.ErrNameTaken)
		require.NoError(t, able[tool.CredentialStore](f).Undeliver(f.Ctx(), pay.Name, harborSlot))
	}))
	assert.Equal(t, "theirs", f.deliveredSecret())
}

func TestADeliveryIsFollowedIntoAnotherDomain(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	require.NoError(t, f.deliver(f.NewRun(), firstStamp, "the first"))
	const domain = "<com.cloudbees.plugins.credentials.domains.Domain>"
	moved := strings.Replace(f.byHand(http.MethodGet, "/job/PAY/config.xml", ""), domain, domain+"<name>our hosts</name>", 1)
	f.byHand(http.MethodPost, "/job/PAY/config.xml", moved)

	f.Ensure(retired)
	require.NoError(t, f.deliver(f.NewRun(), secondStamp, robotSecret))
	assert.Equal(t, []tool.Delivery{{Slot: harborSlot, Stamp: secondStamp}}, f.deliveries())
	assert.Equal(t, robotSecret, f.deliveredSecret())
	require.NoError(t, able[tool.CredentialStore](f).Undeliver(f.Ctx(), pay.Name, harborSlot))
	assert.Empty(t, f.deliveredSecret())
}

func TestADeliveryWaitsForARewriteOfTheFolder(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	client, delivered := f.NewRun(), make(chan error, 1)
	f.beforeWrite(1, func(http.ResponseWriter) bool {
		go func() { delivered <- f.deliver(client, firstStamp, robotSecret) }()
		time.Sleep(100 * time.Millisecond)
		return false
	})
	require.NoError(t, client.EnsureProject(f.Ctx(), tool.ProjectSpec{Name: "PAY", Title: "Another"}))
	require.NoError(t, <-delivered)
	assert.Equal(t, robotSecret, f.deliveredSecret())
}

func TestADeliveryThatCannotWorkSaysWhy(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{WithoutPlugins: []string{"credentials"}}, nil)
	assert.Empty(t, f.deliveries())
	require.ErrorContains(t, f.deliver(f.NewRun(), firstStamp, robotSecret), "the plugin credentials is not active")

	f = start(t, jenkinssim.Options{})
	require.ErrorIs(t, f.deliver(f.NewRun(), firstStamp, robotSecret), tool.ErrNotFound)
	f.Ensure(pay)
	simtest.RequireRule(t, f.deliver(f.NewRun(), firstStamp, "bell\a"), tool.FieldSecret)
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPost {
			w.WriteHeader(http.StatusBadRequest)
			_, _ = io.Copy(w, r.Body)
		}
		return r.Method == http.MethodPost
	})
	err := f.deliver(f.NewRun(), firstStamp, robotSecret)
	require.ErrorContains(t, err, "<password>[redacted]")
}
