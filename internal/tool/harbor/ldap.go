package harbor

import (
	"context"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/ldap"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/usergroup"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

var (
	dnPattern     = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*=((?:\\.|[^,\\])+),.*=`)
	escapePattern = regexp.MustCompile(`\\(?:[0-9A-Fa-f]{2}|.)`)
)

// firstValue is "Pay, EU" for cn=Pay\, EU,ou=groups.
func firstValue(dn string) (value string, isDN bool) {
	parts := dnPattern.FindStringSubmatch(dn)
	if parts == nil {
		return "", false
	}
	return escapePattern.ReplaceAllStringFunc(parts[1], func(escape string) string {
		if decoded, err := hex.DecodeString(escape[1:]); err == nil {
			return string(decoded)
		}
		return escape[1:]
	}), true
}

// namesGroup reports whether name may stand for the DN.
func namesGroup(name, dn string) bool {
	value, isDN := firstValue(dn)
	return isDN && strings.EqualFold(name, value)
}

// resolveLDAPGroup takes a name or a DN, and finds the group as the directory has it now.
func (c *client) resolveLDAPGroup(ctx context.Context, name string) (models.UserGroup, error) {
	find := c.directoryGroupNamed
	if _, isDN := firstValue(name); isDN {
		find = c.directoryGroupAt
	}
	entry, err := find(ctx, name)
	if err != nil {
		return models.UserGroup{}, err
	}
	known, err := c.groupWithDN(ctx, entry.LdapGroupDn)
	if err != nil {
		return models.UserGroup{}, err
	}
	if known != nil {
		return *known, nil
	}
	return c.rowToCome(ctx, entry)
}

// rowToCome is what Harbor will import: the DN in lower case, which also serves as the name if that is taken.
func (c *client) rowToCome(ctx context.Context, entry *models.UserGroup) (models.UserGroup, error) {
	row := models.UserGroup{GroupName: entry.GroupName, LdapGroupDn: strings.ToLower(entry.LdapGroupDn)}
	alike, err := c.knownGroups(ctx, usergroup.ListUserGroupsParams{GroupName: &entry.GroupName})
	if slices.ContainsFunc(alike, func(other *models.UserGroup) bool { return other.GroupName == entry.GroupName }) {
		row.GroupName = row.LdapGroupDn
	}
	return row, err
}

// directoryGroupNamed refuses a name that two groups have, as far as Harbor shows that: its search returns only one,
// but it may have imported the other.
func (c *client) directoryGroupNamed(ctx context.Context, name string) (*models.UserGroup, error) {
	entry, err := c.searchDirectory(ctx, ldap.SearchLdapGroupParams{Groupname: &name})
	if err != nil {
		return nil, err
	}
	if entry == nil {
		return nil, missingGroup(name)
	}
	alike, err := c.knownGroups(ctx, usergroup.ListUserGroupsParams{GroupName: &name})
	if err != nil {
		return nil, err
	}
	for _, row := range alike {
		if !namesGroup(name, row.LdapGroupDn) || strings.EqualFold(row.LdapGroupDn, entry.LdapGroupDn) {
			continue
		}
		// If the row's DN leads nowhere, it is this very group from before a move.
		namesake, err := c.searchByDN(ctx, row.LdapGroupDn)
		if err != nil {
			return nil, err
		}
		if namesake != nil {
			return nil, tool.BreaksRule(tool.FieldGroup,
				"%q is both %s and %s in the directory: choose one, as in group_names = { %[1]q = %[2]q }",
				name, entry.LdapGroupDn, namesake.LdapGroupDn)
		}
	}
	return entry, nil
}

func (c *client) directoryGroupAt(ctx context.Context, dn string) (*models.UserGroup, error) {
	name, _ := firstValue(dn)
	named, err := c.searchDirectory(ctx, ldap.SearchLdapGroupParams{Groupname: &name})
	if err != nil || (named != nil && strings.EqualFold(named.LdapGroupDn, dn)) {
		return named, err
	}
	entry, err := c.searchByDN(ctx, dn)
	switch {
	case err != nil:
		return nil, err
	case entry == nil && named != nil:
		return nil, fmt.Errorf("%w. The directory has a group of that name at %s", missingGroup(dn), named.LdapGroupDn)
	case entry == nil:
		return nil, missingGroup(dn)
	case !strings.EqualFold(entry.LdapGroupDn, dn):
		return nil, tool.BreaksRule(tool.FieldGroup,
			"the directory answers %s for this DN: write a group's DN just as the directory does", entry.LdapGroupDn)
	}
	return entry, nil
}

func missingGroup(name string) error {
	return fmt.Errorf("the group %s is not among those that Harbor's LDAP settings admit: %w", name, tool.ErrNotFound)
}

// searchByDN must follow a search by name that was answered, because Harbor answers an unknown DN with 500, just as
// it does an outage of the directory.
func (c *client) searchByDN(ctx context.Context, dn string) (*models.UserGroup, error) {
	entry, err := c.searchDirectory(ctx, ldap.SearchLdapGroupParams{Groupdn: &dn})
	if refused(err, codeUnknown) {
		return nil, nil
	}
	return entry, err
}

// searchDirectory returns one group that fits, or nil.
func (c *client) searchDirectory(ctx context.Context, query ldap.SearchLdapGroupParams) (*models.UserGroup, error) {
	answer, err := c.api.directory.SearchLdapGroup(ctx, &query)
	if refused(err, codeNotFound) {
		return nil, nil
	}
	if err != nil || len(answer.Payload) == 0 {
		return nil, c.blameDirectory(err)
	}
	return answer.Payload[0], nil
}

// blameDirectory explains the bare 500 of a request for which Harbor had to ask its LDAP server.
func (c *client) blameDirectory(err error) error {
	if c.authMode != ldapAuth || !refused(err, codeUnknown) {
		return err
	}
	return fmt.Errorf("%w (Harbor answers this when it cannot ask its directory: try %s > Test LDAP Server)", err, authenticationPage)
}

// isInDirectory is false where that cannot be told. It never fails, because the removal of a leaver must not wait
// for the directory.
func (c *client) isInDirectory(ctx context.Context, login tool.Login) bool {
	if c.authMode != ldapAuth || c.directoryFailed.Load() {
		return false
	}
	answer, err := c.api.directory.SearchLdapUser(ctx, &ldap.SearchLdapUserParams{Username: new(string(login))})
	if err == nil {
		return slices.ContainsFunc(answer.Payload, func(person *models.LdapUser) bool {
			return person != nil && login.Is(tool.Login(person.Username))
		})
	}
	c.directoryFailed.Store(true)
	// A robot need not have the right to search. Roles then wait for the person's first log-in.
	if !refused(err, codeForbidden) {
		tool.Warn(ctx, "The directory does not answer",
			"Roles that wait for an account go on waiting, because the directory cannot be searched: %v.", c.blameDirectory(err))
	}
	return false
}

// groupWithDN returns nil if Harbor has not imported the group. Of several rows for one DN, only one
// counts at a log-in: that with the group's own name, or else the oldest.
func (c *client) groupWithDN(ctx context.Context, dn string) (*models.UserGroup, error) {
	rows, err := c.knownGroups(ctx, usergroup.ListUserGroupsParams{LdapGroupDn: new(strings.ToLower(dn))})
	rows = slices.DeleteFunc(rows, func(g *models.UserGroup) bool { return !strings.EqualFold(g.LdapGroupDn, dn) })
	if len(rows) == 0 {
		return nil, err
	}
	if position := slices.IndexFunc(rows, func(g *models.UserGroup) bool { return namesGroup(g.GroupName, dn) }); position >= 0 {
		return rows[position], nil
	}
	return slices.MinFunc(rows, func(a, b *models.UserGroup) int { return int(a.ID - b.ID) }), nil
}

func (c *client) knownGroups(ctx context.Context, query usergroup.ListUserGroupsParams) ([]*models.UserGroup, error) {
	return list(func(g *models.UserGroup) int64 { return g.ID }, func(page, size *int64) ([]*models.UserGroup, int64, error) {
		query.Page, query.PageSize = page, size
		answer, err := c.api.groups.ListUserGroups(ctx, &query)
		if err != nil {
			return nil, 0, err
		}
		return answer.Payload, answer.XTotalCount, nil
	})
}

// The three reads behind client.dnByGroup. Without the right to read groups, a DN is empty and member lists still work.

func (c *client) groupDN(ctx context.Context, id int64) (string, error) {
	answer, err := c.api.groups.GetUserGroup(ctx, &usergroup.GetUserGroupParams{GroupID: id})
	switch {
	case refused(err, codeNotFound), refused(err, codeForbidden):
		return "", nil
	case err != nil:
		return "", err
	}
	return answer.Payload.LdapGroupDn, nil
}

func (c *client) dnOfEachGroup(ctx context.Context) (map[int64]string, error) {
	groups, err := c.knownGroups(ctx, usergroup.ListUserGroupsParams{})
	dns := make(map[int64]string, len(groups))
	for _, g := range groups {
		dns[g.ID] = g.LdapGroupDn
	}
	return dns, unlessForbidden(err)
}

func (c *client) groupListCost(ctx context.Context) (int, error) {
	first, err := c.api.groups.ListUserGroups(ctx, &usergroup.ListUserGroupsParams{PageSize: new(int64(1))})
	if err != nil {
		return tool.UnknownListCost, unlessForbidden(err)
	}
	return pagesFor(first.XTotalCount), nil
}
