package gitea_test

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

var (
	slot       = tool.Slot{Robot: "ci", Tool: "harbor"}
	credential = tool.Credential{Login: "robot", Secret: tool.Password{Secret: password}}
)

func (f fixture) deliveries(spec tool.ProjectSpec) []tool.Delivery {
	f.Helper()
	deliveries, err := able[tool.CredentialStore](f).Deliveries(f.Ctx(), spec.Name)
	require.NoError(f, err)
	return deliveries
}

func TestAnActionsVariableIsContent(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	f.do(http.MethodPost, "/orgs/"+key+"/actions/variables/REGION", fields{"value": "north"})
	content, err := f.NewRun().Content(f.Ctx(), spec)
	require.NoError(t, err)
	assert.Equal(t, []string{"1 Actions variable"}, content)
}

func TestASecretMadeByHandIsLeftAlone(t *testing.T) {
	f := start(t)
	for _, deliveredBefore := range []bool{false, true} {
		spec, key := f.addProject()
		keeper := able[tool.CredentialStore](f)
		if deliveredBefore {
			require.NoError(t, keeper.Deliver(f.Ctx(), spec.Name, slot, credential, newStamp()))
		}
		f.do(http.MethodPut, "/orgs/"+key+"/actions/secrets/devops_ci_harbor_password", fields{"data": "theirs"})
		assert.Equal(t, []tool.Delivery{{Slot: slot, Foreign: true}}, f.deliveries(spec))
		assert.Empty(t, f.Written(func() {
			require.ErrorIs(t, keeper.Deliver(f.Ctx(), spec.Name, slot, credential, newStamp()), tool.ErrNameTaken)
		}))
		require.NoError(t, keeper.Undeliver(f.Ctx(), spec.Name, slot))
		content, err := f.NewRun().Content(f.Ctx(), spec)
		require.NoError(t, err)
		assert.Equal(t, []string{"1 Actions secret"}, content)
	}
}

func TestADeliveryThatWasCutShortHasNoStamp(t *testing.T) {
	f := start(t)
	for _, keepsNotes := range []bool{true, false} {
		spec, _ := f.addProject()
		for _, write := range []int{3, 2, 3, 4, 0} {
			var seen atomic.Int64
			f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				if r.Method != http.MethodGet {
					if seen.Add(1) == int64(write) {
						w.WriteHeader(http.StatusServiceUnavailable)
						return
					}
				}
				if r.Method == http.MethodPut && !keepsNotes {
					// As before 1.24.
					body, _ := io.ReadAll(r.Body)
					r.Body = io.NopCloser(strings.NewReader(strings.Replace(string(body), `"description"`, `"not_a_field"`, 1)))
				}
				server.ServeHTTP(w, r)
			})
			stamp := newStamp()
			err := able[tool.CredentialStore](f).Deliver(f.Ctx(), spec.Name, slot, credential, stamp)
			if require.Equal(t, write == 0, err == nil, err); err != nil {
				stamp = ""
			}
			assert.Equal(t, []tool.Delivery{{Slot: slot, Stamp: stamp}}, f.deliveries(spec), "write %d fails", write)
		}
	}
}
