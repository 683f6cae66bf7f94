package gitlabsim

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const maxTokenDays = 365

// accessToken belongs to a group or a project, and acts as a bot of its own.
type accessToken struct {
	id        int
	source    *node
	bot       *user
	name      string
	scopes    []string
	expiresAt string
	secret    string
	revoked   bool
}

type tokenView struct {
	ID        int      `json:"id"`
	Name      string   `json:"name"`
	UserID    int      `json:"user_id"`
	Scopes    []string `json:"scopes"`
	Level     level    `json:"access_level"`
	Active    bool     `json:"active"`
	Revoked   bool     `json:"revoked"`
	ExpiresAt string   `json:"expires_at"`
	Secret    string   `json:"token,omitempty"`
}

func (t *accessToken) active() bool { return !t.revoked && t.expiresAt > today() }

func (t *accessToken) allows(scopes ...string) bool {
	return t.active() && t.bot.State == Active && slices.ContainsFunc(scopes, func(scope string) bool { return slices.Contains(t.scopes, scope) })
}

func (t *accessToken) view() tokenView {
	return tokenView{
		ID: t.id, Name: t.name, UserID: t.bot.ID, Scopes: t.scopes, Level: t.source.level(t.bot),
		Active: t.active(), Revoked: t.revoked, ExpiresAt: t.expiresAt,
	}
}

func (t *accessToken) viewWithSecret() tokenView {
	view := t.view()
	view.Secret = t.secret
	return view
}

func (s *Server) tokensOf(n *node) []*accessToken {
	return filter(s.tokens, func(t *accessToken) bool { return t.source == n && n.members[t.bot.ID] != nil })
}

func inDays(days int) string { return time.Now().UTC().AddDate(0, 0, days).Format(time.DateOnly) }

func latestExpiry() string { return inDays(maxTokenDays) }

// checkExpiry follows app/models/personal_access_token.rb and its EE part, which each name their own limit.
// How the field is named in the sentence is unverified.
func (s *Server) checkExpiry(date string) (faults []string) {
	for _, days := range []int{maxTokenDays, s.options.MaxTokenDays} {
		if days > 0 && date > inDays(days) {
			faults = append(faults, "Expiration date must be before "+inDays(days))
		}
	}
	return faults
}

func (s *Server) addToken(token accessToken) *accessToken {
	token.id, token.secret = s.nextItem(), "glpat-"+rand.Text()
	s.tokens = append(s.tokens, &token)
	return &token
}

// addBotToken follows app/services/resource_access_tokens/create_service.rb. The bot's maker is set in users/build_service.rb.
func (s *Server) addBotToken(n *node, maker *user, name string, l level, scopes []string, expiresAt string) *accessToken {
	username := fmt.Sprintf("%x", rand.Text()[:16])
	if kind := "group"; !s.options.OpaqueBotNames {
		if n.project {
			kind = "project"
		}
		username = fmt.Sprintf("%s_%d_bot_%s", kind, n.id, username)
	}
	bot := s.addUser(username, username+"@noreply.example.com", name)
	bot.Bot, bot.tokenBot, bot.maker = true, true, maker
	n.setMember(bot, l)
	return s.addToken(accessToken{source: n, bot: bot, name: name, scopes: scopes, expiresAt: cmp.Or(expiresAt, latestExpiry())})
}

func (s *Server) createToken(c *call, n *node) answer {
	scopes := c.texts("scopes")
	switch {
	case len(scopes) == 0:
		return invalid("scopes is missing")
	case !c.has("expires_at") && !s.since("18.6"):
		// lib/api/resource_access_tokens.rb. The release that made it optional is unverified.
		return invalid("expires_at is missing")
	case s.options.NoRegistry && slices.ContainsFunc(scopes, func(scope string) bool { return strings.HasSuffix(scope, "_registry") }):
		return invalid("scopes does not have a valid value")
	case s.frozen(n):
		return refuse(http.StatusBadRequest, "400 Bad request - User does not have permission to create group access token")
	}
	if faults := s.checkExpiry(cmp.Or(c.text("expires_at"), latestExpiry())); len(faults) > 0 {
		return refuse(http.StatusBadRequest, "400 Bad request - "+strings.Join(faults, " and "))
	}
	return created(s.addBotToken(n, s.root, c.text("name"), cmp.Or(level(c.number("access_level")), maintainer), scopes, c.text("expires_at")).viewWithSecret())
}

func (s *Server) listTokens(c *call, n *node) answer {
	if !s.actsAsAdmin() && n.level(s.root) < owner {
		return refuse(http.StatusUnauthorized, "401 Unauthorized")
	}
	return paged(s, c, s.tokensOf(n), (*accessToken).view)
}

func (s *Server) listPersonalTokens(c *call) answer {
	return paged(s, c, filter(s.tokens, func(t *accessToken) bool {
		return t.bot.ID == c.number("user_id") && (c.text("state") != "active" || t.active())
	}), (*accessToken).view)
}

func (s *Server) withToken(handle func(*accessToken) answer) nodeHandler {
	return func(c *call, n *node) answer {
		for _, t := range s.tokensOf(n) {
			if t.id == atoi(c.PathValue("token")) {
				return handle(t)
			}
		}
		if !s.since("18.0") {
			// The release that reworded this is unverified.
			return notFound("Could not find group access token with token_id: " + c.PathValue("token"))
		}
		return notFound("group Access Token")
	}
}

// revokeToken keeps the bot from 17.9 on: doc/user/group/settings/group_access_tokens.md.
func (s *Server) revokeToken(t *accessToken) answer {
	t.revoked = true
	if !s.since("17.9") {
		s.later(func() { s.dropUser(t.bot) })
	}
	return noContent()
}

func (s *Server) rotateToken(t *accessToken) answer {
	next := s.addToken(*t)
	t.revoked = true
	return ok(next.viewWithSecret())
}
