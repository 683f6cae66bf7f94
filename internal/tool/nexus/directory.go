package nexus

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// directory is the run's one listing of users, indexed by role: a role does not list its members.
// It is changed in place, since copying it for each membership would be quadratic.
type directory struct {
	mu sync.Mutex
	// people is nil until it is read.
	people map[userID]person
	// principals also has those who have a role through a group, and may have some who have lost it.
	principals map[string]map[userID]bool
	// logins has every id in lower case, and may have some that are gone.
	logins map[string]bool
	// hasExternal tells that some user comes from a directory, whose listing may be cut off.
	hasExternal bool
}

// readDirectory calls read with the listing loaded and locked.
func (c *client) readDirectory(ctx context.Context, read func(*directory)) error {
	d := &c.directory
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.people == nil {
		users, err := c.listUsers(ctx, url.Values{})
		if err != nil {
			return err
		}
		d.people, d.principals = c.gather(users), map[string]map[userID]bool{}
		d.logins = make(map[string]bool, len(d.people))
		for _, p := range d.people {
			d.index(p)
		}
	}
	read(d)
	return nil
}

// rulesOut reports whether the listing has been read, is complete, and has no spelling of the login.
// Local users come in one answer, so none can have been skipped between pages.
func (d *directory) rulesOut(login tool.Login) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.people != nil && !d.hasExternal && !d.logins[strings.ToLower(string(login))]
}

func (d *directory) index(p person) {
	d.logins[strings.ToLower(string(p.id()))] = true
	d.hasExternal = d.hasExternal || p.directoryName() != ""
	for _, role := range p.roles() {
		if d.principals[role] == nil {
			d.principals[role] = map[userID]bool{}
		}
		d.principals[role][p.id()] = true
	}
}

// withAnyRole returns the people who have any of the roles, directly or through a group, by id.
func (d *directory) withAnyRole(roles ...string) (people []person) {
	ids := map[userID]bool{}
	for _, role := range roles {
		for id := range d.principals[role] {
			if slices.Contains(d.people[id].roles(), role) {
				ids[id] = true
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(ids)) {
		people = append(people, d.people[id])
	}
	return people
}

// record notes what Nexus now holds for the id; nil is nobody.
func (d *directory) record(id userID, p person) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if delete(d.people, id); d.people != nil && p != nil {
		d.people[id] = p
		d.index(p)
	}
}

// dropRole follows Nexus, which takes a deleted role from every user.
func (d *directory) dropRole(role string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, p := range d.withAnyRole(role) {
		p = slices.Clone(p)
		for i := range p {
			p[i].Roles = slices.DeleteFunc(slices.Clone(p[i].Roles), func(id string) bool { return id == role })
		}
		d.people[p.id()] = p
	}
}

func (d *directory) forget() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.people, d.principals = nil, nil
}
