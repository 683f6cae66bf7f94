package inspect

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestTheCommonestValueComesFirstAndEmptyOnesDoNotCount(t *testing.T) {
	accounts := accountsByTool{
		"gitea": {Email: "old@example.com"}, "gitlab": {Email: "Ada@example.com"}, "harbor": {Email: "ada@example.com"}, "jenkins": {}, "jira": {}, "nexus": {},
	}
	assert.Equal(t, []string{"ada@example.com", "old@example.com"}, accounts.emails())
}

func TestAProjectsKeyIsItsNameOnlyWhereNoToolHasAnother(t *testing.T) {
	s := snapshot{key: "PAY", projects: map[model.ToolName]tool.Project{"gitea": {Title: new("pay")}, "gitlab": {Title: new("pay")}, "harbor": {}}}
	assert.Equal(t, "pay", s.declaration().Title)
	s.projects["jira"] = tool.Project{Title: new("Payments")}
	assert.Equal(t, "Payments", s.declaration().Title)
}
