package nexus_test

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/nexusserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/nexus"
)

func TestMain(m *testing.M) {
	defer sandboxtest.StopShared()
	m.Run()
}

// realSite is the real Nexus, which the tests share: each has names of its own.
type realSite struct {
	*testing.T
	*nexusserver.Server
	options tool.Options
}

func startReal(t *testing.T) realSite {
	t.Helper()
	server := sandboxtest.Nexus(t)
	return realSite{T: t, Server: server, options: simtest.Options(server.URL, server.Credentials())}
}

func (s realSite) NewRun() tool.Tool { return simtest.Connect(s.T, nexus.Kind(), s.options) }

// stockProject has raw files, Maven releases and snapshots, and reads through maven-public.
func (s realSite) stockProject(key string) tool.ProjectSpec {
	spec := project(key, tool.Repositories{
		"raw":   {Name: nexusserver.RawHosted},
		"maven": {Name: nexusserver.MavenReleases, Path: strings.ToLower(key), Extra: []string{nexusserver.MavenPublic, nexusserver.MavenSnapshots}},
	})
	require.NoError(s, s.NewRun().EnsureProject(s.Context(), spec))
	return spec
}

func (s realSite) newPerson() nexusserver.Caller {
	login := strings.ToLower(conformance.UniqueName())
	_, err := s.NewRun().CreateAccount(s.Context(), newAccount(tool.Login(login)))
	require.NoError(s, err)
	return nexusserver.Caller{Login: login, Password: password}
}

func (s realSite) setRole(spec tool.ProjectSpec, person nexusserver.Caller, role model.Role) {
	err := changeRole(s.Context(), s.NewRun(), spec.Name, account(person.Login), role)
	require.NoError(s, err)
}

// expect tries an upload, a download and a deletion in each hosted repository, and a download through the group.
func (s realSite) expect(spec tool.ProjectSpec, caller nexusserver.Caller, rights ...string) {
	s.Helper()
	for _, repository := range []string{nexusserver.RawHosted, nexusserver.MavenReleases, nexusserver.MavenSnapshots} {
		folder := "/" + strings.ToLower(string(spec.Key)) + "/"
		file := nexusserver.SamplePath(repository, folder)
		require.Equal(s, http.StatusCreated, s.Upload(s.Admin, repository, file))
		check := func(right string, status int) {
			s.Helper()
			wanted := []int{http.StatusUnauthorized, http.StatusForbidden}
			if slices.Contains(rights, right) {
				wanted = []int{http.StatusOK, http.StatusCreated, http.StatusNoContent}
			}
			assert.Contains(s, wanted, status, "%s in %s, with %v", right, repository, rights)
		}
		check("download", s.Download(caller, repository, file))
		if repository != nexusserver.RawHosted {
			check("download", s.Download(caller, nexusserver.MavenPublic, file))
		}
		check("upload", s.Upload(caller, repository, nexusserver.SamplePath(repository, folder)))
		check("delete", s.Delete(caller, repository, file))
	}
}

var realRights = map[model.Role][]string{
	model.Admin: {"download", "upload", "delete"}, model.Master: {"download", "upload"},
	model.Developer: {"download", "upload"}, model.Viewer: {"download"},
}

func TestRealConformance(t *testing.T) {
	s := startReal(t)
	conformance.Run(t, conformance.Subject{
		Kind: nexus.Kind(), Options: s.options, Backstage: s.Server, Repositories: tool.Repositories{"raw": {Name: nexusserver.RawHosted}},
	})
}

func TestRealRolesRetirementAndLock(t *testing.T) {
	s, key := startReal(t), conformance.UniqueName()
	spec, longer, ada := s.stockProject(key), s.stockProject(key+"C"), s.newPerson()
	s.expect(spec, ada)
	for _, role := range slices.Backward(model.Roles()) {
		s.setRole(spec, ada, role)
		s.expect(spec, ada, realRights[role]...)
	}
	s.expect(longer, ada)

	require.NoError(t, s.NewRun().EnsureProject(t.Context(), simtest.Retired(spec)))
	s.expect(spec, ada, "download")
	require.NoError(t, s.NewRun().Lock(t.Context(), account(ada.Login)))
	s.expect(spec, ada)

	require.NoError(t, s.NewRun().DeleteProject(t.Context(), spec, true))
	assert.False(t, s.HasProject(key))
	left, err := s.NewRun().Content(t.Context(), spec)
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.True(t, s.HasContent(key+"C"))
}

