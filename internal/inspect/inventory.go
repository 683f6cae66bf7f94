package inspect

import (
	"context"
	"maps"
	"slices"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Inventory declares what exists. Applying it gives nobody anything that they do not have, and all that it takes is a conflict.
type Inventory struct {
	Users    []Found[spec.User]
	Projects []Found[spec.Project]
	Members  []Found[spec.Member]
	Groups   []Found[spec.Group]
	Robots   []Found[spec.Robot]
	// Names are the maps that the provider needs for all this, with those that it has. Every tool has an entry.
	Names     map[model.ToolName]session.Names
	Conflicts []Finding
}

// Found is a declaration of something that exists.
type Found[Declared any] struct {
	Declared Declared
	// Narrowed tells that its name means something in more tools than are declared. The import must then name its
	// tools, or the first apply would destroy it in the others.
	Narrowed bool
	// New marks the membership of a lead who holds no role, which leaves nothing to import.
	New bool
}

// stocktaker makes one inventory. Its Inspector has the proposed names.
type stocktaker struct {
	Inspector
	users     map[model.Username]takenUser
	conflicts findings
	inventory Inventory
}

// Inventory covers the given projects and their members, or all projects and users if keys is nil.
func (e Inspector) Inventory(ctx context.Context, keys []model.Key, choices RoleChoices) (Inventory, error) {
	if err := e.Authorize(ctx, "the estate", model.ReviewAccess); err != nil {
		return Inventory{}, err
	}
	// A portion lists everything too, so that it proposes the names that the whole would. It gets by without a listing.
	tflog.Info(ctx, "Inventory: listing projects and accounts")
	d, failed := e.listProjects(ctx)
	if err := failed.AsReadError("projects"); err != nil && keys == nil {
		return Inventory{}, err
	}
	everyone, failed := e.listAccounts(ctx)
	if err := failed.AsReadError("users"); err != nil && keys == nil {
		return Inventory{}, err
	}
	names := e.proposeUsernames(everyone)
	proposed := proposals{keys: e.proposeKeys(d), usernames: names.proposed}
	t := &stocktaker{Inspector: e.adopting(ctx, proposed)}

	stocks, err := t.readProjects(ctx, keys, d, choices)
	if err != nil {
		return Inventory{}, err
	}
	members := map[model.Username]bool{}
	for _, s := range stocks {
		for username := range s.people {
			members[username] = true
		}
	}
	if err := t.takeUsers(ctx, names, members, keys == nil); err != nil {
		return Inventory{}, err
	}
	for _, s := range stocks {
		t.takeProject(s)
	}
	t.takeNames(e, proposed, stocks)
	warnOfUnusedChoices(ctx, choices, stocks)
	t.inventory.Conflicts = t.conflicts.sorted()
	tflog.Info(ctx, "Inventory: done", map[string]any{"projects": len(t.inventory.Projects), "users": len(t.inventory.Users), "conflicts": len(t.inventory.Conflicts)})
	return t.inventory, nil
}

func (t *stocktaker) readProjects(ctx context.Context, keys []model.Key, d directory, choices RoleChoices) ([]stock, error) {
	named := keys != nil
	if !named {
		keys = model.SortedKeys(d.tools)
	}
	advance := progress(ctx, "projects", len(keys))
	return tool.Gather(keys, func(key model.Key) ([]stock, error) {
		defer advance()
		// An import looks in every tool, also in one whose listing lacks the project.
		tools := slices.DeleteFunc(t.Tools(), func(name model.ToolName) bool {
			return t.IsPortalProject(key) || t.Session(name).CheckKey(notice.NoField, key) != nil
		})
		s := t.readSnapshot(ctx, key, tools, partMembers)
		if err := s.complete(notice.FieldProjects, t.Tools()); err != nil {
			if named || len(s.gaps) > 0 {
				return nil, err
			}
			return nil, nil
		}
		read, err := t.readStock(ctx, s, choices)
		read.narrowed = read.narrowed || len(tools) < len(t.Tools())
		return []stock{read}, err
	})
}

// takeNames adds to the configured maps the proposals that concern this inventory.
func (t *stocktaker) takeNames(configured Inspector, proposed proposals, stocks []stock) {
	taken := map[model.Key]bool{}
	for _, s := range stocks {
		taken[s.key] = true
	}
	t.inventory.Names = map[model.ToolName]session.Names{}
	for _, name := range t.Tools() {
		l := configured.Session(name)
		names := session.Names{Projects: map[model.Key]tool.ProjectName{}, Usernames: map[model.Username]tool.Login{}, Groups: l.GroupNames}
		maps.Copy(names.Projects, l.ProjectNames)
		maps.Copy(names.Usernames, l.Usernames)
		for key, project := range proposed.keys[name] {
			if taken[key] {
				names.Projects[key] = project
				t.conflicts.add(key, name, NameMapped, string(project), "gets the key %s. provider_hcl has the line: project_names = { %s = %q }", key, key, project)
			}
		}
		for username, login := range proposed.usernames[name] {
			if _, used := t.users[username]; used {
				names.Usernames[username] = login
				t.conflicts.add("", name, NameMapped, string(username),
					"the account %s is taken to be this user's: check that it is. provider_hcl has the line: usernames = { %q = %q }", login, username, login)
			}
		}
		t.inventory.Names[name] = names
	}
}

func warnOfUnusedChoices(ctx context.Context, choices RoleChoices, stocks []stock) {
	unused := maps.Clone(choices)
	for _, s := range stocks {
		for _, held := range slices.Concat(slices.Collect(maps.Values(s.people)), slices.Collect(maps.Values(s.groups))) {
			for _, one := range held {
				for _, holding := range one.held {
					for _, key := range choiceKeys(s.key, holding.Assignment) {
						delete(unused, key)
					}
				}
			}
		}
	}
	if len(unused) > 0 {
		notice.Warn(ctx, "An entry of roles matches nothing", "Nobody in this inventory holds %s. Write the name as the conflicts or devops_projects show it.", model.Join(model.SortedKeys(unused)))
	}
}
