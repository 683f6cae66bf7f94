package stateful

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// The model shares names with the provider, and none of its logic.
type toolName = model.ToolName

// person is someone whom the configuration can name. Their username may change, and this does not.
type person string

var people = []person{"ada", "bob", "cy", "dee"}

func (p person) password() string { return "Correct-h0rse-of-" + string(p) }
func (p person) address() address { return address("devops_user." + p) }

// directory has the people of each group.
var directory = map[string][]person{"devs": {"ada", "bob"}, "leads": {"bob", "cy"}}

type user struct {
	present     bool
	username    string
	renamedFrom string
	lastName    string
	locked      bool
	onDestroy   string
}

// grant is a configured role.
type grant struct {
	role      role
	expiresAt string
}

// today is no role once the date has come.
func (g grant) today() role {
	if g.expiresAt != "" && g.expiresAt <= time.Now().UTC().Format(time.DateOnly) {
		return ""
	}
	return g.role
}

// repository is the one that every project gets by hand.
const repository = "api"

// personIn is a person in one tool.
type personIn struct {
	tool   toolName
	person person
}

type robot struct {
	role    role
	version int
}

type project struct {
	// key is empty while the configuration has no such project.
	key string
	// hasList chooses one devops_project_members over single members and groups.
	hasList     bool
	retired     bool
	description string
	onDestroy   string
	// without is a tool that the project is not in.
	without           toolName
	members           map[person]grant
	groups            map[string]role
	repositoryMembers map[personIn]role
	robot             robot
}

type projectIn struct {
	tool toolName
	key  string
}

// config is what the operator has written.
type config struct {
	// tools are those that the resources cover. The provider block always has all of the run's.
	tools        model.Tools
	users        map[person]user
	projects     [2]project
	roles        roleEdits
	usernames    map[personIn]string
	projectNames map[projectIn]string
	// usersGoLast sets create_before_destroy on each user.
	usersGoLast bool
}

func (c config) clone() config {
	c.users = maps.Clone(c.users)
	c.usernames = maps.Clone(c.usernames)
	c.projectNames = maps.Clone(c.projectNames)
	for i := range c.projects {
		p := &c.projects[i]
		p.members = maps.Clone(p.members)
		p.groups = maps.Clone(p.groups)
		p.repositoryMembers = maps.Clone(p.repositoryMembers)
	}
	return c
}

func (c config) login(tool toolName, who person) string {
	if mapped, isMapped := c.usernames[personIn{tool, who}]; isMapped {
		return mapped
	}
	return c.users[who].username
}

func (c config) projectName(tool toolName, key string) string {
	if mapped, isMapped := c.projectNames[projectIn{tool, key}]; isMapped {
		return strings.ToUpper(mapped)
	}
	return key
}

func (c config) toolsOf(p project) model.Tools {
	if p.key == "" {
		return nil
	}
	if rest := c.tools.Without(model.Tools{p.without}); len(rest) > 0 {
		return rest
	}
	return c.tools
}

func (c config) peopleOf(group string) []person {
	return slices.DeleteFunc(slices.Clone(directory[group]), func(who person) bool { return !c.users[who].present })
}

func (p project) address() address      { return address("devops_project." + p.key) }
func (p project) listAddress() address  { return address("devops_project_members." + p.key) }
func (p project) robotAddress() address { return address("devops_project_robot." + p.key) }

func (p project) memberAddress(who person) address {
	return address("devops_project_member." + p.key + "_" + string(who))
}

func (p project) groupAddress(group string) address {
	return address("devops_project_group." + p.key + "_" + group)
}

func (p project) repositoryMemberAddress(member personIn) address {
	return address("devops_repository_member." + p.key + "_" + string(member.tool) + "_" + string(member.person))
}

// module writes the configuration out.
func (w *world) module(c config, settings object) module {
	root := module{provider: w.providerBlock(c), blocks: map[address]block{}}
	maps.Copy(root.provider, settings)
	for who, u := range c.users {
		if u.present {
			root.blocks[who.address()] = c.userBlock(who)
		}
	}
	for _, p := range c.projects {
		if p.key != "" {
			w.addProjectBlocks(root, c, p)
		}
	}
	return root
}

