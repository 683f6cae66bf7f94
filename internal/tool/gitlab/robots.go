package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"time"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// registryScope exists only on a server with a container registry.
const registryScope = "read_registry"

// robotScopes cover Git, images and packages. The token's level bounds what api allows.
var robotScopes = map[model.Role][]string{
	model.Viewer:    {"read_api", "read_repository", registryScope},
	model.Developer: {"api", "write_repository"},
}

// robotLogin is the same for every token: GitLab takes one with any username, and each has a bot of another name.
func robotLogin(name model.RobotName) tool.Login { return tool.Login("devops-" + name) }

func (*client) CheckRobot(spec tool.RobotSpec) error {
	if spec.Secret.Secret != "" {
		return tool.BreaksRule(tool.FieldSecret, "GitLab chooses a token's secret itself: use deliver_to, or leave gitlab out of tools")
	}
	return nil
}

func (c *client) Robots(ctx context.Context, project tool.ProjectName) ([]tool.Robot, error) {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return nil, err
	}
	issues, states, err := c.issuesAndStates(ctx, g)
	if withheld(err) && !errors.Is(err, tool.ErrNotFound) {
		return nil, fmt.Errorf("%w: GitLab does not show the access tokens of group %s: %w", tool.ErrUnsupported, g.FullPath, err)
	}
	if err != nil {
		return nil, err
	}
	byName := map[model.RobotName]tool.Robot{}
	for _, i := range issues {
		older := byName[i.robot]
		if !i.Active && len(older.Stamps) > 0 {
			continue
		}
		robot := tool.Robot{Name: i.robot, Login: robotLogin(i.robot), Role: i.role(), ExpiresAt: i.ExpiresAt, Disabled: "expired"}
		if i.Active {
			robot.Stamps, robot.Disabled = slices.Concat(older.Stamps, []tool.Stamp{i.stamp}), inactiveStates[states[i.UserID]]
		}
		if g.markedRetired() && states[i.UserID] == stateBlocked && i.Active {
			robot.Disabled = ""
		}
		byName[i.robot] = together(older, robot)
	}
	return tool.Map(model.SortedKeys(byName), func(name model.RobotName) tool.Robot { return byName[name] }), nil
}

// together keeps a newer token from hiding what the older ones still allow.
func together(older, newer tool.Robot) tool.Robot {
	if len(older.Stamps) == 0 {
		return newer
	}
	if older.Role != newer.Role {
		newer.Role = model.NoRole
	}
	if older.Disabled == "" {
		newer.Disabled = ""
	}
	if newer.ExpiresAt != "" && (older.ExpiresAt == "" || older.ExpiresAt > newer.ExpiresAt) {
		newer.ExpiresAt = older.ExpiresAt
	}
	return newer
}

// issuesAndStates also has the state of each bot, since a blocked one's token still reads as active.
func (c *client) issuesAndStates(ctx context.Context, g group) (issues []issue, states map[int]string, err error) {
	tokens, err := c.knownTokens(ctx, g.source())
	if issues = issuesOf(tokens); len(issues) == 0 {
		return nil, nil, err
	}
	bots, err := list(ctx, c, g.route("members"), listQuery{UserIDs: tool.Map(issues, func(i issue) int { return i.UserID })}, memberID)
	states = map[int]string{}
	for _, member := range bots {
		states[member.ID] = member.State
	}
	return issues, states, groupError(err)
}

// IssueRobot makes a token beside the old one, since GitLab's own rotation would end that before the new is delivered.
func (c *client) IssueRobot(ctx context.Context, spec tool.RobotSpec) (tool.Credential, error) {
	g, err := c.freshGroup(ctx, groupPath(spec.Project))
	if err != nil {
		return tool.Credential{}, err
	}
	if err := c.revoke(ctx, g, func(i issue) bool { return i.Name == tokenName(spec.Name, spec.Stamp) }); err != nil {
		return tool.Credential{}, err
	}
	defer c.tokens.At(g.source()).Forget()
	var token newToken
	if err := c.change(ctx, g, func() (err error) { token, err = c.createToken(ctx, g, spec); return err }); err != nil {
		return tool.Credential{}, err
	}
	if err := c.confine(ctx, g, spec, token.UserID); err != nil {
		return tool.Credential{}, err
	}
	return tool.Credential{Login: robotLogin(spec.Name), Secret: tool.Password{Secret: token.Secret}}, nil
}

