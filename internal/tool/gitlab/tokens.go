package gitlab

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// accessToken is a token of a group or a project, without its secret.
type accessToken struct {
	ID        int         `json:"id"`
	UserID    int         `json:"user_id"`
	Name      string      `json:"name"`
	Level     accessLevel `json:"access_level"`
	Active    bool        `json:"active"`
	Revoked   bool        `json:"revoked"`
	ExpiresAt model.Date  `json:"expires_at"`
}

func (t accessToken) id() int { return t.ID }

func (c *client) knownTokens(ctx context.Context, of source) ([]accessToken, error) {
	return c.tokens.At(of).Get(func() ([]accessToken, error) {
		tokens, err := list(ctx, c, of.route("access_tokens"), listQuery{}, accessToken.id)
		return tokens, groupError(err)
	})
}

// holdsToken reports whether the account is the bot of one of the group's or project's tokens.
func (c *client) holdsToken(ctx context.Context, of source, id int) (bool, error) {
	tokens, err := c.knownTokens(ctx, of)
	if withheld(err) {
		return false, nil
	}
	return slices.ContainsFunc(tokens, func(token accessToken) bool { return token.UserID == id }), err
}

// robotMark starts the name of a robot's token. The name has to hold it all, since descriptions came only with 17.7.
const robotMark = "devops-robot"

func tokenName(robot model.RobotName, stamp tool.Stamp) string {
	return fmt.Sprintf("%s %s %s", robotMark, robot, stamp)
}

func parseTokenName(name string) (robot model.RobotName, stamp tool.Stamp, own bool) {
	named, _, _ := strings.Cut(strings.TrimPrefix(name, robotMark+" "), " ")
	robot, err := model.ParseRobotName(named)
	stamp = tool.FindStamp(strings.TrimPrefix(name, robotMark+" "+named))
	return robot, stamp, err == nil && stamp != "" && name == tokenName(robot, stamp)
}

// issue is one secret of a robot that has not been revoked. Each has a bot of its own.
type issue struct {
	accessToken
	robot model.RobotName
	// stamp is empty for a token that was rotated in GitLab, which keeps its name and its bot.
	stamp tool.Stamp
}

func (i issue) role() model.Role {
	if role := coveredRole(i.Level); robotScopes[role] != nil && defaultLevel(role) == i.Level {
		return role
	}
	return model.NoRole
}

// issuesOf puts the oldest first.
func issuesOf(tokens []accessToken) (issues []issue) {
	for _, token := range tokens {
		robot, stamp, own := parseTokenName(token.Name)
		if !own || token.Revoked {
			continue
		}
		if slices.ContainsFunc(tokens, func(other accessToken) bool { return other.UserID == token.UserID && other.ID < token.ID }) {
			stamp = ""
		}
		issues = append(issues, issue{token, robot, stamp})
	}
	slices.SortFunc(issues, func(a, b issue) int { return cmp.Compare(a.ID, b.ID) })
	return issues
}

// revoke ends the robots' secrets that are unwanted.
func (c *client) revoke(ctx context.Context, g group, unwanted func(issue) bool) error {
	c.tokens.At(g.source()).Forget()
	defer c.tokens.At(g.source()).Forget()
	tokens, err := c.knownTokens(ctx, g.source())
	if err != nil {
		return err
	}
	return tool.Do(issuesOf(tokens), func(i issue) error {
		if !unwanted(i) {
			return nil
		}
		err := c.send(ctx, http.MethodDelete, g.route(fmt.Sprintf("access_tokens/%d", i.ID)), nil)
		return ignoreAbsent(err, noToken, fmt.Sprintf(unknownID, i.ID))
	})
}

// revokeAll comes before a deletion, since tokens go on working while their group awaits it.
func (c *client) revokeAll(ctx context.Context, g group) error {
	refusal := c.revoke(ctx, g, func(issue) bool { return true })
	if !withheld(refusal) {
		return refusal
	}
	// Credentials that cannot list tokens have made none.
	tokens, err := c.knownTokens(ctx, g.source())
	if err != nil && !withheld(err) {
		return err
	}
	if slices.ContainsFunc(issuesOf(tokens), func(i issue) bool { return i.Active }) {
		return fmt.Errorf("the tokens of the robots of group %s would go on working while it awaits deletion (%w): revoke them in GitLab", g.FullPath, refusal)
	}
	return nil
}
