package inspect

import (
	"context"
	"maps"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// InventoryRequest says what an inventory covers.
type InventoryRequest struct {
	// Keys are the projects to take, with their members. Nil takes all projects and all users.
	Keys    []model.Key
	Choices RoleChoices
	// KeepRights also declares repository members and proposes roles, so that applying changes nobody's rights.
	KeepRights bool
}

// Inventory is the configuration for what exists. Applying it gives nobody anything that they do not have, and all
// that it takes is a conflict.
type Inventory struct {
	Users             []Resource[spec.User]
	Projects          []Resource[spec.Project]
	Members           []Resource[spec.Member]
	Groups            []Resource[spec.Group]
	RepositoryMembers []Resource[spec.RepositoryMember]
	Robots            []Resource[spec.Robot]

	// Names are the maps that the provider needs for all this, with those that it has. Every tool has an entry.
	Names map[model.ToolName]session.Names
	// UnmanagedRoles is that setting for each tool, likewise with what it has.
	UnmanagedRoles map[model.ToolName][]string
	// Roles are the custom roles that the provider lacks.
	Roles map[model.Role]ProposedRole

	Conflicts []Finding
}

// Resource is the configuration of one resource, and how to import it.
type Resource[Config any] struct {
	Config Config
	// Narrowed tells that the name means something in more tools than Config has. The import must then name its
	// tools, or the first apply would destroy the object in the others.
	Narrowed bool
	// New tells that there is nothing to import, as for a project's lead who has no role.
	New bool
}

// inventoryBuilder makes one inventory. Its Inspector goes by the proposed names and unmanaged_roles.
type inventoryBuilder struct {
	Inspector
	request   InventoryRequest
	users     map[model.Username]foundUser
	proposer  *roleProposer
	conflicts findings
	inventory Inventory
}

// Inventory fails if a tool does not answer: whoever it left out would later be removed as unlisted.
func (in Inspector) Inventory(ctx context.Context, request InventoryRequest) (Inventory, error) {
	if err := in.checkInventoryRequest(ctx, request); err != nil {
		return Inventory{}, err
	}
	// An inventory of some projects lists everything too, so that it proposes the names that the whole one would.
	tflog.Info(ctx, "Inventory: listing projects and accounts")
	b := &inventoryBuilder{request: request}
	listing, failed := in.listProjects(ctx)
	if err := b.checkListing("projects", failed); err != nil {
		return Inventory{}, err
	}
	accounts, failed := in.listAccounts(ctx)
	if err := b.checkListing("users", failed); err != nil {
		return Inventory{}, err
	}
	usernames := in.proposeUsernames(accounts)
	proposed := proposals{keys: in.proposeKeys(listing), usernames: usernames.proposed}
	b.Inspector = in.adopting(ctx, proposed)

	keys := request.Keys
	if keys == nil {
		keys = model.SortedKeys(listing.tools)
	}
	projects, err := b.readProjects(ctx, keys)
	if err != nil {
		return Inventory{}, err
	}
	if err := b.addUsers(ctx, usernames, projects); err != nil {
		return Inventory{}, err
	}
	if err := b.addUnmanagedRoles(ctx, projects); err != nil {
		return Inventory{}, err
	}
	b.proposer = newRoleProposer(b.Set, projects)
	for _, project := range projects {
		b.addProject(project)
	}
	b.addProposedRoles()
	b.addNames(in.Set, proposed, projects)
	warnOfUnusedChoices(ctx, request.Choices, projects)

	b.inventory.Conflicts = b.conflicts.sorted()
	tflog.Info(ctx, "Inventory: done", map[string]any{
		"projects": len(b.inventory.Projects), "users": len(b.inventory.Users), "conflicts": len(b.inventory.Conflicts),
	})
	return b.inventory, nil
}

func (in Inspector) checkInventoryRequest(ctx context.Context, request InventoryRequest) error {
	if err := in.Authorize(ctx, "the inventory", model.ReviewAccess); err != nil {
		return err
	}
	for _, name := range model.SortedKeys(request.Choices) {
		if err := in.CheckRole("roles", request.Choices[name]); err != nil {
			return err
		}
	}
	return in.Connect(ctx).AsReadError("the inventory")
}

// checkListing lets an inventory of some projects go on where a tool refuses a listing to these credentials.
func (b *inventoryBuilder) checkListing(subject string, failed notice.Failures) error {
	for name, err := range failed {
		if b.request.Keys == nil || transport.Passing(err) {
			return failed.AsReadError(subject)
		}
		b.conflicts.add("", name, Unreadable, subject, "they cannot be listed, so no name is proposed for this tool: %v", err)
	}
	return nil
}

// addProposedRoles leaves out those whose members have ended up without a resource.
func (b *inventoryBuilder) addProposedRoles() {
	members := map[model.Role][]string{}
	for _, member := range b.inventory.Members {
		members[member.Config.Role] = append(members[member.Config.Role], member.Config.ID())
	}
	for _, group := range b.inventory.Groups {
		members[group.Config.Role] = append(members[group.Config.Role], group.Config.ID())
	}
	b.inventory.Roles = map[model.Role]ProposedRole{}
	for role, proposed := range b.proposer.proposed {
		if len(members[role]) > 0 {
			b.inventory.Roles[role] = proposed
			b.conflicts.add("", "", RoleProposed, string(role),
				"none of the provider's roles keeps the rights of %s. provider_hcl defines this one, based on %s",
				model.JoinSome(members[role]), proposed.BasedOn)
		}
	}
}

// addNames adds to the configured maps the proposals that concern this inventory.
func (b *inventoryBuilder) addNames(configured session.Set, proposed proposals, projects []foundProject) {
	b.inventory.Names = map[model.ToolName]session.Names{}
	for _, name := range b.Tools() {
		s := configured.Session(name)
		names := session.Names{
			Projects: map[model.Key]tool.ProjectName{}, Usernames: map[model.Username]tool.Login{}, Groups: s.GroupNames,
		}
		maps.Copy(names.Projects, s.ProjectNames)
		maps.Copy(names.Usernames, s.Usernames)
		for _, project := range projects {
			if native, isProposed := proposed.keys[name][project.key]; isProposed {
				names.Projects[project.key] = native
				b.conflicts.add(project.key, name, NameMapped, string(native),
					"gets the key %s. provider_hcl has the line: project_names = { %s = %q }",
					project.key, project.key, native)
			}
		}
		for username, login := range proposed.usernames[name] {
			if _, isCovered := b.users[username]; isCovered {
				names.Usernames[username] = login
				b.conflicts.add("", name, NameMapped, string(username),
					"the account %s is taken to be this user's: check that it is. provider_hcl has the line: usernames = "+
						"{ %q = %q }",
					login, username, login)
			}
		}
		b.inventory.Names[name] = names
	}
}

func warnOfUnusedChoices(ctx context.Context, choices RoleChoices, projects []foundProject) {
	unused := maps.Clone(choices)
	for _, project := range projects {
		for _, name := range project.tools() {
			for _, assignment := range project.assignmentsIn(name) {
				for _, key := range choiceKeys(project.key, assignment.Assignment) {
					delete(unused, key)
				}
			}
		}
	}
	if len(unused) > 0 {
		notice.Warn(ctx, "An entry of roles matches nothing",
			"Nobody in this inventory holds %s. Write the name as the conflicts or devops_projects show it.",
			model.Join(model.SortedKeys(unused)))
	}
}
