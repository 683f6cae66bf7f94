package gitlab

import (
	"fmt"
	"net/url"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func forkGrant(fork repository, of place) tool.Grant {
	grant := tool.Grant{Kind: tool.Fork, Repository: of.repository, Detail: fmt.Sprintf("the fork %s of %s", fork.FullPath, of)}
	if owner := fork.FullPath.parent(); fork.Namespace.Kind == "user" {
		grant.Login = tool.Login(owner)
	} else {
		grant.Subject, grant.PrincipalKind = string(owner), model.GroupPrincipal
	}
	return grant
}

// moment is a date, or a time that starts with one.
type moment string

func (m moment) date() model.Date {
	date, _ := model.ParseDate(string(m[:min(len(m), len(time.DateOnly))]))
	return date
}

func (m moment) firstDayWithout() model.Date {
	end, err := time.Parse(time.RFC3339, string(m))
	if err != nil {
		return m.date()
	}
	return model.FirstDayWithout(end)
}

func (m moment) hasPassed() bool {
	end, err := time.Parse(time.RFC3339, string(m))
	return err == nil && end.Before(time.Now())
}

// invitation is a membership to be, which no member listing shows.
type invitation struct {
	Email string      `json:"invite_email"`
	Level accessLevel `json:"access_level"`
}

func (i invitation) grant(at place) (tool.Grant, bool) {
	return tool.Grant{
		Kind: tool.GroupGrant, PrincipalKind: model.UserPrincipal, Subject: i.Email, Detail: fmt.Sprintf("an open invitation to %s as %s", at, levelName(i.Level)),
	}, true
}

type deployToken struct {
	ID        int    `json:"id"`
	Name      string `json:"name"`
	Revoked   bool   `json:"revoked"`
	Expired   bool   `json:"expired"`
	ExpiresAt moment `json:"expires_at"`
}

func (t deployToken) grant(at place) (tool.Grant, bool) {
	return tool.Grant{
		Kind: tool.RepositoryGrant, PrincipalKind: model.KeyPrincipal, Subject: t.Name, ExpiresAt: t.ExpiresAt.firstDayWithout(), Detail: "a deploy token of " + at.String(),
	}, !t.Revoked && !t.Expired
}

type deployKey struct {
	ID        int    `json:"id"`
	Title     string `json:"title"`
	CanPush   bool   `json:"can_push"`
	ExpiresAt moment `json:"expires_at"`
}

func (k deployKey) grant(at place) (tool.Grant, bool) {
	level, verb := model.Viewer, "reads"
	if k.CanPush {
		level, verb = model.Developer, "pushes to"
	}
	return tool.Grant{
		Kind: tool.RepositoryGrant, PrincipalKind: model.KeyPrincipal, Subject: k.Title, Level: level, ExpiresAt: k.ExpiresAt.firstDayWithout(),
		Detail: fmt.Sprintf("a deploy key that %s %s", verb, at),
	}, !k.ExpiresAt.hasPassed()
}

type hook struct {
	ID  int    `json:"id"`
	URL string `json:"url"`
}

func (h hook) grant(at place) (tool.Grant, bool) { return outlet("a webhook", h.URL, at), true }

type mirror struct {
	ID      int    `json:"id"`
	URL     string `json:"url"`
	Enabled bool   `json:"enabled"`
}

func (m mirror) grant(at place) (tool.Grant, bool) {
	return outlet("a push mirror", m.URL, at), m.Enabled
}

// outlet names the host alone: the rest of such a URL often contains a secret.
func outlet(what, address string, at place) tool.Grant {
	host := "an address that cannot be read"
	if parsed, err := url.Parse(address); err == nil && parsed.Hostname() != "" {
		host = parsed.Hostname()
	}
	return tool.Grant{Kind: tool.Fork, PrincipalKind: model.KeyPrincipal, Subject: host, Detail: fmt.Sprintf("%s of %s", what, at)}
}
