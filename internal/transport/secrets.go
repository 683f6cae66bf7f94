package transport

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"html"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

type secretsKey struct{}

// WithSecret keeps secret out of the errors of requests made with the context,
// even where the server echoes it.
func WithSecret(ctx context.Context, secret string) context.Context {
	return context.WithValue(ctx, secretsKey{}, append(slices.Clone(secretsOf(ctx)), secret))
}

func secretsOf(ctx context.Context) []string {
	secrets, _ := ctx.Value(secretsKey{}).([]string)
	return secrets
}

type basicKey struct{}

// WithBasic sends a bearer token as that user's password, for a route that takes only Basic authentication.
func WithBasic(ctx context.Context, username string) context.Context {
	return context.WithValue(ctx, basicKey{}, username)
}

func (c Credentials) header(ctx context.Context) string {
	if username, basic := ctx.Value(basicKey{}).(string); basic && c.Username == "" {
		c.Username = username
	}
	if c.Username == "" {
		return "Bearer " + c.Token
	}
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(c.Username+":"+cmp.Or(c.Password, c.Token)))
}

func (c Credentials) secrets(ctx context.Context) []string {
	_, encoded, _ := strings.Cut(c.header(ctx), " ")
	return append([]string{encoded, c.Password, c.Token}, secretsOf(ctx)...)
}

// shortestSecret is the least that is redacted. Replacing a shorter text would garble
// the tool's message and give the secret away.
const shortestSecret = 6

func newRedactor(secrets []string) *strings.Replacer {
	var forms []string
	for _, secret := range secrets {
		if len(secret) >= shortestSecret {
			forms = append(forms, echoesOf(secret)...)
		}
	}
	// Longest first, or a secret that starts with another one would keep its end.
	slices.SortFunc(forms, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, form := range forms {
		pairs = append(pairs, form, "[redacted]")
	}
	return strings.NewReplacer(pairs...)
}

// echoesOf lists the ways in which a URL, a page or a JSON document spells a text.
func echoesOf(secret string) []string {
	unquote := func(quoted string) string { return quoted[1 : len(quoted)-1] }
	inJSON, _ := json.Marshal(secret) //nolint:errchkjson // A string always encodes.
	escaped := unquote(strconv.Quote(secret))
	return []string{
		secret, url.QueryEscape(secret), url.PathEscape(secret), html.EscapeString(secret),
		unquote(string(inJSON)), escaped, strings.ReplaceAll(escaped, "/", `\/`),
	}
}

// redactedError is an error whose text has no secrets.
type redactedError struct {
	cause error
	text  string
}

func (e redactedError) Error() string { return e.text }
func (e redactedError) Unwrap() error { return e.cause }
