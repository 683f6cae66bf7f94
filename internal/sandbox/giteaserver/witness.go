package giteaserver

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var _ interface {
	sim.Backstage
	sim.AdminWitness
	sim.AccountRenamer
	sim.ProjectRenamer
	sim.Stock
	sim.Meddler
	sim.RobotWitness
	sim.DeliveryWitness
} = (*Server)(nil)

// Team is an organization's team.
type Team struct {
	ID           int64                 `json:"id"`
	Name         string                `json:"name"`
	Permission   string                `json:"permission"`
	Units        map[string]string     `json:"units_map"`
	Organization struct{ Name string } `json:"organization"`
	CreatesRepos bool                  `json:"can_create_org_repo"`
}

// Repository is an organization's repository.
type Repository struct {
	Name     string   `json:"name"`
	Archived bool     `json:"archived"`
	Topics   []string `json:"topics"`
}

type user struct {
	Login string `json:"login"`
}

type packageVersion struct{ Type, Name, Version string }

// Teams lists an organization's teams.
func (s *Server) Teams(key string) []Team { return all[Team](s, "/orgs/"+key+"/teams") }

// TeamPath is the API path of a team.
func (s *Server) TeamPath(key, name string) string {
	for _, team := range s.Teams(key) {
		if strings.EqualFold(team.Name, name) {
			return fmt.Sprintf("/teams/%d", team.ID)
		}
	}
	return "/teams/0"
}

// Members names the members of a team.
func (s *Server) Members(key, team string) (logins []string) {
	for _, member := range all[user](s, s.TeamPath(key, team)+"/members") {
		logins = append(logins, member.Login)
	}
	return logins
}

// Repositories lists an organization's repositories.
func (s *Server) Repositories(key string) []Repository {
	return all[Repository](s, "/orgs/"+key+"/repos")
}

// teamsOf asks as the user, in one request. For a locked user it must ask team by team.
func (s *Server) teamsOf(key, login string) []Team {
	if teams, err := Get[[]Team](s, "/user/teams?limit=50&sudo="+login); err == nil && len(teams) < 50 {
		return slices.DeleteFunc(teams, func(team Team) bool { return !strings.EqualFold(team.Organization.Name, key) })
	}
	return slices.DeleteFunc(s.Teams(key), func(team Team) bool {
		return !s.exists(fmt.Sprintf("/teams/%d/members/%s", team.ID, login))
	})
}

func (s *Server) collaborations(key, login string) []Repository {
	return slices.DeleteFunc(s.Repositories(key), func(repository Repository) bool {
		return !slices.Contains(all[user](s, "/repos/"+key+"/"+repository.Name+"/collaborators"), user{login})
	})
}

func (s *Server) HasAccount(login string) bool {
	return s.exists("/users/"+login) && !s.HasProject(login)
}

// CanLogIn counts a forced change of password as getting in.
func (s *Server) CanLogIn(login, password string) bool {
	answer := must(s.sendJSON(Caller{Login: login, Password: password}, http.MethodGet, "/user", nil))
	return answer.status == http.StatusOK || bytes.Contains(answer.body, []byte("must change your password"))
}

func (s *Server) IsSystemAdmin(login string) bool {
	return must(Get[struct {
		Admin bool `json:"is_admin"`
	}](s, "/users/"+login)).Admin
}

func (s *Server) HasProject(key string) bool { return s.exists("/orgs/" + key) }

func (s *Server) HasContent(key string) bool {
	return len(s.Repositories(key)) > 0 || len(all[packageVersion](s, "/packages/"+key)) > 0
}

func (s *Server) Roles(key, login string) (roles []sim.Role) {
	for _, team := range s.teamsOf(key, login) {
		roles = append(roles, sim.Role(strings.ToLower(team.Name)))
	}
	slices.Sort(roles)
	return roles
}

func (s *Server) CanRead(key, login string) bool {
	org, err := Get[struct{ Visibility string }](s, "/orgs/"+key)
	return err == nil && (org.Visibility != "private" || len(s.teamsOf(key, login)) > 0 || s.HasGrantBelow(key, login))
}

func (s *Server) CanWrite(key, login string) bool {
	writes := func(permission string) bool { return !strings.HasSuffix(permission, ":read") }
	return slices.ContainsFunc(s.Permissions(key, login), writes) ||
		slices.ContainsFunc(s.collaborations(key, login), func(repository Repository) bool { return !repository.Archived })
}

func (s *Server) HasGrantBelow(key, login string) bool { return len(s.collaborations(key, login)) > 0 }
