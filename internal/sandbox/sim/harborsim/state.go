package harborsim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

const (
	adminID     = 1
	anonymousID = 2
	unlimited   = -1
)

type user struct {
	times
	id                       int64
	name, email              string
	realname, comment        string
	password, passwordBefore string
	sysadmin, deleted        bool
	frozenUntil              time.Time
}

type project struct {
	times
	id           int64
	name         string
	owner        *user
	metadata     map[string]string
	members      map[entity]*membership
	repositories map[string]*repository
	// quota is nil for a project made while quotas were off.
	quota *quota
	// registryID is set for a proxy cache.
	registryID int64
}

func (p *project) public() bool {
	return p.metadata["public"] == "1" || strings.EqualFold(p.metadata["public"], "true")
}

func (p *project) used() (bytes int64) {
	for _, r := range p.repositories {
		bytes += r.bytes
	}
	return bytes
}

type settings struct {
	readOnly            bool
	quotas              bool
	defaultLimit        int64
	creationRestriction string
	selfRegistration    bool
	adminGroupDN        string
	groupFilter         string
	groupsClaim         string
	autoOnboard         bool
}

// sequence hands out the IDs of one table.
type sequence int64

func (q *sequence) next() int64 {
	*q++
	return int64(*q)
}

type state struct {
	settings settings

	// users, usersByName and usersByEmail include deleted rows. listedUsers is sorted, and lacks those and admin.
	users        map[int64]*user
	usersByName  map[string]*user
	usersByEmail map[string]*user
	listedUsers  []*user
	groups       []*group
	directory    directory

	projects       map[int64]*project
	projectsByName map[string]*project
	labels         []*label
	robots         map[string]*robot

	userIDs, groupIDs, projectIDs, memberIDs, quotaIDs, labelIDs, robotIDs, repositoryIDs sequence
}

func (s *Server) install() {
	s.state = state{
		settings: settings{quotas: true, defaultLimit: unlimited, creationRestriction: "everyone"},
		users:    map[int64]*user{}, usersByName: map[string]*user{}, usersByEmail: map[string]*user{},
		projects: map[int64]*project{}, projectsByName: map[string]*project{},
		robots: map[string]*robot{},
	}
	admin := &user{name: "admin", realname: "system admin", comment: "admin user", password: adminPassword, sysadmin: true}
	s.insertUser(admin)
	s.insertUser(&user{name: "anonymous", deleted: true})
	s.insertProject("library", admin, map[string]string{"public": "true"}, unlimited)
	s.settings.quotas = !s.options.QuotasOff
}

func (s *Server) insertUser(u *user) {
	u.id, u.times = s.userIDs.next(), s.newTimes()
	s.users[u.id], s.usersByName[u.name] = u, u
	s.setEmail(u, u.email)
	if u.id > anonymousID {
		s.listedUsers = slices.Insert(s.listedUsers, s.listPosition(u), u)
	}
}

func (s *Server) listPosition(u *user) int {
	position, _ := slices.BinarySearchFunc(s.listedUsers, u, func(a, b *user) int { return collate(a.name, b.name) })
	return position
}

func (s *Server) setEmail(u *user, email string) {
	delete(s.usersByEmail, u.email)
	if u.email = email; email != "" {
		s.usersByEmail[email] = u
	}
}

// hideUser deletes as Harbor does: the row stays, under another name.
func (s *Server) hideUser(u *user) {
	for _, p := range s.projects {
		delete(p.members, u.entity())
	}
	position := s.listPosition(u)
	s.listedUsers = slices.Delete(s.listedUsers, position, position+1)
	delete(s.usersByName, u.name)
	u.deleted, u.name = true, fmt.Sprintf("%s#%d", u.name, u.id)
	s.setEmail(u, fmt.Sprintf("%s#%d", u.email, u.id))
}

func (s *Server) userNamed(name string) *user {
	if u := s.usersByName[name]; u != nil && !u.deleted {
		return u
	}
	return nil
}

func (s *Server) userWithID(id int64) (*user, error) {
	if u := s.users[id]; u != nil && !u.deleted {
		return u, nil
	}
	return nil, notFound("user %d not found", id)
}

func (s *Server) insertProject(name string, owner *user, metadata map[string]string, limit int64) *project {
	p := &project{
		times: s.newTimes(), id: s.projectIDs.next(), name: name, owner: owner, metadata: metadata,
		members: map[entity]*membership{}, repositories: map[string]*repository{},
	}
	if s.settings.quotas {
		p.quota = &quota{times: p.times, id: s.quotaIDs.next(), limit: limit}
	}
	s.projects[p.id], s.projectsByName[name] = p, p
	s.insertMember(p, owner.entity(), owner.name, roleProjectAdmin)
	return p
}

// dropProject leaves the project's labels behind, as Harbor does.
func (s *Server) dropProject(p *project) {
	delete(s.projects, p.id)
	delete(s.projectsByName, p.name)
	maps.DeleteFunc(s.robots, func(_ string, r *robot) bool { return r.projectID == p.id })
}
