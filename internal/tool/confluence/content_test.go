package confluence_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) publish(contentType string) string {
	return f.byHand("POST", "/content", `{"type":"`+contentType+`","title":"Notes","space":{"key":"PAY"}}`)
}

func (f *fixture) homePage() string { return f.byHand("GET", "/space/PAY?expand=homepage", "") }

func TestContentFindsAllButTheStockHomePage(t *testing.T) {
	changes := map[string]func(*fixture){
		"1 page":      func(f *fixture) { f.byHand("PUT", "/content/"+f.homePage(), `{"version":{"number":2}}`) },
		"1 blog post": func(f *fixture) { f.publish("blogpost") },
		"2 items in the trash": func(f *fixture) {
			f.byHand("DELETE", "/content/"+f.publish("page"), "")
			f.byHand("DELETE", "/content/"+f.publish("blogpost"), "")
		},
		"1 attachment on the home page": func(f *fixture) { require.NoError(t, f.Attach(f.homePage(), 1)) },
		"1 comment on the home page": func(f *fixture) {
			f.byHand("POST", "/content", `{"type":"comment","container":{"id":"`+f.homePage()+`"}}`)
		},
		"at least 99 pages": func(f *fixture) {
			for range 150 {
				f.publish("page")
			}
		},
	}
	for _, version := range []string{"9.1.0", "10.2.14"} {
		for description, change := range changes {
			f := start(t, confluencesim.Options{Version: version})
			f.Ensure(simtest.Retired(pay))
			client := f.NewRun()
			observed, err := client.Content(f.Ctx(), pay)
			require.NoError(t, err)
			assert.Empty(t, observed)

			change(f)
			observed, err = client.Content(f.Ctx(), pay)
			require.NoError(t, err)
			assert.Equal(t, []string{description}, observed, version)
		}
	}
}

func TestHomePageThatCameLaterIsContent(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	require.NoError(t, f.ReplaceHomePage("PAY"))
	observed, err := f.NewRun().Content(f.Ctx(), pay)
	require.NoError(t, err)
	assert.Equal(t, []string{"1 page"}, observed)
}

func TestStorageAddsUpEveryAttachment(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	post := f.publish("blogpost")
	for range 130 {
		require.NoError(t, f.Attach(f.publish("page"), 1000))
		require.NoError(t, f.Attach(post, 1))
	}
	client := f.NewRun()
	requests := f.Sent(func() {
		bytes, err := client.Storage(f.Ctx(), pay)
		require.NoError(t, err)
		assert.EqualValues(t, 130*1001, bytes)
	})
	assert.Len(t, requests, 5)
}

func TestASpaceThatVanishesWhileItsContentIsReadIsNotFound(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	var deletion sync.Once
	f.Watch(func(r *http.Request) {
		if strings.Contains(r.URL.Path, "/content/") {
			deletion.Do(func() { assert.NoError(t, f.DeleteProject("PAY")) })
		}
	})
	require.ErrorIs(t, errorOf(f.NewRun().Content(f.Ctx(), pay)), tool.ErrNotFound)
}