func TestRealAuditSeesAGroupRepository(t *testing.T) {
	s := startReal(t)
	spec, reader := s.stockProject(conformance.UniqueName()), s.newPerson()
	require.NoError(t, s.Do(http.MethodPost, "/v1/security/roles", nexusserver.Fields{
		"id": reader.Login, "name": "x", "privileges": []string{"nx-repository-view-maven2-maven-public-read"},
	}))
	defer func() { assert.NoError(t, s.Do(http.MethodDelete, "/v1/security/roles/"+reader.Login, nil)) }()
	require.NoError(t, s.Assign(reader.Login, reader.Login))
	file := nexusserver.SamplePath(nexusserver.MavenReleases, "/"+spec.Repositories["maven"].Path)
	require.Equal(t, http.StatusCreated, s.Upload(s.Admin, nexusserver.MavenReleases, file))
	require.Equal(t, http.StatusOK, s.Download(reader, nexusserver.MavenPublic, file))

	grants, err := s.NewRun().OtherGrants(t.Context(), spec.Name)
	require.NoError(t, err)
	require.Len(t, grants, 1)
	assert.Equal(t, reader.Login, grants[0].Subject)
}

func TestRealGroupMapping(t *testing.T) {
	s := startReal(t)
	spec, ada := s.stockProject(conformance.UniqueName()), s.newPerson()
	group := tool.GroupName("/teams/" + ada.Login + ", east")
	for i, role := range model.Roles() {
		_, err := able[tool.Groups](s).SetGroupRole(t.Context(), spec.Name, group, nil, role)
		require.NoError(t, err)
		if i == 0 {
			// A directory's realm would give her the role of the group's name.
			require.NoError(t, s.Assign(ada.Login, string(group)))
		}
		s.expect(spec, ada, realRights[role]...)
	}
	require.NoError(t, able[tool.Groups](s).RemoveGroup(t.Context(), spec.Name, tool.Group{Name: group}))
	s.expect(spec, ada)
}

func TestRealRobot(t *testing.T) {
	s, key := startReal(t), conformance.UniqueName()
	spec, longer := s.stockProject(key), s.stockProject(key+"C")
	issue := func(secret string) nexusserver.Caller {
		robot := newRobot(spec, model.Developer)
		robot.Secret.Secret = secret
		credential, err := able[tool.Robots](s).IssueRobot(t.Context(), robot)
		require.NoError(t, err)
		return nexusserver.Caller{Login: string(credential.Login), Password: cmp.Or(secret, credential.Secret.Secret)}
	}
	first := issue("")
	s.expect(spec, first, "download", "upload")
	s.expect(longer, first)
	second := issue("a chosen secret")
	s.expect(spec, first)
	s.expect(spec, second, "download", "upload")
}

// logIn opens a session in the web interface, and returns whether it can read the project, each time anew.
func (s realSite) logIn(spec tool.ProjectSpec, person nexusserver.Caller) (reads func() bool) {
	file := nexusserver.SamplePath(nexusserver.RawHosted, "/"+strings.ToLower(string(spec.Key)))
	require.Equal(s, http.StatusCreated, s.Upload(s.Admin, nexusserver.RawHosted, file))
	jar, err := cookiejar.New(nil)
	require.NoError(s, err)
	browser, encode := &http.Client{Jar: jar}, base64.StdEncoding.EncodeToString
	answer, err := browser.PostForm(s.URL+"/service/rapture/session", url.Values{"username": {encode([]byte(person.Login))}, "password": {encode([]byte(person.Password))}})
	require.NoError(s, err)
	require.NoError(s, answer.Body.Close())
	return func() bool {
		answer, err := browser.Get(s.URL + "/repository/" + nexusserver.RawHosted + file)
		require.NoError(s, err)
		require.NoError(s, answer.Body.Close())
		return answer.StatusCode == http.StatusOK
	}
}