func (w *world) providerBlock(c config) object {
	settings := object{"roles": c.roles.setting(w.Tools)}
	for name, server := range w.Servers {
		usernames, projectNames := object{}, object{}
		for at, login := range c.usernames {
			if at.tool == name {
				usernames[c.users[at.person].username] = login
			}
		}
		for at, mapped := range c.projectNames {
			if at.tool == name {
				projectNames[at.key] = mapped
			}
		}
		settings[string(name)] = object{
			"url": server.URL, "token": server.Credentials.Token, "username": server.Credentials.Username, "password": server.Credentials.Password,
			"usernames": usernames, "project_names": projectNames,
		}
	}
	return settings
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func (c config) userBlock(who person) block {
	u := c.users[who]
	return block{createBeforeDestroy: c.usersGoLast, values: object{
		"username": u.username, "renamed_from": orNull(u.renamedFrom), "email": who + "@example.com", "first_name": who, "last_name": u.lastName,
		"password_wo": who.password(), "require_password_change": false, "locked": u.locked, "on_destroy": u.onDestroy, "tools": c.tools,
	}}
}

func (w *world) addProjectBlocks(root module, c config, p project) {
	root.blocks[p.address()] = block{values: object{
		"key": p.key, "name": "Project " + p.key, "description": p.description, "retired": p.retired, "on_destroy": p.onDestroy, "tools": c.toolsOf(p),
	}}
	if tools, stores := w.robotTools(c, p); len(tools) > 0 {
		root.blocks[p.robotAddress()] = block{dependsOn: []address{p.address()}, values: object{
			"project": p.key, "name": robotName, "role": p.robot.role, "tools": tools, "deliver_to": stores, "secret_wo_version": p.robot.version,
		}}
	}
	if p.hasList {
		root.blocks[p.listAddress()] = c.listBlock(p)
		return
	}
	for who, member := range p.members {
		root.blocks[p.memberAddress(who)] = block{dependsOn: []address{p.address(), who.address()}, values: object{
			"project": p.key, "username": c.users[who].username, "role": member.role, "expires_at": orNull(member.expiresAt), "tools": c.toolsOf(p),
		}}
	}
	for group, given := range p.groups {
		if tools := c.toolsOf(p).Within(w.withGroups); len(tools) > 0 {
			root.blocks[p.groupAddress(group)] = block{dependsOn: []address{p.address()}, values: object{
				"project": p.key, "group": group, "role": given, "tools": tools,
			}}
		}
	}
	for member, given := range p.repositoryMembers {
		if c.toolsOf(p).Has(member.tool) {
			root.blocks[p.repositoryMemberAddress(member)] = block{dependsOn: []address{p.address(), member.person.address()}, values: object{
				"project": p.key, "tool": member.tool, "repository": repository, "username": c.users[member.person].username, "role": given,
			}}
		}
	}
}

func (c config) listBlock(p project) block {
	dependsOn := []address{p.address()}
	refer := func(who person) string {
		dependsOn = append(dependsOn, who.address())
		return c.users[who].username
	}
	members, dates, groups := object{}, object{}, object{}
	for who, member := range p.members {
		members[refer(who)] = member.role
		if member.expiresAt != "" {
			dates[refer(who)] = member.expiresAt
		}
	}
	for group, given := range p.groups {
		usernames := []string{}
		for _, who := range c.peopleOf(group) {
			usernames = append(usernames, refer(who))
		}
		groups[group] = object{"role": given, "people": usernames}
	}
	values := object{"project": p.key, "members": members, "expires_at": dates, "groups": groups, "max_removals": 100, "tools": c.toolsOf(p)}
	repositories := map[string]object{}
	for member, given := range p.repositoryMembers {
		if !c.toolsOf(p).Has(member.tool) {
			continue
		}
		name := string(member.tool) + "/" + repository
		if repositories[name] == nil {
			repositories[name] = object{}
		}
		repositories[name][refer(member.person)] = given
	}
	if len(repositories) > 0 {
		values["repositories"] = repositories
	}
	return block{values: values, dependsOn: dependsOn}
}

// repositoryRole is the person's role on the repository today. In a member list, their date applies to it too.
func (p project) repositoryRole(member personIn) role {
	given := grant{role: p.repositoryMembers[member]}
	if p.hasList {
		given.expiresAt = p.members[member.person].expiresAt
	}
	return given.today()
}
