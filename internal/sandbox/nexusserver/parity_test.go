package nexusserver_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/nexusserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
)

// step is a request. In its texts, QQ stands for a name that is new to the server.
type step struct {
	// as is empty for the administrator.
	as, request, body string
	// only leaves of a listing the entries that have this text.
	only string
	// worded is set where the message is a parser's own, so that only the status counts.
	worded bool
}

const (
	security  = " /service/rest/v1/security"
	onContent = security + "/privileges/repository-content-selector"
	secret    = "a sample password"
	jar       = "/com/example/QQ/app/1.0/app-1.0.txt"
)

func user(id, status, roles, more string) string {
	return fmt.Sprintf(`{"userId":%q,"firstName":"Ada","lastName":"Example","emailAddress":"ada@example.com","status":%q,"roles":[%s],%s}`, id, status, roles, more)
}

func newUser(id, roles string) string { return user(id, "active", roles, `"password":"`+secret+`"`) }

func sameUser(id, status, roles string) string { return user(id, status, roles, `"source":"default"`) }

func privilege(name, actions, format, repository, selector string) string {
	return fmt.Sprintf(`{"name":%q,"actions":[%s],"format":%q,"repository":%q,"contentSelector":%q}`, name, actions, format, repository, selector)
}

var script = []step{
	{request: "GET /service/rest/v1/status/writable"},
	{request: "GET /service/rest/v1/system/eula"},
	{request: "GET /service/rest/v1/capabilities"},
	{request: "GET" + security + "/realms/active"},
	{request: "GET" + security + "/anonymous"},
	{request: "GET /service/rest/v1/repositorySettings", only: `"maven-public"`},
	{request: "GET /service/rest/v1/repositories", only: `"raw-hosted"`},

	{request: "POST" + security + "/content-selectors", body: `{"name":"QQ","expression":"format == 'raw' and path =^ '/QQ/'"}`},
	{request: "POST" + security + "/content-selectors", body: `{"name":"QQ","expression":"path =^ '/x/'"}`},
	{request: "POST" + security + "/content-selectors", body: `{"name":"QQ-bad","expression":"size == '1'"}`, worded: true},
	{request: "PUT" + security + "/content-selectors/QQ", body: `{"description":"d","expression":"path =^ '/QQ/' or path =^ '/com/example/QQ/'"}`},
	{request: "PUT" + security + "/content-selectors/QQ-none", body: `{"expression":"path =^ '/x/'"}`},
	{request: "GET" + security + "/content-selectors/QQ"},
	{request: "GET" + security + "/content-selectors/QQ-none"},
	{request: "GET" + security + "/content-selectors", only: "QQ"},

	{request: "POST" + onContent, body: privilege("QQ-raw", `"read"`, "raw", "raw-hosted", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-raw", `"READ"`, "raw", "raw-hosted", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-group", `"READ","EDIT"`, "maven2", "maven-public", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-x", ``, "raw", "raw-hosted", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-x", `"RUN"`, "raw", "raw-hosted", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-x", `"READ"`, "raw", "QQ-none", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-x", `"READ"`, "maven2", "raw-hosted", "QQ")},
	{request: "POST" + onContent, body: privilege("QQ-x", `"READ"`, "raw", "raw-hosted", "QQ-none")},
	{request: "PUT" + onContent + "/QQ-raw", body: privilege("QQ-x", `"READ"`, "raw", "raw-hosted", "QQ")},
	{request: "PUT" + onContent + "/QQ-none", body: privilege("QQ-none", `"READ"`, "raw", "raw-hosted", "QQ")},
	{request: "GET" + security + "/privileges/QQ-raw"},
	{request: "GET" + security + "/privileges", only: "QQ"},

	{request: "POST" + security + "/roles", body: `{"id":"QQ-role","name":"x","privileges":["QQ-raw","QQ-group"]}`},
	{request: "POST" + security + "/roles", body: `{"id":"QQ-role","name":"x"}`},
	{request: "POST" + security + "/roles", body: `{"id":"QQ-x","name":"x","privileges":["QQ-none"]}`},
	{request: "POST" + security + "/roles", body: `{"id":"QQ-x","name":"x","roles":["QQ-none"]}`},
	{request: "POST" + security + "/roles", body: `{"id":"/QQ/a b","name":"x","description":"d","roles":["QQ-role"]}`},
	{request: "PUT" + security + "/roles/QQ-role", body: `{"id":"QQ-x","name":"x"}`},
	{request: "PUT" + security + "/roles/QQ-none", body: `{"id":"QQ-none","name":"x"}`},
	{request: "DELETE" + security + "/roles/nx-anonymous"},
	{request: "GET" + security + "/roles/QQ-none"},
	{request: "GET" + security + "/roles?source=default", only: "QQ"},

	{request: "POST" + security + "/users", body: newUser("QQ", ``)},
	{request: "POST" + security + "/users", body: newUser("QQ", `"/QQ/a b"`)},
	{request: "POST" + security + "/users", body: newUser("QQ", `"QQ-role"`)},
	{request: "POST" + security + "/users", body: newUser("QQ2", `"QQ-none"`)},
	{request: "GET" + security + "/users?userId=QQ"},
	{request: "GET" + security + "/users?userId=QQ&source=default"},
	{request: "GET" + security + "/users?userId=QQ&source=none"},
	{request: "PUT" + security + "/users/QQ", body: sameUser("QQ", "active", `"QQ-none"`)},
	{request: "PUT" + security + "/users/QQ", body: sameUser("QQ2", "active", `"QQ-role"`)},
	{request: "PUT" + security + "/users/QQ3", body: sameUser("QQ3", "active", `"QQ-role"`)},
	{as: "QQ", request: "GET" + security + "/users"},
	{as: "QQ", request: "PUT /service/rest/internal/ui/user", body: `{"userId":"QQ","firstName":" ","lastName":" ","email":"a@b"}`},
	{as: "QQ", request: "GET /service/rest/internal/ui/user"},
	{as: "QQ3", request: "GET /service/rest/v1/repositories"},

	{request: "PUT /repository/maven-releases" + jar, body: "data"},
	{as: "QQ", request: "GET /repository/maven-releases" + jar},
	{as: "QQ", request: "GET /repository/maven-public" + jar},
	{as: "QQ", request: "PUT /repository/maven-public" + jar, body: "data"},
	{as: "QQ", request: "DELETE /repository/maven-public" + jar},
	{request: "DELETE /repository/maven-releases" + jar},
	{as: "QQ", request: "PUT /repository/raw-hosted/QQ/a", body: "data"},
	{request: "PUT" + onContent + "/QQ-raw", body: privilege("QQ-raw", `"READ","ADD"`, "raw", "raw-hosted", "QQ")},
	{as: "QQ", request: "PUT /repository/raw-hosted/QQ/a", body: "data"},
	{request: "PUT" + onContent + "/QQ-raw", body: privilege("QQ-raw", `"READ","EDIT"`, "raw", "raw-hosted", "QQ")},
	{as: "QQ", request: "PUT /repository/raw-hosted/QQ/a", body: "data"},
	{as: "QQ", request: "PUT /repository/raw-hosted/QQx/a", body: "data"},
	{as: "QQ", request: "GET /repository/raw-hosted/QQ/a"},
	{as: "QQ", request: "GET /repository/raw-hosted/QQ/b"},
	{as: "QQ", request: "DELETE /repository/raw-hosted/QQ/a"},
	{request: "DELETE /repository/raw-hosted/QQ/a"},
	{request: "GET /service/rest/v1/assets?repository=QQ-none"},
	{request: "GET /service/rest/repository/browse/raw-hosted/QQ-none/"},
	{request: "GET /service/rest/repository/browse/raw-hosted/", worded: true},
	{request: "GET /service/rest/v1/tasks?type=create.browse.nodes"},

	{request: "PUT" + security + "/users/QQ", body: sameUser("QQ", "disabled", `"QQ-role"`)},
	{request: "PUT" + security + "/users/QQ/change-password", body: secret},
	{request: "PUT" + security + "/users/QQ/change-password", body: " "},
	{request: "PUT" + security + "/users/QQ3/change-password", body: secret},
	{as: "QQ", request: "GET /repository/raw-hosted/QQ/b"},

	{request: "DELETE" + security + "/content-selectors/QQ"},
	{request: "DELETE" + security + "/privileges/QQ-raw"},
	{request: "DELETE" + security + "/privileges/QQ-raw"},
	{request: "DELETE" + security + "/privileges/QQ-group"},
	{request: "GET" + security + "/roles/QQ-role"},
	{request: "DELETE" + security + "/roles/QQ-role"},
	{request: "GET" + security + "/roles/%2FQQ%2Fa%20b"},
	{request: "GET" + security + "/users?userId=QQ"},
	{request: "DELETE" + security + "/roles/%2FQQ%2Fa%20b"},
	{request: "DELETE" + security + "/content-selectors/QQ"},
	{request: "DELETE" + security + "/content-selectors/QQ"},
	{request: "DELETE" + security + "/users/QQ?realm=NexusAuthenticatingRealm"},
	{request: "DELETE" + security + "/users/QQ?realm=NexusAuthenticatingRealm"},
	{request: "DELETE" + security + "/users/QQ2"},
}