func TestRealSessionOutlivesALockButNoRemovalOrDeletion(t *testing.T) {
	s := startReal(t)
	spec, ada := s.stockProject(conformance.UniqueName()), s.newPerson()
	s.setRole(spec, ada, model.Viewer)
	reads := s.logIn(spec, ada)
	named := func() []string {
		ways, err := s.NewRun().ResidualAccess(t.Context(), account(ada.Login))
		require.NoError(t, err)
		return ways
	}
	require.NoError(t, s.NewRun().Lock(t.Context(), account(ada.Login)))
	assert.True(t, reads())
	assert.Len(t, named(), 1)
	require.NoError(t, s.NewRun().RemoveMember(t.Context(), spec.Name, member(ada.Login)))
	assert.False(t, reads())
	assert.Empty(t, named())

	s.setRole(spec, ada, model.Viewer)
	require.True(t, reads())
	require.NoError(t, s.NewRun().DeleteAccount(t.Context(), account(ada.Login)))
	assert.False(t, reads())
}

func TestRealRetiringGoesOnPastADeletedRepository(t *testing.T) {
	s, key := startReal(t), conformance.UniqueName()
	old, folder := "old-"+strings.ToLower(key), "/"+strings.ToLower(key)+"/"
	s.addRawRepository(old)
	spec, ada := project(key, tool.Repositories{"raw": {Name: nexusserver.RawHosted, Extra: []string{old}}}), s.newPerson()
	require.NoError(t, s.NewRun().EnsureProject(t.Context(), spec))
	s.setRole(spec, ada, model.Developer)
	require.NoError(t, s.Do(http.MethodDelete, "/v1/repositories/"+old, nil))

	err := s.NewRun().EnsureProject(t.Context(), simtest.Retired(spec))
	assert.Equal(t, http.StatusForbidden, s.Upload(ada, nexusserver.RawHosted, nexusserver.SamplePath(nexusserver.RawHosted, folder)))
	require.ErrorContains(t, err, old+" does not exist")

	spec.Repositories = tool.Repositories{"raw": {Name: nexusserver.RawHosted}}
	require.NoError(t, s.NewRun().EnsureProject(t.Context(), simtest.Retired(spec)))
}

func TestRealEditedDeveloperCanDelete(t *testing.T) {
	s := startReal(t)
	spec, ada := s.stockProject(conformance.UniqueName()), s.newPerson()
	s.setRole(spec, ada, model.Developer)
	credential, err := able[tool.Robots](s).IssueRobot(t.Context(), newRobot(spec, model.Developer))
	require.NoError(t, err)
	robot := nexusserver.Caller{Login: string(credential.Login), Password: credential.Secret.Secret}
	s.expect(spec, ada, "download", "upload")

	s.options.Roles = rolesWith(t, model.Developer, model.Developer, grantDelete)
	require.NoError(t, s.NewRun().EnsureProject(t.Context(), spec))
	s.expect(spec, ada, "download", "upload", "delete")
	s.expect(spec, robot, "download", "upload")
	assert.Equal(t, []string{"add", "browse", "delete", "edit", "read"}, s.Permissions(string(spec.Key), ada.Login))

	s.options.Roles = nil
	require.NoError(t, s.NewRun().EnsureProject(t.Context(), spec))
	s.expect(spec, ada, "download", "upload")
	s.expect(spec, robot, "download", "upload")
}

func TestRealRepositoryThatTheSameRunCreates(t *testing.T) {
	s, key := startReal(t), conformance.UniqueName()
	repository, client := "new-"+strings.ToLower(key), s.NewRun()
	spec := project(key, tool.Repositories{"raw": {Name: repository}})
	require.NoError(t, client.CheckProject(t.Context(), spec))
	require.ErrorContains(t, client.EnsureProject(t.Context(), spec), repository+" does not exist")
	assert.False(t, s.HasProject(key))

	s.addRawRepository(repository)
	require.NoError(t, client.EnsureProject(t.Context(), spec))
	ada := s.newPerson()
	s.setRole(spec, ada, model.Developer)
	assert.Equal(t, http.StatusCreated, s.Upload(ada, repository, "/"+strings.ToLower(key)+"/a"))
}

