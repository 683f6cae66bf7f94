package stateful

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// draw is the random part of one move. It does not depend on the world, so that a scenario without some of its moves
// still makes the others.
type draw struct {
	*rand.Rand
	tool   toolName
	person person
	slot   int
	role   role
	group  string
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (w *world) draw(seed uint64) draw {
	random := rand.New(rand.NewPCG(seed, 0))
	return draw{
		Rand: random, tool: pick(random, w.Tools...), person: pick(random, people...), slot: random.IntN(len(w.config.projects)),
		role: pick(random, viewer, developer, developer, master, admin, triager), group: pick(random, slices.Sorted(maps.Keys(directory))...),
	}
}

// moveKind is one kind of change. Its function says what it did, or returns nothing where it does not apply.
type moveKind struct {
	weight int
	apply  func(*world, draw) string
}

var configMoves = []moveKind{
	{6, (*world).join}, {3, (*world).leave}, {3, (*world).toggleLock}, {1, (*world).renameUser}, {1, (*world).editProfile},
	{10, (*world).setRole}, {4, (*world).removeMember}, {3, (*world).setDate},
	{4, (*world).setGroup}, {2, (*world).removeGroup},
	{4, (*world).setRepositoryRole}, {1, (*world).removeRepositoryRole},
	{4, (*world).addProject}, {1, (*world).removeProject}, {2, (*world).toggleRetired}, {1, (*world).describeProject},
	{3, (*world).changeRobot}, {3, (*world).changeRoles}, {2, (*world).confirmNames},
	{1, (*world).toggleTool}, {1, (*world).toggleProjectTool},
}

func (w *world) editUser(who person, edit func(*user)) user {
	u := w.config.users[who]
	edit(&u)
	w.config.users[who] = u
	return u
}

func (w *world) join(d draw) string {
	if w.config.users[d.person].present {
		return ""
	}
	u := w.editUser(d.person, func(u *user) {
		*u = user{present: true, username: u.username, lastName: u.lastName, onDestroy: pick(d.Rand, "lock", "lock", "delete")}
	})
	said := fmt.Sprintf("%s joins as %s with on_destroy = %s", d.person, u.username, u.onDestroy)
	// A line in usernames leads to the account that they left, or to a new one under another name.
	for _, tool := range w.Tools {
		login := u.username
		if former := w.truth[tool].accountOf(d.person); former != nil {
			login = former.login
		} else if tool == d.tool && d.IntN(2) == 0 {
			login = w.newName(string(d.person) + "-mapped")
		}
		if login != u.username {
			w.config.usernames[personIn{tool, d.person}] = login
			said += fmt.Sprintf(", and is %s in %s", login, tool)
		}
	}
	return said
}

// leave deletes every line that names the person.
func (w *world) leave(d draw) string {
	if !w.config.users[d.person].present {
		return ""
	}
	w.editUser(d.person, func(u *user) { u.present = false })
	maps.DeleteFunc(w.config.usernames, func(at personIn, _ string) bool { return at.person == d.person })
	for _, p := range w.config.projects {
		delete(p.members, d.person)
		maps.DeleteFunc(p.repositoryMembers, func(at personIn, _ role) bool { return at.person == d.person })
	}
	return string(d.person) + " leaves"
}

func (w *world) toggleLock(d draw) string {
	if !w.config.users[d.person].present {
		return ""
	}
	return fmt.Sprintf("%s gets locked = %t", d.person, w.editUser(d.person, func(u *user) { u.locked = !u.locked }).locked)
}

func (w *world) renameUser(d draw) string {
	u, former := w.config.users[d.person], w.settled.users[d.person]
	if !w.isSettled || !u.present || !former.present {
		return ""
	}
	u = w.editUser(d.person, func(u *user) {
		u.renamedFrom = former.username
		u.username = w.newName(string(d.person) + "-new")
	})
	return fmt.Sprintf("%s becomes %s, with renamed_from", u.renamedFrom, u.username)
}

func (w *world) editProfile(d draw) string {
	if !w.config.users[d.person].present || !w.isSettled {
		return ""
	}
	return fmt.Sprintf("%s gets the last name %s", d.person, w.editUser(d.person, func(u *user) { u.lastName += "x" }).lastName)
}

// inProject makes a move in the drawn project, if the configuration has it.
func (w *world) inProject(d draw, move func(*project) string) string {
	p := &w.config.projects[d.slot]
	if p.key == "" {
		return ""
	}
	key := p.key
	if said := move(p); said != "" {
		return key + ": " + said
	}
	return ""
}

func (w *world) usable(given role) role {
	if given == triager && !w.config.roles.hasTriager {
		return viewer
	}
	return given
}

func (w *world) setRole(d draw) string {
	return w.inProject(d, func(p *project) string {
		if !w.config.users[d.person].present {
			return ""
		}
		p.members[d.person] = grant{role: w.usable(d.role), expiresAt: p.members[d.person].expiresAt}
		return fmt.Sprintf("%s is %s", d.person, w.usable(d.role))
	})
}

func (w *world) removeMember(d draw) string {
	return w.inProject(d, func(p *project) string {
		if p.members[d.person].role == "" {
			return ""
		}
		delete(p.members, d.person)
		return string(d.person) + " is no member"
	})
}

func (w *world) setDate(d draw) string {
	return w.inProject(d, func(p *project) string {
		if p.members[d.person].role == "" {
			return ""
		}
		date := pick(d.Rand, "", "2020-01-01", time.Now().AddDate(0, 0, 30).Format(time.DateOnly))
		p.members[d.person] = grant{role: p.members[d.person].role, expiresAt: date}
		return fmt.Sprintf("%s gets expires_at = %q", d.person, date)
	})
}

func (w *world) setGroup(d draw) string {
	return w.inProject(d, func(p *project) string {
		p.groups[d.group] = w.usable(d.role)
		return fmt.Sprintf("the group %s %v is %s", d.group, directory[d.group], w.usable(d.role))
	})
}

func (w *world) removeGroup(d draw) string {
	return w.inProject(d, func(p *project) string {
		if p.groups[d.group] == "" {
			return ""
		}
		delete(p.groups, d.group)
		return "the group " + d.group + " has no role"
	})
}

func (w *world) setRepositoryRole(d draw) string {
	return w.inProject(d, func(p *project) string {
		if !w.config.users[d.person].present || !w.hasRepository(d.tool, p.key) {
			return ""
		}
		given := pick(d.Rand, viewer, developer, admin)
		p.repositoryMembers[personIn{d.tool, d.person}] = given
		return fmt.Sprintf("%s is %s on %s/%s", d.person, given, d.tool, repository)
	})
}

func (w *world) removeRepositoryRole(d draw) string {
	return w.inProject(d, func(p *project) string {
		count := len(p.repositoryMembers)
		maps.DeleteFunc(p.repositoryMembers, func(at personIn, _ role) bool { return at.tool == d.tool })
		if len(p.repositoryMembers) == count {
			return ""
		}
		return fmt.Sprintf("%s/%s has no members", d.tool, repository)
	})
}

func newProject(key string, hasList bool, onDestroy string) project {
	return project{
		key: key, hasList: hasList, onDestroy: onDestroy, description: "A sample",
		members: map[person]grant{}, groups: map[string]role{}, repositoryMembers: map[personIn]role{},
	}
}

func (w *world) addProject(d draw) string {
	if w.config.projects[d.slot].key != "" {
		return ""
	}
	p := newProject(w.newKey("NEW"), d.IntN(2) == 0, pick(d.Rand, "retire", "delete"))
	w.config.projects[d.slot] = p
	return fmt.Sprintf("%s is new (member list: %t, on_destroy = %s). %s", p.key, p.hasList, p.onDestroy, w.setRole(d))
}

func (w *world) removeProject(d draw) string {
	return w.inProject(d, func(p *project) string {
		maps.DeleteFunc(w.config.projectNames, func(at projectIn, _ string) bool { return at.key == p.key })
		*p = project{}
		return "its blocks are deleted"
	})
}

func (w *world) toggleRetired(d draw) string {
	return w.inProject(d, func(p *project) string {
		p.retired = !p.retired && d.IntN(2) == 0
		return fmt.Sprintf("retired = %t", p.retired)
	})
}

func (w *world) describeProject(d draw) string {
	return w.inProject(d, func(p *project) string {
		p.description += "x"
		return "the description changes"
	})
}

func (w *world) changeRobot(d draw) string {
	return w.inProject(d, func(p *project) string {
		p.robot = robot{role: pick(d.Rand, "", viewer, developer, developer), version: p.robot.version + d.IntN(2)}
		return fmt.Sprintf("the robot gets role = %q and secret_wo_version = %d", p.robot.role, p.robot.version)
	})
}

func (w *world) changeRoles(d draw) string {
	roles := &w.config.roles
	switch d.IntN(4) {
	case 0:
		roles.editsDeveloper = !roles.editsDeveloper
	case 1:
		roles.hasTriager = false
		w.replaceTriagers()
	default:
		roles.hasTriager = true
		roles.editsTriager = !roles.editsTriager
	}
	return fmt.Sprintf("the roles are %+v", *roles)
}

func (w *world) replaceTriagers() {
	for _, p := range w.config.projects {
		for who, member := range p.members {
			p.members[who] = grant{role: w.usable(member.role), expiresAt: member.expiresAt}
		}
		for group, given := range p.groups {
			p.groups[group] = w.usable(given)
		}
	}
}

// confirmNames writes the lines that the warnings about renames advise.
func (w *world) confirmNames(d draw) string {
	var lines []string
	for _, who := range people {
		u, own := w.config.users[who], w.truth[d.tool].accountOf(who)
		isAsSettled := u.present && u.username == w.settled.users[who].username
		if isAsSettled && own != nil && own.login != w.config.login(d.tool, who) {
			w.config.usernames[personIn{d.tool, who}] = own.login
			lines = append(lines, u.username+" = "+own.login)
		}
	}
	for _, p := range w.config.projects {
		if own := w.truth[d.tool].placeOf(p.key); own != nil && own.name != w.config.projectName(d.tool, p.key) {
			name := own.name
			if d.tool == "gitlab" {
				name = strings.ToLower(name)
			}
			w.config.projectNames[projectIn{d.tool, p.key}] = name
			lines = append(lines, p.key+" = "+name)
		}
	}
	if len(lines) == 0 {
		return ""
	}
	return fmt.Sprintf("the name maps of %s get %s", d.tool, strings.Join(lines, ", "))
}

func (w *world) toggleTool(d draw) string {
	tools := w.Tools
	if len(w.config.tools) == len(w.Tools) {
		tools = tools.Without(model.Tools{d.tool})
	}
	if len(tools) == 0 {
		return ""
	}
	w.config.tools = tools
	return "every resource gets tools = " + tools.String()
}

func (w *world) toggleProjectTool(d draw) string {
	return w.inProject(d, func(p *project) string {
		if len(w.Tools) == 1 {
			return ""
		}
		if p.without == "" {
			p.without = d.tool
		} else {
			p.without = ""
		}
		return "tools = " + w.config.toolsOf(*p).String()
	})
}
