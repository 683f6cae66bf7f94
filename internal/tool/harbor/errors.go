package harbor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/project"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// errorCode is Harbor's own word for a refusal. A proxy's answer has none.
type errorCode string

const (
	codeBadRequest   errorCode = "BAD_REQUEST"
	codeUnauthorized errorCode = "UNAUTHORIZED"
	codeForbidden    errorCode = "FORBIDDEN"
	codeDenied       errorCode = "DENIED"
	codeNotFound     errorCode = "NOT_FOUND"
	codeConflict     errorCode = "CONFLICT"
	codePrecondition errorCode = "PRECONDITION"
	codeUnknown      errorCode = "UNKNOWN"
)

// beyondOwnRights is in the refusal that a robot gets for handing out a right that it lacks.
const beyondOwnRights = "permission scope"

const anonymousAdvice = "check the credentials, and that no other client logs in under that name with a wrong password, " +
	"which shuts the name out for a moment"

var errAnonymous = errors.New("the request was treated as anonymous: " + anonymousAdvice)

var waysOn = map[errorCode]string{
	codeUnauthorized: anonymousAdvice,
	codeForbidden:    "use a system administrator, or a robot with the rights that the Harbor guide lists",
	codeDenied:       "if Harbor is in read-only mode, switch that off",
}

type refusalError struct {
	answer *transport.StatusError
	code   errorCode
}

func (e *refusalError) Unwrap() error { return e.answer }

func (e *refusalError) Error() string {
	code := e.code
	if code == codeDenied && strings.Contains(e.answer.Message, beyondOwnRights) {
		code = codeForbidden
	}
	if wayOn := waysOn[code]; wayOn != "" {
		return e.answer.Error() + " (" + wayOn + ")"
	}
	return e.answer.Error()
}

func explain(answer *transport.StatusError) error {
	refusal := &refusalError{answer: answer}
	var body models.Errors
	if json.Unmarshal(answer.Body, &body) == nil && len(body.Errors) > 0 && body.Errors[0] != nil {
		refusal.code, answer.Message = errorCode(body.Errors[0].Code), body.Errors[0].Message
	}
	// An answer to HEAD has no body. Only its type tells Harbor's 404 from a proxy's.
	if answer.Method == http.MethodHead && answer.Status == http.StatusNotFound &&
		strings.HasPrefix(answer.Header.Get("Content-Type"), "application/json") {
		refusal.code = codeNotFound
	}
	return refusal
}

func refused(err error, code errorCode) bool {
	refusal, ok := errors.AsType[*refusalError](err)
	return ok && refusal.code == code
}

// unlessForbidden is for a read that the provider can do without.
func unlessForbidden(err error) error {
	if refused(err, codeForbidden) {
		return nil
	}
	return err
}

// refusedSaying is for the refusals that only their text tells apart.
func refusedSaying(err error, code errorCode, text string) bool {
	refusal, ok := errors.AsType[*refusalError](err)
	return ok && refusal.code == code && strings.Contains(refusal.answer.Message, text)
}

func missingProject(name string) error { return fmt.Errorf("project %s: %w", name, tool.ErrNotFound) }

// inProject makes a call whose 404 can only mean the project, and returns ErrNotFound if that is missing.
func inProject[T any](ctx context.Context, c *client, name string, call func() (T, error)) (result T, err error) {
	// No project has such a name, and ".." must not reach a path.
	if checkProjectName(name) != nil {
		return result, missingProject(name)
	}
	result, err = call()
	// Robots, and on some versions everyone, get 403 for a missing project.
	if refused(err, codeForbidden) {
		if absence := c.requireProject(ctx, name); absence != nil {
			return result, absence
		}
	}
	if refused(err, codeNotFound) {
		return result, fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	}
	return result, err
}

// requireProject uses the one route that tells every caller whether a project exists.
func (c *client) requireProject(ctx context.Context, name string) error {
	_, err := c.api.projects.HeadProject(ctx, &project.HeadProjectParams{ProjectName: name})
	if refused(err, codeNotFound) {
		return missingProject(name)
	}
	return err
}