func (s realSite) addRawRepository(name string) {
	storage := nexusserver.Fields{"blobStoreName": "default", "strictContentTypeValidation": false, "writePolicy": "allow"}
	require.NoError(s, s.Do(http.MethodPost, "/v1/repositories/raw/hosted", nexusserver.Fields{"name": name, "online": true, "storage": storage}))
}

func TestRealMemberBrowsesDownToTheProjectsFolder(t *testing.T) {
	s, key := startReal(t), conformance.UniqueName()
	top, ada := strings.ToLower(key), s.newPerson()
	spec := project(key, mavenWith(nexusserver.MavenReleases, top+"/example/pay"))
	require.NoError(t, s.NewRun().EnsureProject(t.Context(), spec))
	s.setRole(spec, ada, model.Admin)
	foreign := nexusserver.SamplePath(nexusserver.MavenReleases, top+"/example/hr")
	require.Equal(t, http.StatusCreated, s.Upload(s.Admin, nexusserver.MavenReleases, foreign))
	require.Equal(t, http.StatusCreated, s.Upload(ada, nexusserver.MavenReleases, nexusserver.SamplePath(nexusserver.MavenReleases, top+"/example/pay")))
	s.awaitFolder(nexusserver.MavenReleases, top+"/example/pay/")

	for folder, child := range map[string]string{"": top, top + "/": "example", top + "/example/": "pay"} {
		page := string(s.browse(ada, nexusserver.MavenReleases, folder).Body)
		assert.Contains(t, page, `href="`+child+`/"`)
		assert.NotContains(t, page, `href="hr/"`)
	}
	assert.Equal(t, http.StatusForbidden, s.Download(ada, nexusserver.MavenReleases, foreign))
	assert.Equal(t, http.StatusBadRequest, s.Upload(ada, nexusserver.MavenReleases, top+"/example/"))
}

func (s realSite) browse(caller nexusserver.Caller, repository, folder string) nexusserver.Answer {
	answer, err := s.Send(caller, http.MethodGet, "/service/rest/repository/browse/"+repository+"/"+folder, "", nil)
	require.NoError(s, err)
	return answer
}

func (s realSite) awaitFolder(repository, folder string) {
	isShown := func() bool { return s.browse(s.Admin, repository, folder).Status == http.StatusOK }
	require.Eventually(s, isShown, time.Minute, 200*time.Millisecond)
}

func TestRealEmptyFolderOfALargeRepositoryIsNotListedWhole(t *testing.T) {
	s, key := startReal(t), conformance.UniqueName()
	repository := "large-" + strings.ToLower(key)
	s.addRawRepository(repository)
	for i := range 130 {
		require.Equal(t, http.StatusCreated, s.Upload(s.Admin, repository, fmt.Sprint("others/", i)))
	}
	require.Equal(t, http.StatusCreated, s.Upload(s.Admin, repository, "pay/a"))
	s.awaitFolder(repository, "pay/")

	var pages atomic.Int64
	target, err := url.Parse(s.URL)
	require.NoError(t, err)
	counter := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(target)
		if strings.HasSuffix(r.In.URL.Path, "/assets") {
			pages.Add(1)
		}
	}})
	defer counter.Close()
	s.options = simtest.Options(counter.URL, s.Credentials())

	content, err := s.NewRun().Content(t.Context(), project(key, tool.Repositories{"raw": {Name: repository}}))
	require.NoError(t, err)
	assert.Empty(t, content)
	assert.EqualValues(t, 10, pages.Load())
	content, err = s.NewRun().Content(t.Context(), project(key, tool.Repositories{"raw": {Name: repository, Path: "pay"}}))
	require.NoError(t, err)
	assert.Equal(t, []string{"1 asset under /pay/ in " + repository}, content)
}
