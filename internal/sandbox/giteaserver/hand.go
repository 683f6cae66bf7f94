package giteaserver

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

const sampleRepository = "sample"

// Units gives a team one level of access to all that the role model covers.
func Units(access string) map[string]string {
	units := map[string]string{}
	for _, unit := range []string{"code", "issues", "pulls", "releases", "wiki", "packages", "actions"} {
		units["repo."+unit] = access
	}
	return units
}

// AddTeam makes a team with access to every repository.
func (s *Server) AddTeam(key, name, access string, createsRepos bool) error {
	return s.Do(http.MethodPost, "/orgs/"+key+"/teams", Fields{
		"name": name, "permission": access, "units_map": Units(access),
		"includes_all_repositories": true, "can_create_org_repo": createsRepos,
	})
}

// Join puts a user into a team.
func (s *Server) Join(key, team, login string) error {
	return s.Do(http.MethodPut, s.TeamPath(key, team)+"/members/"+login, nil)
}

func (s *Server) AddAccount(login, email, fullName, password string) error {
	return s.Do(http.MethodPost, "/admin/users", Fields{
		"username": login, "email": email, "full_name": fullName, "password": password, "must_change_password": false,
	})
}

func (s *Server) DeleteAccount(login string) error {
	s.secondFactors.Delete(strings.ToLower(login))
	return s.Do(http.MethodDelete, "/admin/users/"+login+"?purge=true", nil)
}

func (s *Server) SetLocked(login string, locked bool) error {
	return s.EditAccount(login, Fields{"prohibit_login": locked})
}

// EditAccount changes the given fields, and keeps the log-in name, which Gitea demands and overwrites.
func (s *Server) EditAccount(login string, change Fields) error {
	account, err := Get[struct {
		LoginName string `json:"login_name"`
	}](s, "/users/"+login)
	if err != nil {
		return err
	}
	fields := Fields{"login_name": cmp.Or(account.LoginName, login)}
	maps.Copy(fields, change)
	return s.Do(http.MethodPatch, "/admin/users/"+login, fields)
}

func (s *Server) RenameAccount(login, newLogin string) error {
	s.moveSecondFactor(login, newLogin)
	return s.Do(http.MethodPost, "/admin/users/"+login+"/rename", Fields{"new_username": newLogin})
}

func (s *Server) RenameProject(key, newKey string) error {
	return s.Do(http.MethodPost, "/orgs/"+key+"/rename", Fields{"new_name": newKey})
}

// AddStockProject makes a public organization, as Gitea does unless told otherwise, with a private repository.
// The founder is its only owner, and the colleague is in a team that writes.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	if err := s.Do(http.MethodPost, "/admin/users/"+founder+"/orgs", Fields{"username": key}); err != nil {
		return err
	}
	return errors.Join(
		s.Do(http.MethodPost, "/admin/users/"+key+"/repos", Fields{"name": sampleRepository, "private": true, "auto_init": true}),
		s.AddTeam(key, "devs", "write", false), s.Join(key, "devs", colleague),
	)
}

func (s *Server) MakeSystemAdmin(login string) error {
	return s.EditAccount(login, Fields{"admin": true})
}

func (s *Server) AddContent(key string) error {
	if s.exists("/repos/" + key + "/" + sampleRepository) {
		return nil
	}
	return s.AddRepository(key, sampleRepository)
}

func (s *Server) DeleteProject(key string) (err error) {
	for _, repository := range s.Repositories(key) {
		err = errors.Join(err, s.Do(http.MethodDelete, "/repos/"+key+"/"+repository.Name, nil))
	}
	for _, version := range all[packageVersion](s, "/packages/"+key) {
		err = errors.Join(err, s.Do(http.MethodDelete, "/packages/"+key+"/"+version.Type+"/"+version.Name+"/"+version.Version, nil))
	}
	return errors.Join(err, s.Do(http.MethodDelete, "/orgs/"+key, nil))
}

func (s *Server) Widen(key string) error {
	return errors.Join(
		s.Do(http.MethodPatch, "/orgs/"+key, Fields{"visibility": "public"}),
		s.Do(http.MethodPatch, s.TeamPath(key, "Viewer"), Fields{"name": "Viewer", "permission": "write", "units_map": Units("write")}),
	)
}

func (s *Server) GiveRole(key, login string, role sim.Role) error {
	return s.Join(key, string(role), login)
}

func (s *Server) GiveOddLevel(key, login string) error {
	const team = "Contractors"
	if s.TeamPath(key, team) == "/teams/0" {
		if err := s.AddTeam(key, team, "read", false); err != nil {
			return err
		}
	}
	return s.Join(key, team, login)
}

func (s *Server) TakeRoles(key, login string) error {
	return s.Do(http.MethodDelete, "/orgs/"+key+"/members/"+login, nil)
}

// GrantGroup has nothing to do: Gitea's only groups are teams, whose members the member list shows.
func (*Server) GrantGroup(_, _ string) error { return sim.ErrNoSuchThing }

func (s *Server) GrantBelow(key, login string) error {
	if err := s.AddContent(key); err != nil {
		return err
	}
	return s.Do(http.MethodPut, "/repos/"+key+"/"+sampleRepository+"/collaborators/"+login, Fields{"permission": "admin"})
}
