package stateful

import (
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
)

// handMoves are made in the tool's own pages. A tool may refuse one, as a retired project does.
var handMoves = []moveKind{
	{6, (*world).giveRoleByHand}, {3, (*world).takeRolesByHand}, {2, (*world).giveOddLevel}, {4, (*world).grantBelow},
	{2, (*world).widen}, {1, (*world).grantOtherGroup}, {3, (*world).lockByHand},
	{2, (*world).renameAccount}, {2, (*world).deleteAccount}, {2, (*world).takeFreeLogin}, {1, (*world).signUp},
	{1, (*world).renameProject}, {1, (*world).deleteProject}, {1, (*world).takeFreeKey}, {2, (*world).addRepository},
	{2, (*world).backUp}, {1, (*world).restore},
}

// withoutIDs are the tools in which a name is all that identifies an account or a project, so that they have no namesakes.
var withoutIDs = []toolName{"jenkins", "nexus"}

func done(err error, d draw, format string, arguments ...any) string {
	said := fmt.Sprintf("in %s, %s", d.tool, fmt.Sprintf(format, arguments...))
	if err != nil {
		return fmt.Sprintf("%s (refused: %v)", said, err)
	}
	return said
}

func (w *world) inPlace(d draw, move func(*place) string) string {
	if p := w.truth[d.tool].placeOf(w.config.projects[d.slot].key); p != nil {
		return move(p)
	}
	return ""
}

func (w *world) onAccount(d draw, move func(*account) string) string {
	if a := w.truth[d.tool].accountOf(d.person); a != nil {
		return move(a)
	}
	return ""
}

// inSettings leaves out an archived Jira project, in which the provider cannot see a change of roles or permissions.
func (w *world) inSettings(d draw, move func(*place) string) string {
	return w.inPlace(d, func(p *place) string {
		if jira, isJira := w.Servers[d.tool].Backstage.(*jirasim.Server); isJira && jira.IsArchived(p.name) {
			return ""
		}
		return move(p)
	})
}

// onMembership picks the drawn person, or now and then the outsider.
func (w *world) onMembership(d draw, move func(name, login string) string) string {
	return w.inSettings(d, func(p *place) string {
		if d.IntN(4) == 0 {
			return move(p.name, outsider)
		}
		return w.onAccount(d, func(a *account) string { return move(p.name, a.login) })
	})
}

func (w *world) giveRoleByHand(d draw) string {
	given := pick(d.Rand, builtInRoles...)
	return w.onMembership(d, func(name, login string) string {
		return done(w.Servers[d.tool].GiveRole(name, login, sim.Role(given)), d, "%s is made %s of %s", login, given, name)
	})
}

func (w *world) takeRolesByHand(d draw) string {
	return w.onMembership(d, func(name, login string) string {
		return done(w.Servers[d.tool].TakeRoles(name, login), d, "%s is taken out of %s", login, name)
	})
}

func (w *world) giveOddLevel(d draw) string {
	return w.onMembership(d, func(name, login string) string {
		if len(w.Servers[d.tool].Roles(name, login)) > 0 {
			return ""
		}
		return done(w.Servers[d.tool].GiveOddLevel(name, login), d, "%s gets a level in %s that is no role", login, name)
	})
}

func (w *world) grantBelow(d draw) string {
	return w.onMembership(d, func(name, login string) string {
		return done(w.Servers[d.tool].GrantBelow(name, login), d, "%s gets a grant inside %s", login, name)
	})
}

func (w *world) widen(d draw) string {
	return w.inSettings(d, func(p *place) string { return done(w.Servers[d.tool].Widen(p.name), d, "%s is opened up", p.name) })
}

func (w *world) grantOtherGroup(d draw) string {
	return w.inSettings(d, func(p *place) string {
		return done(w.Servers[d.tool].GrantGroup(p.name, w.newName("guests")), d, "another group gets access to %s", p.name)
	})
}

func (w *world) lockByHand(d draw) string {
	return w.onAccount(d, func(a *account) string {
		locks := w.Servers[d.tool].CanLogIn(a.login, a.password)
		if !locks && d.tool == "harbor" {
			// A lock there replaces the password, which nobody could put back by hand.
			return ""
		}
		return done(w.Servers[d.tool].SetLocked(a.login, locks), d, "%s is set to locked = %t", a.login, locks)
	})
}

