package stateful

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// world is the tools, the configuration, and the truth about whose each account and project is.
type world struct {
	*sandbox.Sandbox
	terraform terraform

	config config
	// settled is the configuration of the last apply that finished everything, and isSettled tells that none has failed since.
	settled   config
	isSettled bool
	// meddledSince is set if something was done by hand after the first plan of what is not settled yet.
	meddledSince bool

	// hasOrphans is set once something may be in a tool that no state has: after a failed creation, or a restored backup.
	hasOrphans bool

	truth   map[toolName]*truth
	backups map[toolName]backup
	// withGroups are the tools that know the directory's groups.
	withGroups model.Tools
	// builtIn has what each built-in role allowed at the start.
	builtIn map[toolName]map[role]rights
	// credentials has all that robots were ever given.
	credentials map[projectIn][]credential
	// made has each project that the provider ever made.
	made map[projectIn]bool
	// named counts the names that have been made up.
	named          int
	counts         counts
	trace          []string
	failedRequests sync.Map
}

// truth is what one tool has, whatever the names say.
type truth struct {
	accounts []account
	places   []place
}

type account struct {
	// id stays when the login changes.
	id              string
	login, password string
	// owner is empty for a stranger.
	owner person
	// formerOwner has since got another account. This one becomes theirs again if their name leads to it.
	formerOwner person
	// isSuperseded is as in place.
	isSuperseded bool
	// inDirectory is set for the accounts that were put in their owner's groups.
	inDirectory bool
}

func (a *account) disown() { a.owner, a.formerOwner, a.isSuperseded = "", a.owner, false }

// place is a project in one tool.
type place struct {
	id, name string
	// key is the configured project that this is, or empty for another team's.
	key           string
	hasRepository bool
	// isRemade is set if the provider has made the project in this tool before.
	isRemade bool
	// formerNames still lead to it in Jira.
	formerNames []string
	// isSuperseded marks a project that a backup has brought back after the provider had made it anew.
	isSuperseded bool
}

// Strangers who have an account in every tool. Nobody gives the passer-by anything in a configured project.
const (
	outsider         = "eve"
	passerBy         = "zed"
	strangerPassword = "Correct-h0rse-of-a-stranger"
)

func (w *world) logf(format string, arguments ...any) {
	w.trace = append(w.trace, fmt.Sprintf(format, arguments...))
}

func (w *world) newName(stem string) string {
	w.named++
	return fmt.Sprint(stem, w.named)
}

// newKey has only letters, as Jira wants it.
func (w *world) newKey(stem string) string {
	w.named++
	return fmt.Sprintf("%s%c%c", stem, 'A'+w.named/26%26, 'A'+w.named%26)
}

// lacksOwn reports whether the project's key leads to one that the provider must leave alone.
func (w *world) lacksOwn(tool toolName, key string) bool {
	if own := w.truth[tool].placeOf(key); own != nil {
		return own.isSuperseded
	}
	return w.truth[tool].placeAt(w.config.projectName(tool, key)) != nil
}

func (t truth) accountOf(who person) *account {
	return find(t.accounts, func(a account) bool { return a.owner == who })
}

func (t truth) accountAt(login string) *account {
	return find(t.accounts, func(a account) bool { return a.login == login })
}

func (t truth) placeOf(key string) *place {
	return find(t.places, func(p place) bool { return p.key == key && key != "" })
}

func (t truth) placeAt(name string) *place {
	return find(t.places, func(p place) bool { return p.name == name })
}

func find[T any](items []T, test func(T) bool) *T {
	if index := slices.IndexFunc(items, test); index >= 0 {
		return &items[index]
	}
	return nil
}

func (w *world) addStranger(tool toolName, login string) error {
	id := w.newName("stranger")
	if err := w.Servers[tool].AddAccount(login, id+"@example.com", "Some Stranger", strangerPassword); err != nil {
		return err
	}
	w.truth[tool].accounts = append(w.truth[tool].accounts, account{id: id, login: login, password: strangerPassword})
	return nil
}

func (w *world) hasAccount(tool toolName, login string) bool {
	return w.Servers[tool].HasAccount(login) && !w.redirects(tool, login)
}

func (w *world) hasProject(tool toolName, name string) bool {
	return w.Servers[tool].HasProject(name) && !w.redirects(tool, name)
}

