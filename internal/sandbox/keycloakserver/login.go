package keycloakserver

import (
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
)

// ErrRefused says that Keycloak showed its log-in form again: the user is disabled, or the credentials are wrong.
var ErrRefused = errors.New("the identity provider refused the log-in")

var loginForm = regexp.MustCompile(`<form[^>]* id="kc-form-login"[^>]* action="([^"]+)"`)

// LogIn opens an application's URL that leads to Keycloak, fills in the form there, and follows
// the redirects back. The browser needs a cookie jar without a Keycloak session.
func LogIn(browser *http.Client, startURL, username, password string) error {
	page, err := read(browser.Get(startURL))
	if err != nil {
		return err
	}
	form := loginForm.FindSubmatch(page.body)
	if form == nil {
		return fmt.Errorf("%s does not lead to Keycloak's log-in form:\n%s", startURL, page.body)
	}
	action := html.UnescapeString(string(form[1]))
	page, err = read(browser.PostForm(action, url.Values{"username": {username}, "password": {password}}))
	if loginForm.Match(page.body) {
		return ErrRefused
	}
	return err
}
