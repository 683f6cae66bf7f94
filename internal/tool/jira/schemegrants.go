package jira

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The types of holder.
const (
	roleHolder        = "projectRole"
	userHolder        = "user"
	groupHolder       = "group"
	leadHolder        = "projectLead"
	anyoneHolder      = "anyone"
	applicationHolder = "applicationRole"
)

type holder struct {
	Type      string `json:"type"`
	Parameter string `json:"parameter,omitempty"`
}

func (h holder) isAnyone() bool {
	return h.Type == anyoneHolder || (h.Type == groupHolder && h.Parameter == "")
}

func (h holder) isPublic() bool { return h.isAnyone() || h.Type == applicationHolder }

// grant gives one permission to one holder, in every project of its scheme.
type grant struct {
	ID         int64         `json:"id,omitempty"`
	Holder     holder        `json:"holder"`
	Permission permissionKey `json:"permission"`
}

func (g grant) sameAs(other grant) bool {
	return g.Holder == other.Holder && g.Permission == other.Permission
}

// grantDiff is how a scheme's grants differ from the role model's.
type grantDiff struct {
	missing []grant
	// extra are grants of the role model's permissions to other holders than it names,
	// and those in the ledger that a role no longer has.
	extra []grant
	// unrelated are grants of permissions that the role model does not mention, and those to a service project's customers. They stay.
	unrelated []grant
	// spared are the grants to unmanaged roles, and to custom roles that this configuration does not define.
	// They stay too, and whoever has such a role shows in the member list.
	spared []grant
}

// roleGrants are the grants that the configured roles are to have.
func roleGrants(roles roleList) (grants []grant) {
	for _, row := range permissions {
		for _, r := range roles {
			if slices.Contains(r.permissions, row.key) {
				grants = append(grants, grant{Holder: r.holder(), Permission: row.key})
			}
		}
	}
	return grants
}

func (p sharedParts) diffOf(s scheme) (diff grantDiff) {
	wanted := tool.Map(p.readers, func(h holder) grant { return grant{Holder: h, Permission: browseProjects} })
	wanted = append(wanted, roleGrants(p.roles)...)
	ledger := s.ledger()
	present := map[grant]bool{}
	for _, g := range s.Grants {
		bare := grant{Holder: g.Holder, Permission: g.Permission}
		present[bare] = true
		r, _ := p.roles.behind(g.Holder)
		isDefinedElsewhere := r.role == model.NoRole && ledger.hasRole(g.Holder)
		isManaged := g.Permission.inRoleModel() || ledger.hasGrant(g)
		switch {
		case slices.Contains(wanted, bare):
		case r.unmanaged, isDefinedElsewhere:
			diff.spared = append(diff.spared, g)
		case isManaged && g.Holder.Type != portalHolder:
			diff.extra = append(diff.extra, g)
		default:
			diff.unrelated = append(diff.unrelated, g)
		}
	}
	diff.missing = slices.DeleteFunc(wanted, func(g grant) bool {
		_, isKnown := p.known[g.Permission]
		return present[g] || !isKnown
	})
	return diff
}

const grantsAsModelled = "as in the role model"

func (d grantDiff) describe(roles roleList) string {
	var parts []string
	for _, observed := range byHolder(d.extra) {
		_, subject := observed[0].Holder.describe(roles)
		parts = append(parts, fmt.Sprintf("extra for %s: %s", subject, titlesOf(keysOf(observed))))
	}
	for _, observed := range byHolder(d.missing) {
		_, subject := observed[0].Holder.describe(roles)
		parts = append(parts, fmt.Sprintf("missing for %s: %s", subject, titlesOf(keysOf(observed))))
	}
	return cmp.Or(strings.Join(parts, "; "), grantsAsModelled)
}

// byHolder groups grants in an order that does not depend on the server's.
func byHolder(grants []grant) (groups [][]grant) {
	sorted := slices.SortedFunc(slices.Values(grants), func(a, b grant) int {
		return cmp.Or(cmp.Compare(a.Holder.Type, b.Holder.Type), cmp.Compare(a.Holder.Parameter, b.Holder.Parameter), cmp.Compare(a.Permission, b.Permission))
	})
	for i, g := range sorted {
		if i == 0 || g.Holder != sorted[i-1].Holder {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], g)
	}
	return groups
}

func (h holder) describe(roles roleList) (kind tool.GrantKind, subject string) {
	switch {
	case h.isAnyone():
		return tool.PublicAccess, "anyone"
	case h.Type == applicationHolder:
		return tool.PublicAccess, "every user of " + cmp.Or(h.Parameter, product)
	case h.Type == portalHolder:
		return tool.WidenedRole, "the customers of the portal"
	case h.Type == groupHolder:
		return tool.GroupGrant, "group " + h.Parameter
	}
	if r, isRole := roles.behind(h); isRole {
		return tool.WidenedRole, "role " + r.Name
	}
	return tool.WidenedRole, strings.TrimSpace(h.Type + " " + h.Parameter)
}

func keysOf(grants []grant) []permissionKey {
	return tool.Map(grants, func(g grant) permissionKey { return g.Permission })
}

// titlesOf names the permissions, cutting a long list short.
func titlesOf(keys []permissionKey) string {
	const shown = 3
	var titles []string
	for _, key := range keys[:min(len(keys), shown)] {
		titles = append(titles, key.label())
	}
	if len(keys) > shown {
		return strings.Join(titles, ", ") + " and " + tool.Count(len(keys)-shown, "other permission", "other permissions")
	}
	return strings.Join(titles, ", ")
}
