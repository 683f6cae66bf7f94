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
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var notInLabel = regexp.MustCompile(`[^a-z0-9_-]+`)

// resourceAddress is a generated resource's type and label.
type resourceAddress struct{ resourceType, label string }

func (a resourceAddress) traversal(attributes ...string) hcl.Traversal {
	traversal := hcl.Traversal{hcl.TraverseRoot{Name: a.resourceType}}
	for _, name := range append([]string{a.label}, attributes...) {
		traversal = append(traversal, hcl.TraverseAttr{Name: name})
	}
	return traversal
}

// hclWriter writes an inventory's resources, and remembers the addresses that later ones refer to.
type hclWriter struct {
	file     *hclwrite.File
	allTools model.Tools
	taken    map[resourceAddress]bool
	users    map[model.Username]resourceAddress
	projects map[model.Key]resourceAddress
	// repositoryMembers is by the ID of the same person's membership in the project.
	repositoryMembers map[string][]resourceAddress
}

// inventoryHCL leaves out every attribute that has its default. A robot's tools default to robotTools.
func inventoryHCL(inventory inspect.Inventory, allTools, robotTools model.Tools) string {
	w := hclWriter{
		file: hclwrite.NewEmptyFile(), allTools: allTools, taken: map[resourceAddress]bool{},
		users: map[model.Username]resourceAddress{}, projects: map[model.Key]resourceAddress{},
		repositoryMembers: map[string][]resourceAddress{},
	}
	for _, user := range inventory.Users {
		w.user(user.Config, user.Narrowed)
	}
	for _, project := range inventory.Projects {
		w.project(project.Config, project.Narrowed)
	}
	for _, member := range inventory.RepositoryMembers {
		w.repositoryMember(member)
	}
	for _, member := range inventory.Members {
		w.member(member)
	}
	for _, group := range inventory.Groups {
		w.group(group.Config, group.Narrowed)
	}
	for _, robot := range inventory.Robots {
		w.robot(robot.Config, robot.Narrowed, robotTools)
	}
	return string(hclwrite.Format(w.file.Bytes()))
}

// importIDOf is empty for a resource that has nothing to import.
func importIDOf[Config any](resource inspect.Resource[Config], id string, tools model.Tools) string {
	if resource.New {
		return ""
	}
	return importID(id, tools, resource.Narrowed)
}

func (w hclWriter) member(resource inspect.Resource[spec.Member]) {
	member := resource.Config
	body, _ := w.resourceIn(member.Key, "devops_project_member", member.ID(), importIDOf(resource, member.ID(), member.Tools))
	w.setRoleOf(body, member.Username, member.Role, member.ExpiresAt)
	setUnless(body, "tools", member.Tools, w.allTools)

	// Moving ken out of a hand-made team revokes his grants on repositories, unless they are marked as declared by then.
	references := convertAll(w.repositoryMembers[member.ID()], func(at resourceAddress) hclwrite.Tokens {
		return hclwrite.TokensForTraversal(at.traversal())
	})
	if len(references) > 0 {
		body.AppendNewline()
		body.SetAttributeRaw("depends_on", hclwrite.TokensForTuple(references))
	}
}

func (w hclWriter) repositoryMember(resource inspect.Resource[spec.RepositoryMember]) {
	member := resource.Config
	body, at := w.resourceIn(member.Key, "devops_repository_member", member.ID(), importIDOf(resource, member.ID(), nil))
	setText(body, "tool", member.Repository.Tool)
	setText(body, "repository", member.Repository.Name)
	w.setRoleOf(body, member.Username, member.Role, member.ExpiresAt)
	inProject := spec.Member{Key: member.Key, Username: member.Username}.ID()
	w.repositoryMembers[inProject] = append(w.repositoryMembers[inProject], at)
}

func (w hclWriter) setRoleOf(body *hclwrite.Body, username model.Username, role model.Role, end model.Date) {
	if user, isDeclared := w.users[username]; isDeclared {
		body.SetAttributeTraversal("username", user.traversal("username"))
	} else {
		setText(body, "username", username)
	}
	setText(body, "role", role)
	if end != "" {
		setText(body, "expires_at", end)
	}
}

func (w hclWriter) group(group spec.Group, narrowed bool) {
	body, _ := w.resourceIn(group.Key, "devops_project_group", group.ID(), importID(group.ID(), group.Tools, narrowed))
	setText(body, "group", group.Name)
	setText(body, "role", group.Role)
	setUnless(body, "tools", group.Tools, w.allTools)
}

