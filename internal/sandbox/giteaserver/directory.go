package giteaserver

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/sandbox/ldapserver"
)

// AddDirectory makes the directory an authentication source with user sync on, and returns the source's ID.
// Flags are further ones of "gitea admin auth add-ldap", such as --admin-filter or --group-team-map.
func (s *Server) AddDirectory(ctx context.Context, directory *ldapserver.Server, flags ...string) (int64, error) {
	name := "directory-" + rand.Text()
	host, port, _ := net.SplitHostPort(directory.Address)
	_, err := s.run(ctx, append([]string{
		"admin", "auth", "add-ldap", "--name", name, "--security-protocol", "unencrypted", "--host", host, "--port", port,
		"--bind-dn", ldapserver.AdminDN, "--bind-password", directory.AdminPassword,
		"--user-search-base", ldapserver.PeopleDN, "--user-filter", "(&(objectClass=inetOrgPerson)(uid=%s))",
		"--username-attribute", "uid", "--firstname-attribute", "givenName", "--surname-attribute", "sn", "--email-attribute", "mail",
		"--enable-groups", "--group-search-base-dn", ldapserver.GroupsDN, "--group-member-attribute", "member", "--group-user-attribute", "dn",
		"--synchronize-users", "--allow-deactivate-all",
	}, flags...)...)
	if err != nil {
		return 0, err
	}
	return s.sourceID(ctx, name)
}

// sourceID finds an authentication source by its name.
func (s *Server) sourceID(ctx context.Context, name string) (int64, error) {
	sources, err := s.run(ctx, "admin", "auth", "list")
	if err != nil {
		return 0, err
	}
	row := regexp.MustCompile(`(?m)^(\d+)\s+` + name).FindSubmatch(sources)
	if row == nil {
		return 0, fmt.Errorf("gitea does not list the source %s:\n%s", name, sources)
	}
	return strconv.ParseInt(string(row[1]), 10, 64)
}

// SyncDirectories runs the nightly sync to its end: it makes and updates the accounts of all
// who are in a directory, and deactivates those of people who have left it.
func (s *Server) SyncDirectories() error {
	return s.Do(http.MethodPost, "/admin/cron/sync_external_users", nil)
}
