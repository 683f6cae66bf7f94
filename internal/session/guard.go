package session

import (
	"context"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// guard orders the writes to one object. When a run both creates and destroys it, as for a
// renamed block, the two come in any order, and the object must remain.
type guard[K comparable] struct {
	locks memo.Locks[K]
	kept  sync.Map
}

func (g *guard[K]) keep(key K, write func() error) error {
	defer g.locks.Lock(key)()
	g.mark(key)
	return write()
}

// mark keeps the object under a further key.
func (g *guard[K]) mark(key K) { g.kept.Store(key, struct{}{}) }

func (g *guard[K]) dropUnlessKept(key K, drop func() error) error {
	return g.dropUnlessKeptAs(key, []K{key}, drop)
}

// dropUnlessKeptAs takes its turn under key, and spares an object that is kept under one of its identities.
func (g *guard[K]) dropUnlessKeptAs(key K, identities []K, drop func() error) error {
	defer g.locks.Lock(key)()
	if slices.ContainsFunc(identities, g.isKept) {
		return nil
	}
	return drop()
}

func (g *guard[K]) isKept(key K) bool {
	_, kept := g.kept.Load(key)
	return kept
}

// byID is a guard's key for an account, whatever its name. No username has a slash.
func byID(id string) model.Username { return model.Username("/" + id) }

// guardKeys are the name that the person's account has now, and the keys under which the run may have kept that account.
// Where an ID leads to it, no name counts: names pass from one person to another.
func (l *Session) guardKeys(ctx context.Context, username model.Username) (now model.Username, identities []model.Username) {
	own, _ := l.known.account(username)
	if own != "" && Can[tool.AccountFinder](l) {
		if account, err := l.Account(ctx, username); err == nil && account.Exists() {
			return l.Username(account.Login), []model.Username{byID(account.ID)}
		}
	}
	return username, []model.Username{username, byID(own)}
}