// unsimulated are the fields that the simulator leaves out, and that the provider does not read.
var unsimulated = []string{"url", "online", "storage", "attributes", "size"}

var incident = regexp.MustCompile(`\(ID [-0-9a-f]+\)`)

// canonical sorts the lists, whose order Nexus does not promise.
func canonical(value any) any {
	switch value := value.(type) {
	case map[string]any:
		maps.DeleteFunc(value, func(name string, _ any) bool { return slices.Contains(unsimulated, name) })
		for name, field := range value {
			value[name] = canonical(field)
		}
	case []any:
		for i, item := range value {
			value[i] = canonical(item)
		}
		slices.SortFunc(value, func(a, b any) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	}
	return value
}

// play returns the status and the body. Of a refused request for content, only the status counts: the body is a web page.
func (s step) play(t *testing.T, server *nexusserver.Server, name string) string {
	t.Helper()
	named := strings.NewReplacer("QQ", name).Replace
	caller, contentType := server.Admin, "application/json"
	if s.as != "" {
		caller = nexusserver.Caller{Login: named(s.as), Password: secret}
	}
	if s.body != "" && !strings.HasPrefix(s.body, "{") {
		contentType = "text/plain"
	}
	method, path, _ := strings.Cut(named(s.request), " ")
	answer, err := server.Send(caller, method, path, contentType, []byte(named(s.body)))
	require.NoError(t, err)
	var document any
	switch {
	case s.worded, strings.HasPrefix(path, "/repository/") && answer.Status != http.StatusOK:
		answer.Body = nil
	case json.Unmarshal(answer.Body, &document) == nil:
		if entries, listing := document.([]any); listing && s.only != "" {
			document = slices.DeleteFunc(entries, func(entry any) bool { return !strings.Contains(fmt.Sprintf("%q", entry), named(s.only)) })
			require.NotEmpty(t, document, s.request)
		}
		answer.Body, err = json.Marshal(canonical(document))
		require.NoError(t, err)
	}
	return fmt.Sprintf("%d %s", answer.Status, incident.ReplaceAll(answer.Body, nil))
}

func TestTheSimulatorAnswersAsTheRealServerDoes(t *testing.T) {
	genuine, simulator := sandboxtest.Nexus(t), nexussim.New(nexussim.Options{Version: "3.71.0-06"})
	listener := httptest.NewServer(simulator)
	defer listener.Close()
	admin := simulator.Credentials()
	simulated := &nexusserver.Server{URL: listener.URL, Admin: nexusserver.Caller{Login: admin.Username, Password: admin.Password}}
	name := "q" + strings.ToLower(rand.Text()[:7])
	for _, s := range script {
		assert.Equal(t, s.play(t, genuine, name), s.play(t, simulated, name), "%s %s %s", s.as, s.request, s.body)
	}
}
