package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

const (
	peerSource   = "terraform.local/peer/gitea"
	peerVariable = "PEER_PROVIDER"
)

// installPeer puts the binary that PEER_PROVIDER names into the mirror, and reports whether there is one.
func installPeer(mirror string) (bool, error) {
	binary := os.Getenv(peerVariable)
	if binary == "" {
		return false, nil
	}
	program, err := os.ReadFile(binary)
	if err != nil {
		return false, fmt.Errorf("PEER_PROVIDER: %w", err)
	}
	folder := filepath.Join(mirror, peerSource, "0.0.1", runtime.GOOS+"_"+runtime.GOARCH)
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return false, err
	}
	return true, os.WriteFile(filepath.Join(folder, "terraform-provider-gitea_v0.0.1"), program, 0o755)
}

var (
	peer = style{
		header: func(tools *sandbox.Sandbox) string {
			server := tools.Servers[sandbox.Gitea]
			return fmt.Sprintf(`terraform {
  required_providers {
    gitea = { source = %q }
  }
}
provider "gitea" {
  base_url = %q
  token    = %q
}
`, peerSource, server.URL, server.Credentials.Token)
		},
		user: `resource "gitea_user" "%[1]s" {
  username                  = "%[1]s"
  login_name                = "%[1]s"
  email                     = "%[1]s@example.com"
  full_name                 = "Sample %[1]s"
  password                  = "Sample-password-1"
  allow_create_organization = false
}
`,
		project: peerProject,
	}
	peerMembers = peer.with("gitea_team_membership", perSeat(`resource "gitea_team_membership" "%[1]s_%[2]s" {
  team_id  = gitea_team.%[1]s_%[3]s.id
  username = gitea_user.%[2]s.username
}
`))
	peerMemberLists = peer.with("gitea_team_members", peerTeamMemberLists)
)

func peerProject(key string) string {
	var text strings.Builder
	fmt.Fprintf(&text, `resource "gitea_org" "%[1]s" {
  name       = "%[1]s"
  full_name  = "Project %[1]s"
  visibility = "private"
}
`, key)
	for _, role := range model.Roles() {
		access := "write"
		if role == model.Viewer {
			access = "read"
		}
		fmt.Fprintf(&text, `resource "gitea_team" "%[1]s_%[2]s" {
  organisation     = gitea_org.%[1]s.name
  name             = "%[2]s"
  permission       = "%[3]s"
  can_create_repos = %[4]t
  # Gitea reads these back differently, and the plan would never be empty.
  lifecycle { ignore_changes = [permission, units] }
}
`, key, role, access, role == model.Admin)
	}
	return text.String()
}

func peerTeamMemberLists(key string, seats []seat) string {
	var text strings.Builder
	for _, role := range model.Roles() {
		inTeam := slices.DeleteFunc(slices.Clone(seats), func(s seat) bool { return s.role != role })
		fmt.Fprintf(&text, `resource "gitea_team_members" "%[1]s_%[2]s" {
  team_id = gitea_team.%[1]s_%[2]s.id
  members = [%[3]s]
}
`, key, role, perSeat("gitea_user.%[2]s.username, ")(key, inTeam))
	}
	return text.String()
}