type newToken struct {
	accessToken
	Secret string `json:"token"`
}

// longestTokenDays is GitLab's own limit, which an administrator can lower.
const longestTokenDays = 365

var expiryRefusal = regexp.MustCompile(`must be before (\d{4}-\d\d-\d\d)`)

// expiryLimit is the last date that a refusal allows, or empty. GitLab takes that date itself, despite the wording,
// and names two where both its own limit and the administrator's are passed.
func expiryLimit(refusal error) (limit model.Date) {
	if !tool.HasStatus(refusal, http.StatusBadRequest) {
		return ""
	}
	for _, match := range expiryRefusal.FindAllStringSubmatch(refusal.Error(), -1) {
		limit = model.Earlier(limit, model.Date(match[1]))
	}
	return limit
}

// createToken asks again without what this server turns out not to offer.
func (c *client) createToken(ctx context.Context, g group, spec tool.RobotSpec) (newToken, error) {
	body := struct {
		Name      string      `json:"name"`
		Scopes    []string    `json:"scopes"`
		Level     accessLevel `json:"access_level"`
		ExpiresAt model.Date  `json:"expires_at"`
	}{tokenName(spec.Name, spec.Stamp), robotScopes[spec.Role], defaultLevel(spec.Role), spec.ExpiresAt}
	if body.ExpiresAt == "" {
		// GitLab demands a date up to about 18.5, and later fills in one that its own limit may refuse.
		body.ExpiresAt = model.DateOf(time.Now()).Plus(longestTokenDays)
	}
	for {
		token, err := result(call[newToken](ctx, c, http.MethodPost, g.route("access_tokens"), body))
		switch limit := expiryLimit(err); {
		case rejected(err, "scopes") && slices.Contains(body.Scopes, registryScope):
			body.Scopes = tool.Without(body.Scopes, []string{registryScope})
		case limit != "" && limit < body.ExpiresAt:
			body.ExpiresAt = limit
		case rejected(err, "permission"):
			return token, fmt.Errorf("%w: %w: the top-level group must allow access tokens, GitLab.com has them from Premium on, "+
				"and the provider's own token must not be a group's", errBarred, err)
		case err == nil && token.Secret == "":
			return token, errors.New("the answer has no token: check the url, and any proxy in front of it")
		default:
			return token, err
		}
	}
}

// confine keeps a new bot out of the server's internal projects, and out of a retired group that is not archived.
func (c *client) confine(ctx context.Context, g group, spec tool.RobotSpec, botID int) error {
	if !c.admin {
		return nil
	}
	if _, err := c.modify(ctx, botID, &sdk.ModifyUserOptions{External: new(true)}); refused(err) {
		tool.Warn(ctx, fmt.Sprintf("Robot %s/%s can read internal projects", spec.Key, spec.Name), "GitLab refused to make its bot an external user: %v.", err)
	} else if err != nil {
		return err
	}
	if g.markedRetired() && !c.canArchive && spec.Role != model.Viewer {
		return c.setBlocked(ctx, botID, true)
	}
	return nil
}

// suspendRobots blocks or unblocks the bots that can write, for a server that cannot archive their group.
func (c *client) suspendRobots(ctx context.Context, g group, suspended bool) error {
	if !c.admin {
		return nil
	}
	issues, states, err := c.issuesAndStates(ctx, g)
	if err != nil {
		return err
	}
	return tool.Do(issues, func(i issue) error {
		if !i.Active || i.role() == model.Viewer || (states[i.UserID] == stateBlocked) == suspended {
			return nil
		}
		return c.setBlocked(ctx, i.UserID, suspended)
	})
}

func (c *client) RevokeOthers(ctx context.Context, spec tool.RobotSpec) error {
	g, err := c.knownGroup(ctx, groupPath(spec.Project))
	if err != nil {
		return err
	}
	return c.revoke(ctx, g, func(i issue) bool { return i.robot == spec.Name && i.stamp != spec.Stamp })
}

func (c *client) DeleteRobot(ctx context.Context, project tool.ProjectName, name model.RobotName) error {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err == nil {
		err = c.revoke(ctx, g, func(i issue) bool { return i.robot == name })
	}
	return tool.IgnoreAbsent(err)
}