// redirects reports whether the name is a former one, which Gitea still answers to.
func (w *world) redirects(tool toolName, name string) bool {
	if tool != sandbox.Gitea {
		return false
	}
	return !strings.EqualFold(must(giteaserver.Get[struct{ Login string }](w.Gitea, "/users/"+name)).Login, name)
}

// followApply learns which accounts and projects an apply has made, renamed and deleted.
func (w *world) followApply() {
	for _, tool := range w.Tools {
		known := w.truth[tool]
		for _, who := range people {
			w.followAccount(tool, who)
		}
		known.accounts = slices.DeleteFunc(known.accounts, func(a account) bool { return !w.hasAccount(tool, a.login) })
		known.places = slices.DeleteFunc(known.places, func(p place) bool { return !w.hasProject(tool, p.name) })
		for _, p := range w.config.projects {
			w.followProject(tool, p.key)
		}
	}
}

func (w *world) followProject(tool toolName, key string) {
	known, name := w.truth[tool], w.config.projectName(tool, key)
	if key == "" || known.placeAt(name) != nil || !w.hasProject(tool, name) {
		return
	}
	if former := known.placeOf(key); former != nil {
		wasInState := w.settled.toolsOf(w.settled.project(key)).Has(tool) && !former.isSuperseded
		leadsToFormer := tool == "jira" && slices.Contains(former.formerNames, name)
		if wasInState || leadsToFormer {
			return
		}
		// State does not know the former project, so only its name could have led back to it.
		former.key = ""
	}
	at := projectIn{tool, key}
	known.places = append(known.places, place{id: w.newName(key + "#"), name: name, key: key, isRemade: w.made[at]})
	w.made[at] = true
	if saved := w.backups[tool].truth.placeOf(key); saved != nil {
		saved.isSuperseded = true
	}
}

func (w *world) followAccount(tool toolName, who person) {
	known, login := w.truth[tool], w.config.login(tool, who)
	former := known.accountOf(who)
	if named := known.accountAt(login); named != nil {
		if former == nil && named.formerOwner == who && w.config.users[who].present {
			named.owner = who
		}
		named.isSuperseded = false
		return
	}
	if !w.hasAccount(tool, login) {
		return
	}
	if former != nil && !w.hasAccount(tool, former.login) {
		former.login = login
		return
	}
	if former != nil {
		// Ada has returned under a name that does not lead to her old account, which is nobody's from now on.
		former.disown()
	}
	if saved := w.backups[tool].truth.accountOf(who); saved != nil {
		saved.isSuperseded = true
	}
	known.accounts = append(known.accounts, account{id: w.newName(string(who) + "#"), login: login, password: who.password(), owner: who})
}

// furnish adds what the provider does not make, once the first apply has made the accounts and projects.
func (w *world) furnish() (err error) {
	for _, tool := range w.Tools {
		err = errors.Join(err, w.addStranger(tool, outsider), w.addStranger(tool, passerBy), w.addGroups(tool), w.measureBuiltInRoles(tool))
		for i, p := range w.truth[tool].places {
			if stage, has := w.Servers[tool].Backstage.(repositoryStage); has {
				w.truth[tool].places[i].hasRepository = true
				err = errors.Join(err, stage.AddRepository(p.name, repository))
			}
		}
	}
	return err
}

func (w *world) addGroups(tool toolName) error {
	stage, has := w.Servers[tool].Backstage.(sim.GroupStage)
	if !has {
		return nil
	}
	for _, group := range slices.Sorted(maps.Keys(directory)) {
		var logins []string
		for _, who := range directory[group] {
			logins = append(logins, w.truth[tool].accountOf(who).login)
		}
		err := stage.AddGroup(group, logins...)
		if errors.Is(err, sim.ErrNoSuchThing) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	for i := range w.truth[tool].accounts {
		w.truth[tool].accounts[i].inDirectory = true
	}
	w.withGroups = w.withGroups.With(model.Tools{tool})
	return nil
}

func (w *world) measureBuiltInRoles(tool toolName) (err error) {
	server, key := w.Servers[tool], w.config.projects[0].key
	w.builtIn[tool] = map[role]rights{}
	for _, given := range builtInRoles {
		err = errors.Join(err, server.GiveRole(key, outsider, sim.Role(given)))
		w.builtIn[tool][given] = w.permissions(tool, key, outsider)
		err = errors.Join(err, server.TakeRoles(key, outsider))
	}
	return err
}
