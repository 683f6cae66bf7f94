package jenkins

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// maxRounds bounds the reading and writing of a role that someone else keeps changing.
const maxRounds = 4

// entryCalls name the calls for each type of entry, and the parameter that takes the name.
var entryCalls = map[entryType]struct{ assign, parameter string }{
	userEntry:   {"assignUserRole", "user"},
	groupEntry:  {"assignGroupRole", "group"},
	eitherEntry: {"assignRole", "sid"},
}

// definition is what a role is to be.
type definition struct {
	pattern string
	// A role must have the needed permissions. It may have the allowed ones, whose plugin can be absent.
	needed, allowed permissions
	// public lets the public keep the role.
	public bool
}

func (d definition) isMetBy(ids permissions) bool {
	return d.needed.within(ids) && ids.within(d.allowed)
}

func (d definition) describes(r role) bool {
	return r.exists && r.pattern.text == d.pattern && d.isMetBy(r.permissions)
}

func (s *roleStore) send(ctx context.Context, action string, fields url.Values) error {
	fields.Set("type", s.roleType)
	if s.wire.serialRoles {
		s.wire.roleWrites.Lock()
		defer s.wire.roleWrites.Unlock()
	}
	_, err := s.wire.postForm(ctx, strategyPath+action, fields)
	if err != nil {
		s.forget()
	}
	return err
}

func (s *roleStore) assign(ctx context.Context, name string, e entry) error {
	call := entryCalls[e.Type]
	return s.send(ctx, call.assign, url.Values{"roleName": {name}, call.parameter: {e.SID}})
}

func (s *roleStore) unassign(ctx context.Context, name string, e entry) error {
	call := entryCalls[e.Type]
	return s.send(ctx, "un"+call.assign, url.Values{"roleName": {name}, call.parameter: {e.SID}})
}

// ensure returns the role, and makes it if there is none. Jenkins checks for the name and then adds the role,
// so of two requests at once the later could drop the members that the earlier has got.
func (s *roleStore) ensure(ctx context.Context, name string, wanted definition) (role, error) {
	defer s.making.Lock(name)()
	r, err := s.get(ctx, name)
	if err != nil || r.exists {
		return r, err
	}
	return s.create(ctx, name, wanted)
}

// create makes the role unless there is one, and returns what there is then.
func (s *roleStore) create(ctx context.Context, name string, wanted definition) (role, error) {
	r, err := s.addRole(ctx, name, wanted, "false")
	if err == nil && !r.exists {
		err = unproven(strategyPath+"addRole", "the role %s does not exist", name)
	}
	return r, err
}

// overwrite loses the role's members.
func (s *roleStore) overwrite(ctx context.Context, name string, wanted definition) error {
	r, err := s.addRole(ctx, name, wanted, "true")
	if err == nil && !wanted.describes(r) {
		err = unproven(strategyPath+"addRole", "the role %s has %s on %q, and should have %s on %q", name, r.permissions, r.pattern.text, wanted.needed, wanted.pattern)
	}
	return err
}

func (s *roleStore) addRole(ctx context.Context, name string, wanted definition, overwrite string) (role, error) {
	ids := tool.Map(wanted.needed, func(id permissionID) string { return string(id) })
	fields := url.Values{"roleName": {name}, "permissionIds": {strings.Join(ids, ",")}, "pattern": {wanted.pattern}, "overwrite": {overwrite}}
	if err := s.send(ctx, "addRole", fields); err != nil {
		return role{}, err
	}
	return s.refresh(ctx, name)
}

func (s *roleStore) remove(ctx context.Context, name string) error {
	if strings.Contains(name, ",") {
		// Jenkins would split the name, and remove other roles.
		return fmt.Errorf("the role %q has a comma in its name, so the API cannot remove it: remove it under Manage Roles", name)
	}
	if err := s.send(ctx, "removeRoles", url.Values{"roleNames": {name}}); err != nil {
		return err
	}
	r, err := s.refresh(ctx, name)
	if err == nil && r.exists {
		err = unproven(strategyPath+"removeRoles", "the role %s still exists", name)
	}
	return err
}

func (s *roleStore) grant(ctx context.Context, name string, e entry) error {
	finish := s.grants.join(name)
	err := s.assign(ctx, name, e)
	writtenAt := s.clock.Add(1)
	finish()
	if err != nil {
		return err
	}
	r, err := s.refreshSince(ctx, name, writtenAt)
	if err == nil && !slices.Contains(r.entries, e) {
		err = unproven(strategyPath+entryCalls[e.Type].assign, "%s does not hold the role %s", e.SID, name)
	}
	return err
}

// grantAlone also drops the principal's entries of another spelling or type.
func (s *roleStore) grantAlone(ctx context.Context, name string, e entry) error {
	if err := s.grant(ctx, name, e); err != nil {
		return err
	}
	isTwin := func(other entry) bool { return other != e && e.principal().has(other) }
	r, err := s.get(ctx, name)
	if err != nil || !slices.ContainsFunc(r.entries, isTwin) {
		return err
	}
	return s.revoke(ctx, isTwin, name)
}

// revoke takes the matching entries out of the roles, until fresh reads of all of them show none.
func (s *roleStore) revoke(ctx context.Context, matches func(entry) bool, names ...string) error {
	read := s.get
	for round := range maxRounds {
		clean := true
		for _, name := range names {
			r, err := read(ctx, name)
			if err != nil {
				s.forget()
				return err
			}
			for _, e := range r.entries {
				if !matches(e) {
					continue
				}
				clean = false
				if err := s.unassign(ctx, name, e); err != nil {
					return err
				}
			}
		}
		if clean && round > 0 {
			return nil
		}
		read = s.refresh
	}
	s.forget()
	return unproven(strategyPath+"unassignUserRole", "the entry is still in the role %s", strings.Join(names, " or "))
}
