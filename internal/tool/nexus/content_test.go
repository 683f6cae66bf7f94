package nexus_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const files = "/repository/raw-hosted"

func TestContentIsPagedCountedAndDeletedAlone(t *testing.T) {
	for _, relative := range []bool{false, true} {
		f := start(t, nexussim.Options{RelativeAssetPaths: relative})
		spec, client := project("AB", rawAt("")), f.NewRun()
		content, err := client.Content(f.Ctx(), spec)
		require.NoError(t, err)
		assert.Empty(t, content)
		for i := range 150 {
			f.upload(fmt.Sprintf("%s/abc/%d", files, i))
			f.upload(fmt.Sprintf("%s/ab/%d", files, i))
		}
		content, err = client.Content(f.Ctx(), spec)
		require.NoError(t, err)
		assert.Equal(t, []string{"150 assets under /ab/ in raw-hosted"}, content, "before the project exists")

		f.ensure(spec)
		bytes, err := f.NewRun().Storage(f.Ctx(), dockerProject("AB"))
		require.NoError(t, err)
		assert.EqualValues(t, 150*5, bytes, "storage goes by what Nexus holds")

		require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), spec, true))
		for i := range 150 {
			assert.False(t, f.exists(fmt.Sprintf("%s/ab/%d", files, i)))
			assert.True(t, f.exists(fmt.Sprintf("%s/abc/%d", files, i)))
		}
	}
}

func TestDestroyKeepsContentUnlessToldOtherwise(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddContent("PAY"))
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), spec, false))
	assert.False(t, f.HasProject("PAY"))
	assert.True(t, f.HasContent("PAY"))
}

func TestDestroySparesWhatSelectorsWerePointedAtByHand(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(project("PAY", rawAt("")))
	f.ensure(project("HR", rawAt("")))
	f.setExpression("PAY-raw", `path =^ "/loose/"`)
	f.setExpression("HR-raw", `path =^ "/pay/hr/"`)
	for _, path := range []string{"/pay/a", "/pay/hr/a", "/loose/a"} {
		f.upload(files + path)
	}
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), spec, true))
	assert.False(t, f.exists(files+"/pay/a"))
	assert.True(t, f.exists(files+"/pay/hr/a"))
	assert.True(t, f.exists(files+"/loose/a"))
	assert.Contains(t, f.Warned(), "project HR's")
}

func TestStorageIsUnknownForASelectorWithNoFolder(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.setExpression("PAY-docker", `format == "docker"`)
	_, err := f.NewRun().Storage(f.Ctx(), spec)
	require.ErrorIs(t, err, tool.ErrUnsupported)
}

func TestAnEmptyNotFoundIsNoProofOfDeletion(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddContent("PAY"))
	f.addUser("ada")
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodDelete {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		server.ServeHTTP(w, r)
	})
	require.ErrorContains(t, f.NewRun().DeleteProject(f.Ctx(), spec, true), "left 1 asset")
	require.Error(t, f.NewRun().DeleteProject(f.Ctx(), spec, false))
	require.Error(t, f.NewRun().DeleteAccount(f.Ctx(), account("ada")))
}

func TestALargeRepositoryFailsNoListing(t *testing.T) {
	t.Parallel()
	f := start(t, nexussim.Options{Version: "3.71.0-06"})
	f.upload(files + "/first/a")
	for i := range 10*tool.MaxPages + 10 {
		f.upload(fmt.Sprintf("%s/others/%d", files, i))
	}
	f.upload(files + "/last/a")
	client := f.NewRun()
	pages := f.SentWith("/assets", func() {
		content, err := client.Content(f.Ctx(), project("FIRST", rawAt("")))
		require.NoError(t, err)
		assert.Equal(t, []string{"at least 1 asset under /first/ in raw-hosted"}, content)
	})
	assert.Len(t, pages, 50)

	bytes, err := f.NewRun().Storage(f.Ctx(), f.ensure(project("LAST", rawAt(""))))
	require.NoError(t, err)
	assert.EqualValues(t, 5, bytes)
}

func TestAListingThatDoesNotAdvanceEnds(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.Answer(http.MethodGet, "/assets", http.StatusOK, `{"items":[],"continuationToken":"a"}`)
	_, err := f.NewRun().Content(f.Ctx(), dockerProject("PAY"))
	require.ErrorContains(t, err, "the same page comes again")
}

func TestTheBrowseTreeSparesTheListingOnlyWhereItCanBeBelieved(t *testing.T) {
	for name, c := range map[string]struct {
		options     nexussim.Options
		path        string
		isSpared    bool
		wantContent int
	}{
		"an empty folder":      {path: "com/example/hr", isSpared: true},
		"a folder with a file": {path: "com/example/pay", wantContent: 1},
		"a dot in the path":    {path: "com/ex.ample", wantContent: 1},
		"a lost tree":          {options: nexussim.Options{EmptyBrowseTree: true}, path: "com/example/pay", wantContent: 1},
		"a rebuild":            {options: nexussim.Options{RebuildingBrowseTree: true}, path: "com/example/hr"},
	} {
		c.options.Version = "3.71.0-06"
		f := start(t, c.options)
		for i := range 300 {
			f.upload(fmt.Sprintf("/repository/maven-releases/org/others/lib/%d/lib.jar", i))
		}
		f.upload("/repository/maven-releases/com/example/pay/api/1/api.jar")
		f.upload("/repository/maven-releases/com/ex.ample/api/1/api.jar")
		client := f.NewRun()
		pages := f.SentWith("/assets", func() {
			content, err := client.Content(f.Ctx(), project("PAY", mavenWith("maven-releases", c.path)))
			require.NoError(t, err)
			assert.Len(t, content, c.wantContent, name)
		})
		assert.Equal(t, c.isSpared, len(pages) == 10, name)
	}
}
