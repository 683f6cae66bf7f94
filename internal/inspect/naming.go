package inspect

import (
	"cmp"
	"context"
	"fmt"
	"maps"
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

// adopting is the estate as it reads once the provider has the proposals.
func (e Inspector) adopting(ctx context.Context, p proposals) Inspector {
	more := map[model.ToolName]session.Names{}
	for _, name := range model.ToolsOf(p.keys).With(model.ToolsOf(p.usernames)) {
		more[name] = session.Names{Projects: p.keys[name], Usernames: p.usernames[name]}
	}
	remapped := *e.Reconciler
	remapped.Set = e.Remapped(ctx, more)
	return Inspector{Reconciler: &remapped}
}

var (
	punctuation   = regexp.MustCompile(`[^\pL\pN]+`)
	notInKey      = regexp.MustCompile(`[^A-Z0-9]+`)
	notInUsername = regexp.MustCompile(`[^\pL\pN@_-]+`)
)

// proposeKeys gives each keyless project a key, and enters it in the directory. One name is one project, and so
// are names that differ in punctuation alone, unless one tool has both.
func (e Inspector) proposeKeys(d directory) map[model.ToolName]map[model.Key]tool.ProjectName {
	proposed, standsFor := map[model.ToolName]map[model.Key]tool.ProjectName{}, map[model.Key]string{}
	for key := range d.tools {
		standsFor[key] = string(key)
	}
	for _, namesakes := range byName(d.keyless) {
		tools := model.ToolsOf(namesakes)
		letters := strings.ToUpper(punctuation.ReplaceAllString(path.Base(string(namesakes[tools[0]])), ""))
		stem := notInKey.ReplaceAllString(letters, "")
		if _, err := model.ParseKey(stem); err != nil {
			stem = "P" + stem
		}
		key := numbered(stem, func(key model.Key) bool {
			other, used := standsFor[key]
			return (used && other != letters) || e.IsPortalProject(key) || slices.ContainsFunc(tools, func(name model.ToolName) bool {
				return d.tools[key].Has(name) || e.Session(name).ProjectNames[key] != ""
			})
		})
		standsFor[key], d.tools[key] = letters, d.tools[key].With(tools)
		for name, project := range namesakes {
			file(proposed, name, key, project)
		}
	}
	return proposed
}

// byName gathers the projects that have one name in several tools, ignoring case and the path before it.
func byName(projects map[model.ToolName][]tool.ProjectName) []map[model.ToolName]tool.ProjectName {
	gathered := map[string]map[model.ToolName]tool.ProjectName{}
	for name, listed := range projects {
		for _, project := range slices.Sorted(slices.Values(listed)) {
			// No name ends in a slash, which sets a tool's second project of that name apart.
			folded := strings.ToLower(path.Base(string(project)))
			for gathered[folded][name] != "" {
				folded += "/"
			}
			file(gathered, folded, name, project)
		}
	}
	return tool.Map(model.SortedKeys(gathered), func(folded string) map[model.ToolName]tool.ProjectName { return gathered[folded] })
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

// namer gives each person one usable username.
type namer struct {
	Inspector
	// everyone is refiled under the proposed names.
	everyone map[model.Username]accountsByTool
	proposed map[model.ToolName]map[model.Username]tool.Login
	// sharing has, for each who is not merged, all the usernames with their address.
	sharing map[model.Username][]model.Username
}

func (e Inspector) proposeUsernames(everyone map[model.Username]accountsByTool) namer {
	n := namer{e, everyone, map[model.ToolName]map[model.Username]tool.Login{}, map[model.Username][]model.Username{}}
	byAddress := map[string][]model.Username{}
	for _, username := range model.SortedKeys(everyone) {
		// Someone with several addresses may be several people.
		if emails := everyone[username].emails(); len(emails) == 1 {
			byAddress[emails[0]] = append(byAddress[emails[0]], username)
		}
	}
	for _, address := range model.SortedKeys(byAddress) {
		if usernames := byAddress[address]; len(usernames) > 1 && !n.merge(usernames) {
			for _, username := range usernames {
				n.sharing[username] = usernames
			}
		}
	}
	for _, username := range model.SortedKeys(everyone) {
		if !isUsable(username) {
			stem := cmp.Or(strings.Trim(notInUsername.ReplaceAllString(string(username), "."), "."), "user")
			n.move(username, numbered(stem, func(name model.Username) bool { return everyone[name] != nil || len(n.mappedIn(name)) > 0 }))
		}
	}
	return n
}

func (n namer) mappedIn(username model.Username) model.Tools {
	return slices.DeleteFunc(n.Tools(), func(name model.ToolName) bool { return n.Session(name).Usernames[username] == "" })
}

// merge makes one person of the usernames, unless a tool has two of them, or the provider's own maps say otherwise.
func (n namer) merge(usernames []model.Username) bool {
	rank := func(username model.Username) []int {
		flaw := func(has bool) int {
			if has {
				return 1
			}
			return 0
		}
		return []int{-len(n.mappedIn(username)), flaw(!isUsable(username)), flaw(strings.Contains(string(username), "@")), -len(n.everyone[username])}
	}
	kept := slices.MinFunc(usernames, func(a, b model.Username) int { return slices.Compare(rank(a), rank(b)) })
	others := tool.Without(usernames, []model.Username{kept})
	occupied := model.ToolsOf(n.everyone[kept]).With(n.mappedIn(kept))
	for _, other := range others {
		tools := model.ToolsOf(n.everyone[other])
		if len(tools.Within(occupied)) > 0 || len(n.mappedIn(other)) > 0 || !isUsable(kept) {
			return false
		}
		occupied = occupied.With(tools)
	}
	for _, other := range others {
		n.move(other, kept)
	}
	return true
}

func (n namer) move(from, to model.Username) {
	for name, account := range maps.Clone(n.everyone[from]) {
		file(n.proposed, name, to, account.Login)
		file(n.everyone, to, name, account)
	}
	delete(n.everyone, from)
}
