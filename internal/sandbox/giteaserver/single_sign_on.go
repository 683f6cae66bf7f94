package giteaserver

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/keycloakserver"
)

// SingleSignOn is an OpenID Connect authentication source.
type SingleSignOn struct {
	SourceID int64

	server *Server
	// startURL is behind the source's button on the log-in page.
	startURL string
}

// AddKeycloak makes the realm an authentication source. Flags are further ones of "gitea admin auth add-oauth".
func (s *Server) AddKeycloak(ctx context.Context, realm *keycloakserver.Realm, flags ...string) (SingleSignOn, error) {
	name := "keycloak-" + rand.Text()
	startURL := s.URL + "/user/oauth2/" + name
	client, err := realm.AddClient(startURL + "/callback")
	if err != nil {
		return SingleSignOn{}, err
	}
	_, err = s.run(ctx, append([]string{
		"admin", "auth", "add-oauth", "--name", name, "--provider", "openidConnect",
		"--key", client.ID, "--secret", client.Secret, "--auto-discover-url", client.DiscoveryURL,
	}, flags...)...)
	if err != nil {
		return SingleSignOn{}, err
	}
	id, err := s.sourceID(ctx, name)
	return SingleSignOn{SourceID: id, server: s, startURL: startURL}, err
}

// LogIn logs in with a new Browser, by the person's credentials in Keycloak. If Keycloak refuses them, the error is
// keycloakserver.ErrRefused. Whether Gitea has let the person in is for SignedInAs and AsksToRegister to tell.
func (s SingleSignOn) LogIn(username, password string) (Browser, error) {
	browser := Browser{server: s.server, client: &http.Client{Jar: must(cookiejar.New(nil))}}
	return browser, keycloakserver.LogIn(browser.client, s.startURL, username, password)
}

const registrationForm = "/user/link_account_signup"

// AsksToRegister reports whether Gitea shows its first-log-in page, because no account has the person's external ID.
func (b Browser) AsksToRegister() bool {
	return strings.Contains(b.Open("/user/link_account"), `action="`+registrationForm+`"`)
}

// Register fills in the first-log-in page, on which people choose any username and e-mail address.
func (b Browser) Register(username, email string) error {
	if !b.AsksToRegister() {
		return errors.New("gitea does not show its first-log-in page")
	}
	page := b.Submit(registrationForm, url.Values{"user_name": {username}, "email": {email}})
	if b.SignedInAs() == "" {
		// For a name or an e-mail address that is taken, Gitea shows no error, and asks for that account's password.
		return fmt.Errorf("gitea did not register %s: %s", username, cmp.Or(firstMatch(shownError, page), "it is taken"))
	}
	return nil
}

// SignedInAs returns the username of the session's account. It is empty if there is no session,
// or if the session no longer opens the account's settings, as after a lock.
func (b Browser) SignedInAs() string { return firstMatch(ownUsername, b.Open("/user/settings")) }

// NewToken makes an access token on the settings page, which needs no password.
func (b Browser) NewToken(scopes ...string) (string, error) {
	page := b.Submit("/user/settings/applications", url.Values{"name": {rand.Text()}, "scope-chosen": scopes})
	token := firstMatch(shownToken, page)
	if token == "" {
		return "", fmt.Errorf("gitea shows no new token: %s", firstMatch(shownError, page))
	}
	return token, nil
}

var (
	ownUsername = regexp.MustCompile(`<input id="username" name="name" value="([^"]+)"`)
	shownToken  = regexp.MustCompile(`flash-info">\s*<p>([0-9a-f]{40})</p>`)
	shownError  = regexp.MustCompile(`flash-error">\s*<p>(.*)</p>`)
)

func firstMatch(pattern *regexp.Regexp, page string) string {
	match := pattern.FindStringSubmatch(page)
	if match == nil {
		return ""
	}
	return html.UnescapeString(match[1])
}