func (w *world) renameAccount(d draw) string {
	renamer, can := w.Servers[d.tool].Backstage.(sim.AccountRenamer)
	if !can {
		return ""
	}
	return w.onAccount(d, func(a *account) string {
		former, login := a.login, w.newName(string(a.owner)+"-own")
		err := renamer.RenameAccount(former, login)
		if err == nil {
			a.login = login
		}
		if err == nil && a.isSuperseded {
			a.disown()
		}
		return done(err, d, "the account %s is renamed to %s", former, login) + w.maybe(d, (*world).takeFreeLogin)
	})
}

// maybe lets a second move follow, half of the time.
func (w *world) maybe(d draw, move func(*world, draw) string) string {
	if d.IntN(2) == 0 {
		return ""
	}
	if said := move(w, d); said != "" {
		return "; " + said
	}
	return ""
}

func (w *world) deleteAccount(d draw) string {
	return w.onAccount(d, func(a *account) string {
		known, login := w.truth[d.tool], a.login
		if d.tool == "bitbucket" {
			// As its guide says, nothing shows that a joiner inherits from a namesake who was the server's newest user.
			later := w.newName("later")
			must(later, w.Servers[d.tool].AddAccount(later, later+"@example.com", "Some Stranger", strangerPassword))
		}
		err := w.Servers[d.tool].DeleteAccount(login)
		if err == nil {
			known.accounts = slices.DeleteFunc(known.accounts, func(other account) bool { return other.login == login })
		}
		return done(err, d, "the account %s is deleted", login) + w.maybe(d, (*world).takeFreeLogin)
	})
}

func (w *world) takeFreeLogin(d draw) string {
	login := w.config.login(d.tool, d.person)
	// Jira shows no creation time, so a stranger who has both the name and the ID after a restore passes for the user.
	mayGetSameID := d.tool == "jira" && w.hasOrphans
	if slices.Contains(withoutIDs, d.tool) || mayGetSameID || w.hasAccount(d.tool, login) {
		return ""
	}
	return done(w.addStranger(d.tool, login), d, "a stranger takes the name %s", login)
}

// signUp may get an ID that a restored backup has freed.
func (w *world) signUp(d draw) string {
	const mostAccounts = 8
	if len(w.truth[d.tool].accounts) >= mostAccounts {
		return ""
	}
	login := w.newName("newcomer")
	return done(w.addStranger(d.tool, login), d, "the stranger %s gets an account", login)
}

func (w *world) renameProject(d draw) string {
	renamer, can := w.Servers[d.tool].Backstage.(sim.ProjectRenamer)
	if !can {
		return ""
	}
	return w.inPlace(d, func(p *place) string {
		former, name := p.name, w.newKey("MOVED")
		err := renamer.RenameProject(former, name)
		if err == nil {
			p.name, p.formerNames = name, append(slices.Clip(p.formerNames), former)
		}
		return done(err, d, "the project %s is renamed to %s", former, name) + w.maybe(d, (*world).takeFreeKey)
	})
}

func (w *world) deleteProject(d draw) string {
	return w.inPlace(d, func(p *place) string {
		known, name := w.truth[d.tool], p.name
		err := w.Servers[d.tool].DeleteProject(name)
		if err == nil {
			known.places = slices.DeleteFunc(known.places, func(other place) bool { return other.name == name })
		}
		return done(err, d, "the project %s is deleted", name) + w.maybe(d, (*world).takeFreeKey)
	})
}

func (w *world) takeFreeKey(d draw) string {
	key := w.config.projects[d.slot].key
	name := w.config.projectName(d.tool, key)
	if key == "" || slices.Contains(withoutIDs, d.tool) || w.hasProject(d.tool, name) {
		return ""
	}
	err := ability[sim.Stock](w, d.tool).AddStockProject(name, outsider, passerBy)
	if err == nil {
		w.truth[d.tool].places = append(w.truth[d.tool].places, place{id: w.newName("other#"), name: name})
	}
	return done(err, d, "another team takes the key %s", name)
}

func (w *world) hasRepository(tool toolName, key string) bool {
	p := w.truth[tool].placeOf(key)
	return p != nil && p.hasRepository
}

func (w *world) addRepository(d draw) string {
	stage, has := w.Servers[d.tool].Backstage.(repositoryStage)
	return w.inPlace(d, func(p *place) string {
		if !has || p.hasRepository {
			return ""
		}
		err := stage.AddRepository(p.name, repository)
		p.hasRepository = err == nil
		return done(err, d, "%s gets the repository %s", p.name, repository)
	})
}
