package gitlab

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// GitLab's own not-found messages. An unknown route, or a proxy, has none of them.
const (
	noGroup     = "404 Group Not Found"
	noProject   = "404 Project Not Found"
	noUser      = "404 User Not Found"
	noMember    = "404 Member Not Found"
	noNamespace = "404 Namespace Not Found"
	noAttribute = "404 Custom Attribute Not Found"
	noShare     = "404 Group Link Not Found"
	noVariable  = "404 GroupVariable Not Found"
	noToken     = "404 group Access Token Not Found"
	unknownID   = "404 Could not find group access token with token_id: %d Not Found"
	noRecord    = "404 Not found"
)

// result unpacks a call of the library.
func result[T any](value T, response *sdk.Response, err error) (T, error) {
	return value, done(response, err)
}

// done unpacks a call of the library that returns no value, and adds GitLab's message to its error.
func done(response *sdk.Response, err error) error {
	if err == nil {
		return nil
	}
	if response != nil {
		call := transport.Call{Method: response.Request.Method, Path: response.Request.URL.Path}
		return &transport.FaultError{Call: call, Cause: fmt.Errorf("the answer is not GitLab's JSON: %w", err)}
	}
	if status, ok := errors.AsType[*transport.StatusError](err); ok {
		status.Message = messageOf(status.Body)
	}
	return transport.Cause(err)
}

// messageOf leaves out the field "error", which an unknown route has too. Such a body is quoted whole.
func messageOf(body []byte) string {
	var answer struct {
		Message json.RawMessage `json:"message"`
	}
	if json.Unmarshal(body, &answer) != nil || answer.Message == nil {
		return ""
	}
	return flatten(answer.Message)
}

// flatten words a message that is a text, a list of texts, or a map of fields to either.
func flatten(message json.RawMessage) string {
	var (
		text   string
		texts  []string
		fields map[string]json.RawMessage
	)
	if json.Unmarshal(message, &text) == nil {
		return text
	}
	if json.Unmarshal(message, &fields) == nil {
		for _, field := range slices.Sorted(maps.Keys(fields)) {
			texts = append(texts, field+": "+flatten(fields[field]))
		}
	} else if json.Unmarshal(message, &texts) != nil {
		return string(message)
	}
	return strings.Join(texts, "; ")
}

// absent reports whether err is a 404 with one of the messages.
func absent(err error, messages ...string) bool {
	status, ok := errors.AsType[*transport.StatusError](err)
	return ok && status.Status == http.StatusNotFound &&
		slices.ContainsFunc(messages, func(message string) bool { return strings.EqualFold(message, status.Message) })
}

func ignoreAbsent(err error, messages ...string) error {
	if absent(err, messages...) {
		return nil
	}
	return err
}

// rejected reports whether err is a 400 that has the phrase, in any case.
func rejected(err error, phrase string) bool {
	status, ok := errors.AsType[*transport.StatusError](err)
	return ok && status.Status == http.StatusBadRequest && strings.Contains(strings.ToLower(string(status.Body)), phrase)
}

// refused reports whether GitLab will not make the change, however often it is asked.
func refused(err error) bool {
	return tool.HasStatus(err, http.StatusBadRequest, http.StatusForbidden, http.StatusUnprocessableEntity)
}

// withheld reports whether a listing is not for this caller or this group. That of access tokens says so with 401.
func withheld(err error) bool {
	return tool.HasStatus(err, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound)
}

func weakToken(cause error) error {
	return fmt.Errorf("%w: %w: %s", tool.ErrCredentials, cause, neededRights)
}

func notGitLab(cause error) error {
	return tool.WrongServer(
		"the url does not lead to GitLab %s or later: %w", oldestSupported.Original(), cause)
}
