package session

import (
	"maps"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// known is the IDs that one resource remembers of one tool. Reads follow them, and add to them.
// Its methods accept nil, which knows and learns nothing.
type known struct {
	mu  sync.Mutex
	key model.Key
	// stored is what the resource had. It stays if it is another server's, and nothing is learnt here.
	stored spec.ToolIDs
	// An entry of accounts without an ID, and projectExpected, mark what existed when older state was written.
	accounts        map[model.Username]string
	project         string
	projectExpected bool
	// place is the project's name, where that is not the declared one.
	place     tool.ProjectName
	displaced bool
}

// Knowing returns the chain as one resource sees it. Key is its project, if it has one.
func (c Set) Knowing(key model.Key, ids spec.IDs) Set {
	view := Set{links: make(map[model.ToolName]*Session, len(c.links)), stored: ids}
	for name, l := range c.links {
		k := &known{key: key, stored: ids[name], accounts: map[model.Username]string{}}
		if k.stored.Server == l.Address {
			k.project = k.stored.Project
			maps.Copy(k.accounts, k.stored.Accounts)
		}
		view.links[name] = &Session{shared: l.shared, known: k}
	}
	return view
}

// IDs is what the resource knows by now. It keeps those of tools that the provider lacks, in case they come back.
func (c Set) IDs() spec.IDs {
	ids := spec.IDs{}
	maps.Copy(ids, c.stored)
	for name, l := range c.links {
		l.known.with(func(k *known) {
			accounts := maps.Clone(k.accounts)
			maps.DeleteFunc(accounts, func(_ model.Username, id string) bool { return id == "" })
			if k.project != "" || len(accounts) > 0 || k.stored.Server == l.Address {
				ids[name] = spec.ToolIDs{Server: l.Address, Project: k.project, Accounts: accounts}
			}
		})
	}
	return ids
}

// Displaced reports whether a name has led elsewhere than its ID. The resource must then stay in state, which holds the ID.
func (c Set) Displaced() (displaced bool) {
	for _, l := range c.links {
		l.known.with(func(k *known) { displaced = displaced || k.displaced })
	}
	return displaced
}

// Expect tells that the person had an account here, so that a name which the tool redirects can be followed.
func (l *Session) Expect(username model.Username) {
	l.known.with(func(k *known) {
		if _, has := k.accounts[username]; !has {
			k.accounts[username] = ""
		}
	})
}

// ExpectProject is Expect for the resource's project.
func (l *Session) ExpectProject() { l.known.with(func(k *known) { k.projectExpected = true }) }

func (k *known) with(use func(*known)) {
	if k != nil {
		k.mu.Lock()
		defer k.mu.Unlock()
		use(k)
	}
}

func (k *known) account(username model.Username) (id string, expected bool) {
	k.with(func(k *known) { id, expected = k.accounts[username] })
	return id, expected
}

func (k *known) projectID(key model.Key) (id string) {
	k.with(func(k *known) {
		if k.key == key {
			id = k.project
		}
	})
	return id
}

// learn forgets the account if the ID is empty: an empty entry would let a redirect be followed.
func (k *known) learn(username model.Username, id string) {
	k.with(func(k *known) {
		if k.accounts[username] = id; id == "" {
			delete(k.accounts, username)
		}
	})
}

func (k *known) displace() { k.with(func(k *known) { k.displaced = true }) }

// Claim is what a devops_user has settled about its account in this run. Memberships go by it, since only
// the user can tell whether a new account of that name is the same person's.
type Claim struct {
	ID string
	// Coming is set if the run makes the account, and StaysAway if it leaves it missing.
	Coming, StaysAway bool
	// Replaced is set if the account is gone, and the one that has its name is not taken over.
	Replaced bool
}

// SetClaim records the claim for the rest of the run.
func (l *Session) SetClaim(username model.Username, claim Claim) {
	l.userClaims.At(username).Set(claim)
}

// ClaimKnown claims the account that the user's resource remembers, which holds also in a run without a refresh.
func (l *Session) ClaimKnown(username model.Username) {
	if own, _ := l.known.account(username); own != "" {
		l.SetClaim(username, Claim{ID: own})
	}
}

// StaysAway reports whether the run leaves the user without an account.
func (l *Session) StaysAway(username model.Username) bool { return l.claimOn(username).StaysAway }

func (l *Session) claimOn(username model.Username) Claim { return l.userClaims.At(username).Peek() }

// Learn notes whose account holds the role, unless the resource already knows one.
func (l *Session) Learn(username model.Username, held Entries) {
	if own, _ := l.known.account(username); own == "" && len(held) == 1 {
		l.known.learn(username, held[0].ID)
	}
}
