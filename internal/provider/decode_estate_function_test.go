package provider

import (
	"encoding/base64"
	"testing"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/function"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecodeEstate(t *testing.T) {
	call := func(content string) function.RunResponse {
		resp := function.RunResponse{Result: function.NewResultData(types.ObjectUnknown(estateFileTypes()))}
		decodeEstateFunction{}.Run(t.Context(), function.RunRequest{Arguments: function.NewArgumentsData([]attr.Value{text(content)})}, &resp)
		return resp
	}
	resp := call(base64.StdEncoding.EncodeToString([]byte(`
people: [{username: ada, email: ada@example.com, first_name: Ada, last_name: Example, on_destroy: delete}]
projects:
  - {key: PAY, name: Payments, max_removals: 4, groups: [{name: devs, role: viewer}], ignore: [],
     robots: [{name: ci, role: viewer}], nexus_repositories: {docker: {}},
     repositories: {gitea/api: {ada: triager}}}`)))
	require.Nil(t, resp.Error)
	for _, part := range []string{
		`"on_destroy":"delete"`, `"max_removals":4`, `"groups":{"devs":{"people":<null>,"role":"viewer"}}`, `"ignore":[]`, `"expires_at":<null>`,
		`"repositories":{"gitea/api":{"ada":"triager"}}`,
	} {
		assert.Contains(t, resp.Result.Value().String(), part)
	}
	assert.ErrorContains(t, call(base64.StdEncoding.EncodeToString([]byte("people: []"))).Error, "\n  line 1, column 1: the file lacks projects")
	assert.ErrorContains(t, call("people: []").Error, "read the file with filebase64")
}
