package giteaserver

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// AddRepository creates a private repository with one commit.
func (s *Server) AddRepository(key, name string) error {
	return s.Do(http.MethodPost, "/orgs/"+key+"/repos", Fields{"name": name, "private": true, "auto_init": true})
}

// RenameRepository keeps the repository's ID and collaborators.
func (s *Server) RenameRepository(key, name, newName string) error {
	return s.Do(http.MethodPatch, "/repos/"+key+"/"+name, Fields{"name": newName})
}

// CanOnRepository asks Gitea as the person. Nobody writes to an archived repository.
func (s *Server) CanOnRepository(key, name, login string) (read, write, administer bool) {
	type repository struct {
		Archived    bool
		Permissions struct{ Pull, Push, Admin bool }
	}
	seen := Seen[repository](s, Caller{Token: s.token}, "/repos/"+key+"/"+name+"?sudo="+url.QueryEscape(login))
	return seen.Permissions.Pull, seen.Permissions.Push && !seen.Archived, seen.Permissions.Admin
}

// Permissions lists what the person's teams allow, sorted: "create_repositories", "repo.code:read", "repo.code:write".
func (s *Server) Permissions(key, login string) []string {
	var permissions []string
	for _, team := range s.teamsOf(key, login) {
		permissions = append(permissions, team.permissions()...)
	}
	slices.Sort(permissions)
	return slices.Compact(permissions)
}

func (t Team) permissions() []string {
	// Every member of an organization downloads its packages.
	permissions := []string{"repo.packages:read"}
	if t.CreatesRepos {
		permissions = append(permissions, "create_repositories")
	}
	if t.Permission == "admin" || t.Permission == "owner" {
		permissions = append(permissions, t.Permission)
	}
	for unit, access := range t.Units {
		// The links to an outside tracker and wiki carry no right.
		if access == "none" || strings.HasPrefix(unit, "repo.ext_") {
			continue
		}
		permissions = append(permissions, unit+":read")
		if access != "read" {
			permissions = append(permissions, unit+":write")
		}
	}
	return permissions
}
