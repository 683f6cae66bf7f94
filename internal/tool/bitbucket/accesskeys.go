package bitbucket

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// accessKey is an SSH key of a project or a repository. Bitbucket does not tell who added it, nor who made a token.
type accessKey struct {
	Key struct {
		ID    int    `json:"id"`
		Label string `json:"label"`
		lifetime
	} `json:"key"`
	Permission permission `json:"permission"`
}

func (k accessKey) identity() string { return strconv.Itoa(k.Key.ID) }

func (c *client) accessKeys(ctx context.Context, at place) (grants []tool.Grant, err error) {
	keys, err := list[accessKey](ctx, c.site, "/rest/keys/latest"+at.path+"/ssh", nil)
	for _, key := range keys {
		if key.Key.expired() {
			continue
		}
		grant := at.grant(tool.RepositoryGrant, fmt.Sprintf("SSH access key %q", key.Key.Label), key.Permission)
		grant.PrincipalKind, grant.ExpiresAt = model.KeyPrincipal, key.Key.expiresAt()
		grants = append(grants, grant)
	}
	return grants, warnIfUnavailable(ctx, err, "SSH access keys")
}

// lifetime is how long a key or a token works.
type lifetime struct {
	Created moment `json:"createdDate"`
	Days    int    `json:"expiryDays"`
}

// end is zero for never.
func (l lifetime) end() time.Time {
	if l.Days <= 0 || l.Created.IsZero() {
		return time.Time{}
	}
	return l.Created.AddDate(0, 0, l.Days)
}

func (l lifetime) expired() bool { return !l.end().IsZero() && l.end().Before(time.Now()) }

func (l lifetime) expiresAt() model.Date {
	if l.end().IsZero() {
		return ""
	}
	return model.FirstDayWithout(l.end())
}

// moment is a date-time text in the spec, and a count of milliseconds to working clients.
type moment struct{ time.Time }

func (m *moment) UnmarshalJSON(data []byte) error {
	if milliseconds, err := strconv.ParseInt(string(data), 10, 64); err == nil {
		m.Time = time.UnixMilli(milliseconds).UTC()
		return nil
	}
	return m.Time.UnmarshalJSON(data)
}

type accessToken struct {
	ID          string       `json:"id"`
	Name        string       `json:"name"`
	Permissions []permission `json:"permissions"`
	lifetime
}

func (t accessToken) identity() string { return t.ID }

// level is the lowest role that includes the token's permissions, or NoRole.
func (t accessToken) level() model.Role {
	highest := model.NoRole
	for _, observed := range t.Permissions {
		if observed.role() == model.NoRole {
			return model.NoRole
		}
		if observed.role().Above(highest) {
			highest = observed.role()
		}
	}
	return highest
}

func (s scope) tokensPath() string { return "/rest/access-tokens/latest" + s.path }

func (c *client) accessTokens(ctx context.Context, at place) (grants []tool.Grant, err error) {
	tokens, err := list[accessToken](ctx, c.site, at.tokensPath(), nil)
	for _, token := range slices.DeleteFunc(tokens, accessToken.expired) {
		if _, _, own := parseTokenName(token.Name); own && at.isProject() && token.robotRole() != model.NoRole {
			continue
		}
		grants = append(grants, tool.Grant{
			Kind: tool.RepositoryGrant, Subject: fmt.Sprintf("HTTP access token %q", token.Name), PrincipalKind: model.RobotPrincipal,
			Level: token.level(), ExpiresAt: token.expiresAt(), Detail: "access to " + at.name,
		})
	}
	return grants, warnIfUnavailable(ctx, err, "HTTP access tokens")
}