func (w hclWriter) robot(robot spec.Robot, narrowed bool, robotTools model.Tools) {
	body, _ := w.resourceIn(robot.Key, "devops_project_robot", robot.ID(), importID(robot.ID(), robot.Tools, narrowed))
	setText(body, "name", robot.Name)
	setText(body, "role", robot.Role)
	setUnless(body, "deliver_to", robot.DeliverTo, nil)
	setUnless(body, "tools", robot.Tools, robotTools)
}

// resourceIn is resource for one that belongs to a project.
func (w hclWriter) resourceIn(key model.Key, resourceType, name, id string) (*hclwrite.Body, resourceAddress) {
	body, at := w.resource(resourceType, name, id)
	body.SetAttributeTraversal("project", w.projects[key].traversal("key"))
	return body, at
}

// providerHCL never has a URL or a credential.
func providerHCL(inventory inspect.Inventory) string {
	file := hclwrite.NewEmptyFile()
	body := file.Body().AppendNewBlock("provider", []string{"devops"}).Body()
	for _, name := range model.ToolsOf(inventory.Names) {
		names := inventory.Names[name]
		body.SetAttributeValue(string(name), objectWithoutEmpty(map[string]cty.Value{
			"project_names":   textsValue(names.Projects),
			"usernames":       textsValue(names.Usernames),
			"group_names":     textsValue(names.Groups),
			"unmanaged_roles": listValue(inventory.UnmanagedRoles[name]),
		}))
	}
	if len(inventory.Roles) > 0 {
		roles := map[string]cty.Value{}
		for role, proposed := range inventory.Roles {
			roles[string(role)] = roleValue(proposed)
		}
		body.AppendNewline()
		body.AppendUnstructuredTokens(hclwrite.Tokens{
			{Type: hclsyntax.TokenComment, Bytes: []byte("# If the provider has roles already, keep those and add these.\n")},
		})
		body.SetAttributeValue("roles", cty.ObjectVal(roles))
	}
	return string(hclwrite.Format(file.Bytes()))
}

func roleValue(role inspect.ProposedRole) cty.Value {
	fields := map[string]cty.Value{"based_on": cty.StringVal(string(role.BasedOn))}
	for name, edit := range role.Edits {
		fields[string(name)] = objectWithoutEmpty(map[string]cty.Value{
			"level": cty.StringVal(edit.Level), "grant": listValue(edit.Grant), "revoke": listValue(edit.Revoke),
		})
	}
	return cty.ObjectVal(fields)
}

// objectWithoutEmpty leaves out the empty strings, lists and maps.
func objectWithoutEmpty(fields map[string]cty.Value) cty.Value {
	maps.DeleteFunc(fields, func(_ string, value cty.Value) bool {
		if value.Type() == cty.String {
			return value.AsString() == ""
		}
		return value.LengthInt() == 0
	})
	return cty.ObjectVal(fields)
}

func textsValue[K, V ~string](texts map[K]V) cty.Value {
	values := map[string]cty.Value{}
	for key, value := range texts {
		values[string(key)] = cty.StringVal(string(value))
	}
	return cty.ObjectVal(values)
}

func (w hclWriter) user(user spec.User, narrowed bool) {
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
	w.users[user.Username] = at
}

func (w hclWriter) project(project spec.Project, narrowed bool) {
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
			byType[string(kind)] = objectWithoutEmpty(map[string]cty.Value{
				"repository":         cty.StringVal(repository.Name),
				"path":               cty.StringVal(repository.Path),
				"extra_repositories": listValue(repository.Extra),
			})
		}
		body.SetAttributeValue("nexus_repositories", cty.ObjectVal(byType))
	}
	setUnless(body, "keep_visibility", project.KeepVisibility, nil)
	setUnless(body, "tools", project.Tools, w.allTools)
	w.projects[project.Key] = at
}

// resource appends an empty resource under a label made from name, and its import block unless id is empty.
func (w hclWriter) resource(resourceType, name, id string) (*hclwrite.Body, resourceAddress) {
	stem := notInLabel.ReplaceAllString(strings.ToLower(name), "_")
	if !hclsyntax.ValidIdentifier(stem) {
		stem = "_" + stem
	}
	at := resourceAddress{resourceType, stem}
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
