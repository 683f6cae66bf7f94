package provider

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/zclconf/go-cty/cty"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var notInLabel = regexp.MustCompile(`[^a-z0-9_-]+`)

type address struct{ resourceType, label string }

func (a address) traversal(attributes ...string) hcl.Traversal {
	traversal := hcl.Traversal{hcl.TraverseRoot{Name: a.resourceType}}
	for _, name := range append([]string{a.label}, attributes...) {
		traversal = append(traversal, hcl.TraverseAttr{Name: name})
	}
	return traversal
}

type hclWriter struct {
	file     *hclwrite.File
	allTools model.Tools
	taken    map[address]bool
}

// inventoryHCL leaves out every attribute that has its default. A robot's tools default to robotTools.
func inventoryHCL(inventory inspect.Inventory, allTools, robotTools model.Tools) string {
	w := hclWriter{file: hclwrite.NewEmptyFile(), taken: map[address]bool{}, allTools: allTools}
	users, projects := map[model.Username]address{}, map[model.Key]address{}
	inProject := func(resourceType string, key model.Key, name, id string) *hclwrite.Body {
		body, _ := w.resource(resourceType, name, id)
		body.SetAttributeTraversal("project", projects[key].traversal("key"))
		return body
	}
	for _, found := range inventory.Users {
		users[found.Declared.Username] = w.user(found.Declared, found.Narrowed)
	}
	for _, found := range inventory.Projects {
		projects[found.Declared.Key] = w.project(found.Declared, found.Narrowed)
	}
	for _, found := range inventory.Members {
		member := found.Declared
		id := importID(member.ID(), member.Tools, found.Narrowed)
		if found.New {
			id = ""
		}
		body := inProject("devops_project_member", member.Key, member.ID(), id)
		if user, known := users[member.Username]; known {
			body.SetAttributeTraversal("username", user.traversal("username"))
		} else {
			setText(body, "username", member.Username)
		}
		setText(body, "role", member.Role)
		if member.ExpiresAt != "" {
			setText(body, "expires_at", member.ExpiresAt)
		}
		setUnless(body, "tools", member.Tools, allTools)
	}
	for _, found := range inventory.Groups {
		group := found.Declared
		body := inProject("devops_project_group", group.Key, group.ID(), importID(group.ID(), group.Tools, found.Narrowed))
		setText(body, "group", group.Name)
		setText(body, "role", group.Role)
		setUnless(body, "tools", group.Tools, allTools)
	}
	for _, found := range inventory.Robots {
		robot := found.Declared
		body := inProject("devops_project_robot", robot.Key, robot.ID(), importID(robot.ID(), robot.Tools, found.Narrowed))
		setText(body, "name", robot.Name)
		setText(body, "role", robot.Role)
		setUnless(body, "deliver_to", robot.DeliverTo, nil)
		setUnless(body, "tools", robot.Tools, robotTools)
	}
	return string(hclwrite.Format(w.file.Bytes()))
}

// providerHCL never has an address or a credential.
func providerHCL(byTool map[model.ToolName]session.Names) string {
	file := hclwrite.NewEmptyFile()
	body := file.Body().AppendNewBlock("provider", []string{"devops"}).Body()
	for _, name := range model.ToolsOf(byTool) {
		names := byTool[name]
		settings := map[string]cty.Value{"project_names": textsValue(names.Projects), "usernames": textsValue(names.Usernames), "group_names": textsValue(names.Groups)}
		maps.DeleteFunc(settings, func(_ string, value cty.Value) bool { return value.LengthInt() == 0 })
		body.SetAttributeValue(string(name), cty.ObjectVal(settings))
	}
	return string(hclwrite.Format(file.Bytes()))
}

func textsValue[K, V ~string](texts map[K]V) cty.Value {
	values := map[string]cty.Value{}
	for key, value := range texts {
		values[string(key)] = cty.StringVal(string(value))
	}
	return cty.ObjectVal(values)
}

func (w hclWriter) user(user spec.User, narrowed bool) address {
	body, at := w.resource("devops_user", string(user.Username), importID(string(user.Username), user.Tools, narrowed))
	setText(body, "username", user.Username)
	setText(body, "email", user.Profile.Email)
	setText(body, "first_name", user.Profile.FirstName)
	setText(body, "last_name", user.Profile.LastName)
	if user.Profile.Organization != nil {
		setText(body, "organization", *user.Profile.Organization)
	}
	if user.PortalRole != model.PortalUser {
		setText(body, "portal_role", user.PortalRole)
	}
	if user.Locked {
		body.SetAttributeValue("locked", cty.True)
	}
	setUnless(body, "tools", user.Tools, w.allTools)
	return at
}

func (w hclWriter) project(project spec.Project, narrowed bool) address {
	body, at := w.resource("devops_project", string(project.Key), importID(string(project.Key), project.Tools, narrowed))
	setText(body, "key", project.Key)
	setText(body, "name", project.Title)
	if project.Description != "" {
		setText(body, "description", project.Description)
	}
	if project.Retired {
		body.SetAttributeValue("retired", cty.True)
	}
	if !project.Repositories.Equal(tool.DefaultRepositories()) {
		byType := map[string]cty.Value{}
		for kind, repository := range project.Repositories {
			fields := map[string]cty.Value{"repository": cty.StringVal(repository.Name), "path": cty.StringVal(repository.Path)}
			maps.DeleteFunc(fields, func(_ string, value cty.Value) bool { return value.AsString() == "" })
			if len(repository.Extra) > 0 {
				fields["extra_repositories"] = listValue(repository.Extra)
			}
			byType[string(kind)] = cty.ObjectVal(fields)
		}
		body.SetAttributeValue("nexus_repositories", cty.ObjectVal(byType))
	}
	setUnless(body, "keep_visibility", project.KeepVisibility, nil)
	setUnless(body, "tools", project.Tools, w.allTools)
	return at
}

// resource appends an empty resource under a label made from name, and its import block unless id is empty.
func (w hclWriter) resource(resourceType, name, id string) (*hclwrite.Body, address) {
	stem := notInLabel.ReplaceAllString(strings.ToLower(name), "_")
	if !hclsyntax.ValidIdentifier(stem) {
		stem = "_" + stem
	}
	at := address{resourceType, stem}
	for n := 2; w.taken[at]; n++ {
		at.label = fmt.Sprintf("%s_%d", stem, n)
	}
	root := w.file.Body()
	if len(w.taken) > 0 {
		root.AppendNewline()
	}
	w.taken[at] = true

	if id != "" {
		block := root.AppendNewBlock("import", nil).Body()
		block.SetAttributeTraversal("to", at.traversal())
		setText(block, "id", id)
		root.AppendNewline()
	}
	return root.AppendNewBlock("resource", []string{resourceType, at.label}).Body(), at
}

func setUnless(body *hclwrite.Body, name string, tools, byDefault model.Tools) {
	if !slices.Equal(tools, byDefault) {
		body.SetAttributeValue(name, listValue(tools))
	}
}

func listValue[S ~string](texts []S) cty.Value {
	return cty.TupleVal(convertAll(texts, func(text S) cty.Value { return cty.StringVal(string(text)) }))
}

func setText[S ~string](body *hclwrite.Body, name string, value S) {
	body.SetAttributeValue(name, cty.StringVal(string(value)))
}
