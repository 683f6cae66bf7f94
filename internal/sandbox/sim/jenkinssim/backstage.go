package jenkinssim

import (
	"encoding/xml"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// The global roles that the docs page describes.
const (
	usersRole   = "devops-users"
	membersRole = "devops-members"
	lockedRole  = "devops-locked"
)

const sampleJob = "build"

// projectRole is a role's name after the key, with or without a suffix such as a copy has.
var projectRole = regexp.MustCompile(`^([a-z][a-z0-9_]*)(\..*)?$`)

func (s *Server) HasAccount(login string) bool {
	defer s.lock()()
	u := s.users[strings.ToLower(login)]
	return u != nil && u.password != ""
}

func (s *Server) CanLogIn(login, password string) bool {
	defer s.lock()()
	u := s.users[strings.ToLower(login)]
	return u != nil && password != "" && u.password == password && s.holds(u.id, overallRead, "")
}

func (s *Server) HasProject(key string) bool {
	return s.inFolder(key, func(*item) {}) == nil
}

func (s *Server) HasContent(key string) (has bool) {
	err := s.inFolder(key, func(folder *item) { has = len(folder.children)+len(folder.config.Properties.credentials()) > 0 })
	return err == nil && has
}

func (s *Server) Roles(key, login string) []sim.Role { return s.rolesHeld(key, login, groupEntry) }

func (s *Server) rolesHeld(key, holder, otherType string) []sim.Role {
	defer s.lock()()
	var held []sim.Role
	for name, r := range s.rolesOf(key) {
		if !r.matcher.MatchString(key) || !s.names(r, holder, otherType) {
			continue
		}
		if known := projectRole.FindStringSubmatch(strings.TrimPrefix(name, key+"-")); known != nil {
			name = known[1]
		}
		held = append(held, sim.Role(name))
	}
	slices.Sort(held)
	return slices.Compact(held)
}

func (s *Server) CanRead(key, login string) bool {
	return s.HasProject(key) && s.Holds(login, itemRead, key) && s.Holds(login, itemRead, key+"/"+sampleJob)
}

func (s *Server) CanWrite(key, login string) bool {
	return s.CanRead(key, login) && slices.ContainsFunc([]string{itemBuild, itemConfigure, itemCreate, itemDelete}, func(id string) bool {
		return s.Holds(login, id, key+"/"+sampleJob)
	})
}

func (s *Server) HasGrantBelow(key, login string) bool {
	defer s.lock()()
	for _, r := range s.roles[projectRoles] {
		if strings.HasPrefix(r.pattern, key+"/") && s.names(r, login, groupEntry) {
			return true
		}
	}
	return false
}

func (s *Server) AddAccount(login, email, fullName, password string) error {
	if s.HasAccount(login) {
		return fmt.Errorf("the user %s exists", login)
	}
	defer s.lock()()
	s.users[strings.ToLower(login)] = &user{id: login, fullName: fullName, email: email, password: password}
	if !s.options.Directory {
		s.roles[globalRoles].ensure(usersRole, ".*", overallRead).add(entry{userEntry, login})
	}
	return nil
}

// AddCommitAuthor adds the record that a build makes for an author, which is no account.
func (s *Server) AddCommitAuthor(id, fullName string) {
	defer s.lock()()
	s.users[strings.ToLower(id)] = &user{id: id, fullName: fullName}
}

func (s *Server) DeleteAccount(login string) error {
	return s.onUser(login, func(u *user) {
		delete(s.users, strings.ToLower(login))
		for _, roles := range s.roles {
			for _, r := range roles {
				r.dropUser(u.id)
			}
		}
	})
}

func (s *Server) SetLocked(login string, locked bool) error {
	return s.onUser(login, func(u *user) {
		roles := s.roles[globalRoles]
		for _, name := range []string{usersRole, membersRole, lockedRole} {
			if r := roles[name]; r != nil {
				r.dropUser(u.id)
			}
		}
		if locked {
			roles.ensure(lockedRole, ".*").add(entry{userEntry, u.id})
		} else {
			roles.ensure(usersRole, ".*", overallRead).add(entry{userEntry, u.id})
		}
	})
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.onUser(login, func(u *user) { s.roles[globalRoles].ensure("admin", ".*", administer).add(entry{userEntry, u.id}) })
}

func (s *Server) AddContent(key string) error {
	return s.inFolder(key, func(folder *item) { folder.add(sampleJob, config{XMLName: xml.Name{Local: "project"}}) })
}

func (s *Server) DeleteProject(key string) error {
	return s.inFolder(key, func(folder *item) {
		folder.delete()
		for name := range s.rolesOf(key) {
			delete(s.roles[projectRoles], name)
		}
	})
}

// Widen lets viewers build and configure, and makes everyone who logs in a viewer.
func (s *Server) Widen(key string) error {
	return s.onRole(key+"-viewer", func(r *role) {
		r.permissions[itemBuild], r.permissions[itemConfigure] = true, true
		r.add(entry{groupEntry, authenticated})
	})
}

func (s *Server) GiveRole(key, login string, given sim.Role) error {
	return s.onRole(key+"-"+string(given), func(r *role) { r.add(entry{userEntry, login}) })
}

func (s *Server) GiveOddLevel(key, login string) error {
	return s.inFolder(key, func(folder *item) {
		pattern := regexp.QuoteMeta(folder.fullName) + "(/.*)?"
		s.roles[projectRoles].ensure(key+"-operator", pattern, itemRead, "hudson.model.Item.Cancel").add(entry{userEntry, login})
	})
}

func (s *Server) TakeRoles(key, login string) error {
	return s.inFolder(key, func(*item) {
		for _, r := range s.rolesOf(key) {
			if r.matcher.MatchString(key) {
				r.dropUser(login)
			}
		}
	})
}

func (s *Server) GrantGroup(key, group string) error {
	return s.onRole(key+"-developer", func(r *role) { r.add(entry{groupEntry, group}) })
}

func (s *Server) GrantBelow(key, login string) error {
	return s.inFolder(key, func(folder *item) {
		job := folder.add("deploy", config{XMLName: xml.Name{Local: "project"}})
		s.roles[projectRoles].ensure(key+"-deploy-owner", regexp.QuoteMeta(job.fullName), itemRead, itemBuild, itemConfigure, itemDelete).add(entry{userEntry, login})
	})
}

func (r *role) dropUser(login string) {
	for _, e := range slices.Clone(r.byName[strings.ToLower(login)]) {
		if e.Type != groupEntry {
			r.remove(e)
		}
	}
}

func (s *Server) rolesOf(key string) roleMap {
	own := maps.Clone(s.roles[projectRoles])
	maps.DeleteFunc(own, func(name string, _ *role) bool { return !strings.HasPrefix(name, key+"-") })
	return own
}

func (s *Server) inFolder(key string, act func(*item)) error {
	defer s.lock()()
	folder := s.root
	for name := range strings.SplitSeq(key, "/") {
		if folder = folder.child(name); folder == nil || folder.class != folderClass {
			return fmt.Errorf("there is no folder %s", key)
		}
	}
	act(folder)
	return nil
}

func (s *Server) onUser(login string, act func(*user)) error {
	defer s.lock()()
	u := s.users[strings.ToLower(login)]
	if u == nil {
		return fmt.Errorf("there is no user %s", login)
	}
	act(u)
	return nil
}

func (s *Server) onRole(name string, act func(*role)) error {
	defer s.lock()()
	r := s.roles[projectRoles][name]
	if r == nil {
		return fmt.Errorf("there is no project role %s", name)
	}
	act(r)
	return nil
}
