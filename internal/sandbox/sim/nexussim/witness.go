package nexussim

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

const (
	sampleFile = "app/manifests/1.0"
	// innerFolder is what GrantBelow opens.
	innerFolder = "inner/"
)

var (
	roleWords  = []string{"admin", "master", "developer", "viewer"}
	typeWords  = []string{"docker", "maven", "npm", "raw"}
	pathPrefix = regexp.MustCompile(`path =\^ "(/[^"]+/)"`)
)

// place is a folder of a repository.
type place struct {
	in     *repository
	prefix string
	// kind is the repository type in the names of the project's objects.
	kind string
}

// placesOf finds where a project keeps content: by its selectors, or else where docker's default is.
func (s *Server) placesOf(key string) (places []place) {
	for _, kind := range typeWords {
		chosen, granted := s.selectors[key+"-"+kind], s.privileges[key+"-"+kind+"-viewer"]
		if chosen == nil || granted == nil || s.repositories[granted.Repository] == nil {
			continue
		}
		if match := pathPrefix.FindStringSubmatch(chosen.Expression); match != nil {
			places = append(places, place{s.repositories[granted.Repository], match[1], kind})
		}
	}
	if len(places) == 0 {
		return []place{{s.repositories[dockerRegistry], "/v2/" + strings.ToLower(key) + "/", "docker"}}
	}
	return places
}

// partNames lists every name that a role, privilege or selector of the project can have.
// A custom role is known by its privilege: PAY-tester by PAY-docker-tester.
func (s *Server) partNames(key string) (roles, privileges, selectors []string) {
	words := slices.Clone(roleWords)
	for name, p := range s.privileges {
		word, isNamedAlike := strings.CutPrefix(name, p.ContentSelector+"-")
		if isNamedAlike && slices.Contains(typeWords, strings.TrimPrefix(p.ContentSelector, key+"-")) {
			words = append(words, word)
		}
	}
	for _, word := range words {
		roles = append(roles, key+"-"+word)
	}
	for _, kind := range typeWords {
		selectors = append(selectors, key+"-"+kind)
		for _, word := range words {
			privileges = append(privileges, key+"-"+kind+"-"+word)
		}
	}
	return roles, privileges, selectors
}

func anyIn[T any](table map[string]*T, names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return table[name] != nil })
}

func (s *Server) HasAccount(login string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.users.find(login, "") != nil
}

func (s *Server) CanLogIn(login, password string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logIn(login, password) != nil
}

func (s *Server) IsSystemAdmin(login string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.users.named(login), func(u *user) bool { return slices.ContainsFunc(s.privilegesOf(u), (*privilege).grantsAll) })
}

func (s *Server) HasProject(key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	roles, privileges, selectors := s.partNames(key)
	return anyIn(s.roles, roles) || anyIn(s.privileges, privileges) || anyIn(s.selectors, selectors)
}

func (s *Server) HasContent(key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(append(s.placesOf(key), s.filled[key]...), func(p place) bool { return len(p.in.under(p.prefix)) > 0 })
}

func (s *Server) Roles(key, login string) (held []sim.Role) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, u := range s.users.named(login) {
		for _, id := range u.Roles {
			if word, found := strings.CutPrefix(id, key+"-"); found && s.roles[id] != nil {
				held = append(held, sim.Role(word))
			}
		}
	}
	slices.Sort(held)
	return held
}

func (s *Server) GroupRoles(key, group string) (held []sim.Role) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range cmp.Or(s.roles[group], &role{}).Roles {
		if word, found := strings.CutPrefix(id, key+"-"); found {
			held = append(held, sim.Role(word))
		}
	}
	slices.Sort(held)
	return held
}

func (s *Server) RobotCan(key, login, secret string) (read, write bool) {
	if !s.CanLogIn(login, secret) {
		return false, false
	}
	return s.CanRead(key, login), s.CanWrite(key, login)
}

func (s *Server) RobotSecrets(key, name string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if u := s.users.find("robot."+strings.ToLower(key)+"."+name, localSource); u != nil && u.enabled() {
		return 1
	}
	return 0
}

func (s *Server) CanRead(key, login string) bool { return s.can(key, login, actionRead) }

func (s *Server) CanWrite(key, login string) bool {
	return s.can(key, login, actionAdd, actionEdit, actionDelete)
}

func (s *Server) HasGrantBelow(key, login string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.users.named(login), func(u *user) bool { return slices.Contains(u.Roles, innerName(key)) })
}

func innerName(key string) string { return "inner-of-" + key }

func (s *Server) can(key, login string, actions ...string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	people := s.users.named(login)
	if s.anonymous.Enabled {
		people = append(people, s.users.named(s.anonymous.UserID)...)
	}
	for _, p := range s.placesOf(key) {
		for _, u := range people {
			if slices.ContainsFunc(actions, func(action string) bool { return s.permits(u, p.in, p.prefix+sampleFile, action) }) {
				return true
			}
		}
	}
	return false
}

// Permissions lists the actions that the person has on the project's content.
func (s *Server) Permissions(key, login string) (actions []string) {
	for _, action := range []string{actionAdd, actionBrowse, actionDelete, actionEdit, actionRead} {
		if s.can(key, login, action) {
			actions = append(actions, strings.ToLower(action))
		}
	}
	return actions
}
