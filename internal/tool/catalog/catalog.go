// Package catalog registers the tools.
package catalog

import (
	"fmt"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/bitbucket"
	"github.com/devops/terraform-provider-devops/internal/tool/confluence"
	"github.com/devops/terraform-provider-devops/internal/tool/gitea"
	"github.com/devops/terraform-provider-devops/internal/tool/gitlab"
	"github.com/devops/terraform-provider-devops/internal/tool/harbor"
	"github.com/devops/terraform-provider-devops/internal/tool/jenkins"
	"github.com/devops/terraform-provider-devops/internal/tool/jira"
	"github.com/devops/terraform-provider-devops/internal/tool/nexus"
)

// Kinds lists every tool, in order of name.
func Kinds() []tool.Kind {
	return []tool.Kind{
		bitbucket.Kind(),
		confluence.Kind(),
		gitea.Kind(),
		gitlab.Kind(),
		harbor.Kind(),
		jenkins.Kind(),
		jira.Kind(),
		nexus.Kind(),
	}
}

// Terraform validates each element of each resource's tools, so the role tables are built only once for that.
var sharedKinds = sync.OnceValue(Kinds)

// DefaultRoles gives a tool's four roles as the role model defines them. A name that is no tool's has none.
func DefaultRoles(name model.ToolName) tool.RoleTable {
	for _, kind := range sharedKinds() {
		if kind.Name == name {
			return kind.Roles
		}
	}
	return nil
}

// ParseKind finds a tool by its name. Callers share the result's tables, and must not change them.
func ParseKind(text string) (tool.Kind, error) {
	var names model.Tools
	for _, kind := range sharedKinds() {
		if string(kind.Name) == text {
			return kind, nil
		}
		names = append(names, kind.Name)
	}
	return tool.Kind{}, fmt.Errorf("%q is not a tool: use one of %s", text, names)
}
