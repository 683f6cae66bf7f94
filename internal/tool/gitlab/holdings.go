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

// holdingAt keeps the level in Ref, since a custom role hides it from Role.
func holdingAt(level accessLevel, customRole string, end model.Date) tool.Assignment {
	native, role := describeLevel(level)
	if customRole != "" {
		native, role = fmt.Sprintf("%s with custom role %s", native, customRole), model.NoRole
	}
	return tool.Assignment{Native: native, Role: role, Ref: strconv.Itoa(int(level)), ExpiresAt: end}
}

func assignmentOf(member *sdk.GroupMember) tool.Assignment {
	var (
		customRole string
		end        model.Date
	)
	if member.MemberRole != nil {
		customRole = cmp.Or(member.MemberRole.Name, strconv.Itoa(member.MemberRole.ID))
	}
	if member.ExpiresAt != nil {
		end = model.Date(member.ExpiresAt.String())
	}
	return holdingAt(member.AccessLevel, customRole, end)
}

func isOwner(member *sdk.GroupMember) bool {
	return member != nil && member.AccessLevel >= sdk.OwnerPermissions
}

// EffectiveRole sends no request: a custom role only adds to its level.
func (*client) EffectiveRole(_ context.Context, _ tool.ProjectName, holding tool.Assignment) (tool.EffectiveRole, error) {
	worth := tool.EffectiveRole{Role: holding.Role, Exceeds: holding.Role == model.NoRole, Allows: holding.Native + " on the group and all in it"}
	number, _, _ := strings.Cut(holding.Ref, refSeparator)
	if level, err := strconv.Atoi(number); err == nil {
		worth.Role = coveredRole(accessLevel(level))
	}
	return worth, nil
}

func withDate(holding tool.Assignment) string {
	if holding.ExpiresAt == "" {
		return holding.Native
	}
	return fmt.Sprintf("%s until %s", holding.Native, holding.ExpiresAt)
}
