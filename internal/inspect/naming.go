package inspect

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// proposals are entries that the provider's project_names and usernames lack, by tool.
type proposals struct {
	keys      map[model.ToolName]map[model.Key]tool.ProjectName
	usernames map[model.ToolName]map[model.Username]tool.Login
}

// adopting returns an Inspector that reads as if the provider had the proposals.
func (in Inspector) adopting(ctx context.Context, p proposals) Inspector {
	more := map[model.ToolName]session.Names{}
	for _, name := range model.ToolsOf(p.keys).With(model.ToolsOf(p.usernames)) {
		more[name] = session.Names{Projects: p.keys[name], Usernames: p.usernames[name]}
	}
	return in.withSet(in.Remapped(ctx, more))
}

func (in Inspector) withSet(set session.Set) Inspector {
	view := *in.Reconciler
	view.Set = set
	return Inspector{Reconciler: &view}
}

var (
	punctuation   = regexp.MustCompile(`[^\pL\pN]+`)
	notInKey      = regexp.MustCompile(`[^A-Z0-9]+`)
	notInUsername = regexp.MustCompile(`[^\pL\pN@_-]+`)
)

// proposeKeys gives a key to each project that has none, and enters it in the listing. Harbor's web-shop and GitLab's
// web_shop both become WEBSHOP. If one tool has both names, the second becomes WEBSHOP2.
func (in Inspector) proposeKeys(listing directory) map[model.ToolName]map[model.Key]tool.ProjectName {
	proposed := map[model.ToolName]map[model.Key]tool.ProjectName{}
	// lettersOf has the name, without punctuation, that each key stands for.
	lettersOf := map[model.Key]string{}
	for key := range listing.tools {
		lettersOf[key] = string(key)
	}
	for _, namesakes := range groupByName(listing.keyless) {
		tools := model.ToolsOf(namesakes)
		letters := strings.ToUpper(punctuation.ReplaceAllString(path.Base(string(namesakes[tools[0]])), ""))
		stem := notInKey.ReplaceAllString(letters, "")
		if _, invalid := model.ParseKey(stem); invalid != nil {
			stem = "P" + stem
		}
		key := numbered(stem, func(key model.Key) bool {
			if other, isUsed := lettersOf[key]; isUsed && other != letters {
				return true
			}
			return in.IsPortalProject(key) || slices.ContainsFunc(tools, func(name model.ToolName) bool {
				return listing.tools[key].Has(name) || in.Session(name).ProjectNames[key] != ""
			})
		})
		lettersOf[key] = letters
		listing.tools[key] = listing.tools[key].With(tools)
		for name, project := range namesakes {
			setNested(proposed, name, key, project)
		}
	}
	return proposed
}

// groupByName gathers the projects that have one name in several tools, ignoring case and the path before it.
func groupByName(projects map[model.ToolName][]tool.ProjectName) (groups []map[model.ToolName]tool.ProjectName) {
	byName := map[string]map[model.ToolName]tool.ProjectName{}
	for name, listed := range projects {
		for _, project := range slices.Sorted(slices.Values(listed)) {
			// A tool's second project of that name gets a group of its own, under a name that no project can have.
			folded := strings.ToLower(path.Base(string(project)))
			for byName[folded][name] != "" {
				folded += "/"
			}
			setNested(byName, folded, name, project)
		}
	}
	for _, folded := range model.SortedKeys(byName) {
		groups = append(groups, byName[folded])
	}
	return groups
}

// numbered is the stem, or else the stem with the first number that is free.
func numbered[Name ~string](stem string, taken func(Name) bool) Name {
	name := Name(stem)
	for n := 2; taken(name); n++ {
		name = Name(fmt.Sprint(stem, n))
	}
	return name
}

func isUsable(username model.Username) bool {
	_, err := model.ParseUsername(string(username))
	return err == nil
}

// usernameProposer gives each person one usable username.
type usernameProposer struct {
	set session.Set
	// accounts are under the proposed usernames.
	accounts map[model.Username]accountsByTool
	proposed map[model.ToolName]map[model.Username]tool.Login
	// sharing maps a username that could not be merged to all the usernames with its e-mail address.
	sharing map[model.Username][]model.Username
}

func (in Inspector) proposeUsernames(accounts map[model.Username]accountsByTool) usernameProposer {
	p := usernameProposer{
		set: in.Set, accounts: accounts,
		proposed: map[model.ToolName]map[model.Username]tool.Login{}, sharing: map[model.Username][]model.Username{},
	}
	p.mergeByEmail()
	p.renameUnusable()
	return p
}

func (p usernameProposer) mergeByEmail() {
	byEmail := map[string][]model.Username{}
	for _, username := range model.SortedKeys(p.accounts) {
		// A username with several e-mail addresses may be several people.
		if emails := p.accounts[username].emails(); len(emails) == 1 {
			byEmail[emails[0]] = append(byEmail[emails[0]], username)
		}
	}
	for _, email := range model.SortedKeys(byEmail) {
		usernames := byEmail[email]
		if len(usernames) == 1 || p.merge(usernames) {
			continue
		}
		for _, username := range usernames {
			p.sharing[username] = usernames
		}
	}
}

// renameUnusable makes mary.ann of the login "Mary Ann".
func (p usernameProposer) renameUnusable() {
	isTaken := func(username model.Username) bool {
		return p.accounts[username] != nil || len(p.mappedIn(username)) > 0
	}
	for _, username := range model.SortedKeys(p.accounts) {
		if !isUsable(username) {
			stem := strings.Trim(notInUsername.ReplaceAllString(string(username), "."), ".")
			p.move(username, numbered(cmp.Or(stem, "user"), isTaken))
		}
	}
}

func (p usernameProposer) mappedIn(username model.Username) model.Tools {
	return slices.DeleteFunc(p.set.Tools(), func(name model.ToolName) bool {
		return p.set.Session(name).Usernames[username] == ""
	})
}

// compareUsernames puts first the better one to keep: one that the provider maps already, a usable one, one that is no
// e-mail address, and then the one that most tools have.
func (p usernameProposer) compareUsernames(a, b model.Username) int {
	return cmp.Or(
		cmp.Compare(len(p.mappedIn(b)), len(p.mappedIn(a))),
		trueFirst(isUsable(a), isUsable(b)),
		trueFirst(!strings.Contains(string(a), "@"), !strings.Contains(string(b), "@")),
		cmp.Compare(len(p.accounts[b]), len(p.accounts[a])),
	)
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// merge makes one person of the usernames, unless a tool has two of them, or the provider's own maps say otherwise.
func (p usernameProposer) merge(usernames []model.Username) (merged bool) {
	kept := slices.MinFunc(usernames, p.compareUsernames)
	if !isUsable(kept) {
		return false
	}
	others := tool.Without(usernames, []model.Username{kept})
	occupied := model.ToolsOf(p.accounts[kept]).With(p.mappedIn(kept))
	for _, other := range others {
		tools := model.ToolsOf(p.accounts[other])
		if len(tools.Within(occupied)) > 0 || len(p.mappedIn(other)) > 0 {
			return false
		}
		occupied = occupied.With(tools)
	}
	for _, other := range others {
		p.move(other, kept)
	}
	return true
}

func (p usernameProposer) move(from, to model.Username) {
	for name, account := range p.accounts[from] {
		setNested(p.proposed, name, to, account.Login)
		setNested(p.accounts, to, name, account)
	}
	delete(p.accounts, from)
}
