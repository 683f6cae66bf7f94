package gitlab

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// refSeparator ends the level in Assignment.Ref, where more follows.
const refSeparator = ":"

// terms are what a membership or a share gives.
type terms struct {
	level accessLevel
	// customRole is one of GitLab Ultimate's, which only adds to the level.
	customRole string
	end        model.Date
}

func (t terms) native() string {
	if t.customRole == "" {
		return levelName(t.level)
	}
	return fmt.Sprintf("%s with custom role %s", levelName(t.level), t.customRole)
}

func (t terms) withDate() string {
	if t.end == "" {
		return t.native()
	}
	return fmt.Sprintf("%s until %s", t.native(), t.end)
}

// assignment keeps the level in Ref, since a custom role hides it from Role.
func (c *client) assignment(given terms) tool.Assignment {
	assignment := tool.Assignment{Native: given.native(), Ref: strconv.Itoa(int(given.level)), ExpiresAt: given.end}
	if given.customRole == "" {
		assignment.Role = c.roleAt(given.level)
	}
	return assignment
}

func termsOf(member *sdk.GroupMember) terms {
	given := terms{level: member.AccessLevel}
	if member.MemberRole != nil {
		given.customRole = cmp.Or(member.MemberRole.Name, strconv.Itoa(member.MemberRole.ID))
	}
	if member.ExpiresAt != nil {
		given.end = model.Date(member.ExpiresAt.String())
	}
	return given
}

func isOwner(member *sdk.GroupMember) bool {
	return member != nil && member.AccessLevel >= sdk.OwnerPermissions
}

// EffectiveRole sends no request: a custom role only adds to its level.
func (c *client) EffectiveRole(_ context.Context, _ tool.ProjectName, observed tool.Assignment) (tool.EffectiveRole, error) {
	worth := tool.EffectiveRole{Role: observed.Role, Allows: observed.Native + " on the group and all in it"}
	if observed.Role != model.NoRole {
		return worth, nil
	}
	number, _, _ := strings.Cut(observed.Ref, refSeparator)
	level, err := strconv.Atoi(number)
	if err != nil {
		return tool.EffectiveRole{}, fmt.Errorf("the level of %s is not known: %w", observed.Native, err)
	}
	worth.Role = c.roles.HighestWithin(rightsAt(accessLevel(level)))
	worth.Exceeds = true
	// No level is named like "Developer with custom role 7", which the provider's roles cannot express.
	if known, isLevel := levelNamed(observed.Native); isLevel && known.level < sdk.OwnerPermissions {
		worth.Exact = &tool.ExactAccess{BasedOn: cmp.Or(coveredRole(known.level), model.Viewer), Edit: tool.RoleEdit{Level: known.name}}
	}
	return worth, nil
}
