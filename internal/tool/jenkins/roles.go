package jenkins

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const strategyPath = "/role-strategy/strategy/"

// role is a role of the Role Strategy plugin, as it was read.
type role struct {
	name        string
	exists      bool
	permissions permissions
	// pattern is empty for a global role.
	pattern pattern
	entries []entry
	// shared are those of the entries that can cover more than one person.
	shared []entry
	readAt int64
}

// roleStore reads and writes the roles of one type. It remembers what it has read, reads back
// what it has written, and forgets everything after a failure.
type roleStore struct {
	wire     *wire
	roleType string

	listing memo.Value[*assignments]
	// roles are valid if they were read after forgottenAt, by the clock.
	roles              memo.Map[string, role]
	clock, forgottenAt atomic.Int64
	reading, making    memo.Locks[string]
	grants             batches
}

func (s *roleStore) assignments(ctx context.Context) (*assignments, error) {
	return s.listing.Get(func() (*assignments, error) {
		all, err := rest.Get[map[string][]entry](ctx, s.wire.api, strategyPath+"getAllRoles", url.Values{"type": {s.roleType}})
		return newAssignments(all), err
	})
}

// get returns the role as this run last saw it.
func (s *roleStore) get(ctx context.Context, name string) (role, error) {
	listing, err := s.assignments(ctx)
	if err != nil {
		return role{}, err
	}
	if _, exists := listing.entries(name); !exists {
		return role{name: name}, nil
	}
	return s.readSince(ctx, name, 0)
}

func (s *roleStore) getAll(ctx context.Context, names []string) ([]role, error) {
	return tool.Each(names, func(name string) (role, error) { return s.get(ctx, name) })
}

func (s *roleStore) assignedTo(ctx context.Context, who principal) ([]role, error) {
	listing, err := s.assignments(ctx)
	if err != nil {
		return nil, err
	}
	return s.getAll(ctx, listing.assignedTo(who))
}

func (s *roleStore) matching(ctx context.Context, keep func(name string, entries []entry) bool) ([]role, error) {
	listing, err := s.assignments(ctx)
	if err != nil {
		return nil, err
	}
	return s.getAll(ctx, listing.names(keep))
}

// refresh returns the role as it is now. Callers that wait for the same role share one read.
func (s *roleStore) refresh(ctx context.Context, name string) (role, error) {
	return s.refreshSince(ctx, name, s.clock.Add(1))
}

func (s *roleStore) refreshSince(ctx context.Context, name string, moment int64) (role, error) {
	r, err := s.readSince(ctx, name, moment)
	if err != nil {
		s.forget()
	}
	return r, err
}

func (s *roleStore) readSince(ctx context.Context, name string, moment int64) (role, error) {
	if r, valid := s.remembered(name, moment); valid {
		return r, nil
	}
	defer s.reading.Lock(name)()
	if r, valid := s.remembered(name, moment); valid {
		return r, nil
	}
	r, err := s.read(ctx, name)
	if err == nil {
		s.roles.At(name).Set(r)
	}
	return r, err
}

// remembered does not wait for a read that is under way.
func (s *roleStore) remembered(name string, moment int64) (r role, valid bool) {
	r, _ = s.roles.At(name).Get(func() (role, error) { return role{}, nil })
	return r, r.readAt > max(moment, s.forgottenAt.Load())
}

func (s *roleStore) read(ctx context.Context, name string) (role, error) {
	readAt := s.clock.Add(1)
	answer, err := rest.Get[struct {
		// The values tell whether a permission is enabled on the server, not whether the role has it.
		PermissionIDs map[permissionID]bool `json:"permissionIds"`
		Pattern       string                `json:"pattern"`
		Entries       []entry               `json:"sids"`
	}](ctx, s.wire.api, strategyPath+"getRole", url.Values{"type": {s.roleType}, "roleName": {name}})
	if err != nil {
		return role{}, err
	}
	r := role{
		name: name, exists: answer.PermissionIDs != nil, readAt: readAt,
		permissions: slices.Sorted(maps.Keys(answer.PermissionIDs)), pattern: parsePattern(answer.Pattern), entries: answer.Entries,
	}
	for _, e := range r.entries {
		if e.isShared() {
			r.shared = append(r.shared, e)
		}
	}
	s.listing.Update(func(listing *assignments) *assignments {
		listing.record(r)
		return listing
	})
	return r, nil
}

func (s *roleStore) forget() {
	s.forgottenAt.Store(s.clock.Add(1))
	s.listing.Forget()
}

func (c *client) roleStores() []*roleStore {
	return []*roleStore{c.globalRoles, c.projectRoles, c.agentRoles}
}
