package jenkins

import (
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// gates holds one lock for each key. Writes that do not disturb each other share it.
type gates[K comparable] struct {
	byKey memo.Map[K, *sync.RWMutex]
}

func (g *gates[K]) at(key K) *sync.RWMutex {
	gate, _ := g.byKey.At(key).Get(func() (*sync.RWMutex, error) { return new(sync.RWMutex), nil })
	return gate
}

func (g *gates[K]) lock(key K) (unlock func()) {
	gate := g.at(key)
	gate.Lock()
	return gate.Unlock
}

func (g *gates[K]) share(key K) (unlock func()) {
	gate := g.at(key)
	gate.RLock()
	return gate.RUnlock
}

// lockProject keeps everything else away while members are parked, or the folder's XML is rewritten.
func (c *client) lockProject(name tool.ProjectName) (unlock func()) {
	return c.projectLocks.lock(strings.ToLower(string(name)))
}

// shareProject is for reads, and for writes of single members and credentials.
func (c *client) shareProject(name tool.ProjectName) (unlock func()) {
	return c.projectLocks.share(strings.ToLower(string(name)))
}

// lockPrincipal is for taking Overall/Read away, which must not cross a new role that needs it.
func (c *client) lockPrincipal(who principal) (unlock func()) { return c.principalLocks.lock(who) }

func (c *client) sharePrincipal(who principal) (unlock func()) { return c.principalLocks.share(who) }
