package gitea

import (
	"context"
	"net/http"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// branchProtection adds the force-push list, which the SDK lacks.
type branchProtection struct {
	sdk.BranchProtection
	EnableForcePush          bool     `json:"enable_force_push"`
	EnableForcePushAllowlist bool     `json:"enable_force_push_allowlist"`
	ForcePushAllowlistTeams  []string `json:"force_push_allowlist_teams"`
}

// reservation is an action that a protection keeps for the teams that it names, while its list is switched on.
type reservation struct {
	action  string
	enabled bool
	teams   []string
}

func (p branchProtection) reservations() []reservation {
	return []reservation{
		{"push to " + p.RuleName, p.EnablePush && p.EnablePushWhitelist, p.PushWhitelistTeams},
		{"force-push to " + p.RuleName, p.EnableForcePush && p.EnableForcePushAllowlist, p.ForcePushAllowlistTeams},
		{"merge into " + p.RuleName, p.EnableMergeWhitelist, p.MergeWhitelistTeams},
		{"approve pull requests into " + p.RuleName, p.EnableApprovalsWhitelist, p.ApprovalsWhitelistTeams},
	}
}

// Rules lists the branch and tag protections that name a team.
func (c *client) Rules(ctx context.Context, project tool.ProjectName) ([]tool.Rule, error) {
	key := keyOf(project)
	_, teams, err := c.orgWithTeams(ctx, project)
	if err != nil {
		return nil, err
	}
	repositories, err := c.knownRepositories(ctx, key)
	if err != nil {
		return nil, err
	}
	return tool.Gather(repositories, func(repository *sdk.Repository) ([]tool.Rule, error) {
		reservations, err := c.memory(key).reservations.At(repository.ID).Get(func() ([]reservation, error) {
			return c.reservationsOf(ctx, repository)
		})
		return teams.toRules(reservations, repository), tool.IgnoreAbsent(err)
	})
}

// reservationsOf reads two listings that Gitea does not page.
func (c *client) reservationsOf(ctx context.Context, repository *sdk.Repository) ([]reservation, error) {
	var branches []branchProtection
	var tags []sdk.TagProtection
	err := c.onRepository(ctx, repository, func(owner, name string) (err error) {
		path := rest.Path("/repos/%s/%s", owner, name)
		if branches, err = rest.Get[[]branchProtection](ctx, c.rest, path+"/branch_protections", nil); err != nil {
			return err
		}
		tags, err = rest.Get[[]sdk.TagProtection](ctx, c.rest, path+"/tag_protections", nil)
		if tool.HasStatus(err, http.StatusNotFound) {
			tool.Warn(ctx, "tag protections cannot be read",
				"Gitea shows tag protections from 1.23 on. Check by hand which teams they name.")
			return nil
		}
		return err
	})
	var reservations []reservation
	for _, protection := range branches {
		reservations = append(reservations, protection.reservations()...)
	}
	for _, protection := range tags {
		reservations = append(reservations, reservation{"push the tags " + protection.NamePattern, true, protection.WhitelistTeams})
	}
	return reservations, err
}

func (t orgTeams) toRules(reservations []reservation, repository *sdk.Repository) []tool.Rule {
	var rules []tool.Rule
	for _, reserved := range reservations {
		listed := filter(t.all, func(team *sdk.Team) bool { return slices.Contains(reserved.teams, team.Name) })
		if reserved.enabled && len(listed) > 0 {
			rules = append(rules, tool.Rule{
				Description: reserved.action + " in " + repository.Name,
				Refs:        tool.Map(listed, func(team *sdk.Team) string { return formatID(team.ID) }),
				Roles:       t.rolesOf(listed),
			})
		}
	}
	return rules
}

// rolesOf passes over the teams that are no role's.
func (t orgTeams) rolesOf(teams []*sdk.Team) (roles []model.Role) {
	for _, team := range teams {
		if role := t.roleOf(team); role != model.NoRole {
			roles = append(roles, role)
		}
	}
	return roles
}
