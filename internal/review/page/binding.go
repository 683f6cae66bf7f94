package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// route is the kind of a row's via.
type route int

const (
	byGrant route = iota
	byMembership
	byGroup
	byRepository
	byInheritance
	byOwnership
	byVisibility
	byCopy
	byRobot
	bySystemAdmin
	byProvisioning
)

// routes has the released values of via that name nothing. One that is not known counts as a grant.
var routes = map[string]route{
	"membership":             byMembership,
	"inherited":              byInheritance,
	"ownership":              byOwnership,
	"visibility":             byVisibility,
	"copy":                   byCopy,
	"the provider's robot":   byRobot,
	"system administrator":   bySystemAdmin,
	"the provider's account": byProvisioning,
}

var routeWords = map[route]string{
	byGrant:        "by a grant",
	byMembership:   "as a member",
	byGroup:        "through the group",
	byRepository:   "on the repository",
	byInheritance:  "by inheritance",
	byOwnership:    "as an owner",
	byVisibility:   "by visibility",
	byCopy:         "by a copy",
	byRobot:        "as a managed robot",
	bySystemAdmin:  "as a system administrator",
	byProvisioning: "as the provisioning account",
}

// parseVia also returns the name of the group or the repository.
func parseVia(via string) (route, string) {
	if group, found := strings.CutPrefix(via, "group "); found {
		return byGroup, group
	}
	if repository, found := strings.CutPrefix(via, "repository "); found {
		return byRepository, repository
	}
	return routes[via], ""
}

// binding is a row without its tool, so that the rows of eight tools that agree are one binding.
type binding struct {
	role  role
	route route
	// source is the group or the repository.
	source string
	// partial is set unless the role applies to the whole project.
	partial bool
	// widened is set where the tool's role allows more than ours.
	widened bool
	// native is set only where the role does not say it all.
	native string
	// expiresAt is set only for a partial binding. Few tools keep a member's date, and that is no difference of role.
	expiresAt string
}

func bindingOf(row *Row, p *project) binding {
	b := binding{role: role(row.Role)}
	b.route, b.source = parseVia(row.Via)
	// The rows have no attribute for this, and archived ones never will.
	b.widened = strings.Contains(row.Native, "(more than "+string(row.Role)+")")

	switch b.route {
	case byGrant, byRepository, byCopy:
		b.partial = true
	case byGroup:
		b.partial = p.groupHasOnlyGrants(b.source, row.Tool)
	case byInheritance, byOwnership:
		b.partial = b.role == ""
	}
	if b.partial {
		b.expiresAt = row.ExpiresAt
	}
	if !b.roleSaysAll() || row.Kind == model.PublicPrincipal {
		b.native = row.Native
	}
	if b.route == bySystemAdmin && row.Native == row.Via {
		b.native = ""
	}
	return b
}

func (b binding) isMembership() bool {
	return !b.partial && (b.route == byMembership || b.route == byGroup)
}

func (b binding) roleSaysAll() bool {
	if b.role == "" || b.widened {
		return false
	}
	return b.isMembership() || slices.Contains([]route{byRepository, byRobot, byProvisioning}, b.route)
}

// describe words the binding as "developer through the group pay-devs in gitlab, jira".
func (b binding) describe(tools names, p *project) string {
	where := tools.String()
	if len(tools) > 2 && slices.Equal(tools, p.tools) {
		where = fmt.Sprintf("all %d tools", len(tools))
	}
	how := strings.TrimSpace(routeWords[b.route] + " " + b.source)
	text := b.role.Label() + " " + how + " in " + where
	if b.expiresAt != "" {
		text += ", expiring on " + b.expiresAt
	}
	if b.native != "" {
		text += ": " + b.native
	}
	return text
}
