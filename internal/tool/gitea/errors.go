package gitea

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func explainRefusal(err error) error {
	switch transport.Status(err) {
	case http.StatusUnauthorized:
		return fmt.Errorf("%w: %w", tool.ErrCredentials, err)
	case http.StatusForbidden:
		return fmt.Errorf("%w: %w; use the token of an active site administrator, with read and write on admin, organization, package, repository and user", tool.ErrCredentials, err)
	case http.StatusNotFound:
		return tool.WrongServer("no Gitea API is there: %w; set url to Gitea's own address", transport.Cause(err))
	}
	return err
}

func result[T any](value T, _ *sdk.Response, err error) (T, error) { return value, explain(err) }

func done(_ *sdk.Response, err error) error { return explain(err) }

type apiError struct {
	Message string   `json:"message"`
	URL     *string  `json:"url"`
	Errors  []string `json:"errors"`
}

// explain adds Gitea's own message, and marks what Gitea itself says is absent.
func explain(err error) error {
	answer, ok := errors.AsType[*transport.StatusError](err)
	if !ok {
		return transport.Cause(err)
	}
	var body apiError
	own := json.Unmarshal(answer.Body, &body) == nil && body.URL != nil
	if own {
		answer.Message = strings.Join(append([]string{body.Message}, body.Errors...), ": ")
	}
	// The former name of what has been deleted since gets plain text.
	own = own || strings.TrimSpace(string(answer.Body)) == "user does not exist"
	if (own && answer.Status == http.StatusNotFound) || newName(answer) != "" {
		return fmt.Errorf("%w: %w", tool.ErrNotFound, answer)
	}
	return answer
}

// newName reads the redirect from a former name, and is empty for any other answer. Gitea replaces the name's
// first occurrence in the path, which for one such as "er" lies in the route itself.
func newName(answer *transport.StatusError) string {
	for _, collection := range []string{"/api/v1/users/", "/api/v1/orgs/"} {
		base, below, found := strings.Cut(answer.Path, collection)
		if !found || answer.Status != http.StatusTemporaryRedirect {
			continue
		}
		former, _, _ := strings.Cut(below, "/")
		before, after, _ := strings.Cut(collection+below, former)
		target, _, _ := strings.Cut(answer.Header.Get("Location"), "?")
		rest, starts := strings.CutPrefix(target, base+before)
		if name, ends := strings.CutSuffix(rest, after); starts && ends && name != former && !strings.Contains(name, "/") {
			return name
		}
	}
	return ""
}

// isRefusal is an answer that no repeat changes: Gitea does not take the value.
func isRefusal(err error) bool {
	return tool.HasStatus(err, http.StatusBadRequest, http.StatusUnprocessableEntity)
}

// isSwitchedOff tells a feature that the server has disabled from a refusal of the caller, which has the same status.
func isSwitchedOff(err error, status int) bool {
	return tool.HasStatus(err, status) && strings.Contains(err.Error(), " disabled")
}

// explainCreation adds the way on. Gitea answers 422 for each of these causes.
func explainCreation(err error, source int64) error {
	switch {
	case !tool.HasStatus(err, http.StatusUnprocessableEntity):
		return explainPassword(err)
	case isUnknownSource(err):
		return unknownSource(source)
	case strings.Contains(err.Error(), "e-mail already in use"):
		return tool.BreaksRule(tool.FieldEmail, "another account has this address, perhaps as a further one: declare another, or map that account in usernames (%v)", err)
	}
	return err
}

// explainPassword reads a 400 as a password's fault. Gitea's word for a short one is "PasswordIsRequired".
func explainPassword(err error) error {
	if answer, ok := errors.AsType[*transport.StatusError](err); ok && answer.Status == http.StatusBadRequest {
		return tool.BreaksRule(tool.FieldPassword, "the password is too short (8 characters by default), too simple or known from a breach; choose another (%v)", answer)
	}
	return err
}
