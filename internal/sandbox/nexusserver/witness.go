package nexusserver

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var (
	_ sim.Backstage    = (*Server)(nil)
	_ sim.AdminWitness = (*Server)(nil)
	_ sim.GroupStage   = (*Server)(nil)
	_ sim.RobotWitness = (*Server)(nil)
)

func (s *Server) HasAccount(login string) bool {
	_, found := s.findUser(login)
	return found
}

// CanLogIn asks for a list that needs no right. Wrong credentials are refused there too.
func (s *Server) CanLogIn(login, password string) bool {
	return allowed(s.Status(Caller{Login: login, Password: password}, http.MethodGet, "/v1/repositories", nil))
}

func (s *Server) HasProject(key string) bool { return len(s.partsOf(key)) > 0 }

func (s *Server) HasContent(key string) bool {
	places := s.placesOf(key)
	s.mu.Lock()
	places = append(places, s.filled[key]...)
	s.mu.Unlock()
	return slices.ContainsFunc(places, func(p place) bool { return len(s.assetsAt(p)) > 0 })
}

func (s *Server) Roles(key, login string) []sim.Role {
	u, _ := s.findUser(login)
	return rolesIn(key, u.Roles)
}

func (s *Server) HasGrantBelow(key, login string) bool {
	u, _ := s.findUser(login)
	return slices.Contains(u.Roles, innerName(key))
}

func (s *Server) GroupRoles(key, group string) []sim.Role {
	mapping, err := Get[role](s, rolesPath+"/"+url.PathEscape(group))
	if errors.Is(err, errAbsent) {
		return nil
	}
	return rolesIn(key, must(mapping, err).Roles)
}

func rolesIn(key string, ids []string) (roles []sim.Role) {
	for _, id := range ids {
		if word, found := strings.CutPrefix(id, key+"-"); found {
			roles = append(roles, sim.Role(word))
		}
	}
	slices.Sort(roles)
	return roles
}

func (s *Server) IsSystemAdmin(login string) bool {
	return s.asStandIn(login, func(caller Caller) bool { return allowed(s.Status(caller, http.MethodGet, rolesPath, nil)) })
}

// Permissions lists the actions that the person's roles, and those in them, have on the project's content selectors.
func (s *Server) Permissions(key, login string) (actions []string) {
	u, _ := s.findUser(login)
	var given []string
	for ids, i := u.Roles, 0; i < len(ids); i++ {
		r := must(Get[role](s, rolesPath+"/"+url.PathEscape(ids[i])))
		ids = append(ids, r.Roles...)
		given = append(given, r.Privileges...)
	}
	for _, p := range s.privilegesOf(key) {
		if slices.Contains(given, p.Name) {
			actions = append(actions, strings.Fields(strings.ToLower(strings.Join(p.Actions, " ")))...)
		}
	}
	if slices.Contains(actions, "all") {
		return []string{"add", "browse", "delete", "edit", "read"}
	}
	slices.Sort(actions)
	return slices.Compact(actions)
}

// CanRead downloads a file.
func (s *Server) CanRead(key, login string) bool {
	return s.asStandIn(login, func(caller Caller) bool { return s.reads(key, caller) })
}

// CanWrite uploads a file, or else deletes one.
func (s *Server) CanWrite(key, login string) bool {
	return s.asStandIn(login, func(caller Caller) bool { return s.writes(key, caller) })
}

func (s *Server) RobotCan(key, login, secret string) (read, write bool) {
	robot := Caller{Login: login, Password: secret}
	return s.reads(key, robot), s.writes(key, robot)
}

func (s *Server) RobotSecrets(key, name string) int {
	if u, _ := s.findUser("robot." + strings.ToLower(key) + "." + name); u.Status == "active" {
		return 1
	}
	return 0
}

// asStandIn tries something as a user with the same roles: the person's password is unknown, and their
// lock must not count. Someone with no account tries it anonymously.
func (s *Server) asStandIn(login string, try func(Caller) bool) bool {
	u, found := s.findUser(login)
	if !found {
		return try(Caller{})
	}
	standIn := Caller{Login: "stand-in-" + strings.ToLower(rand.Text()), Password: rand.Text()}
	u.Login = standIn.Login
	must(true, s.addUser(u, standIn.Password))
	defer func() { must(true, s.DeleteAccount(standIn.Login)) }()
	return try(standIn)
}

func (s *Server) reads(key string, caller Caller) bool {
	return s.onSample(key, func(p place, sample string) bool { return allowed(s.Download(caller, p.in.Name, sample)) })
}

func (s *Server) writes(key string, caller Caller) bool {
	return s.onSample(key, func(p place, sample string) bool {
		path := SamplePath(p.in.Name, p.folder)
		defer s.Delete(s.Admin, p.in.Name, path)
		return allowed(s.Upload(caller, p.in.Name, path)) || allowed(s.Delete(caller, p.in.Name, sample))
	})
}

// onSample tries something on a file in each of the project's places, and leaves nothing behind.
func (s *Server) onSample(key string, try func(p place, sample string) bool) bool {
	return slices.ContainsFunc(s.placesOf(key), func(p place) bool {
		sample := must(s.addSample(p))
		defer s.Delete(s.Admin, p.in.Name, sample)
		return try(p, sample)
	})
}

// allowed takes only a refusal for a no.
func allowed(status int) bool {
	if status/100 != 2 && status != http.StatusUnauthorized && status != http.StatusForbidden {
		panic(fmt.Errorf("inspecting Nexus: the status %d neither allows nor refuses", status))
	}
	return status/100 == 2
}
