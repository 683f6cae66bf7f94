package gitlab

import (
	"context"
	"net/http"
	"slices"

	sdk "github.com/xanzy/go-gitlab"
)

// mark is a custom attribute of a user or a group, which only administrators see and change.
type mark string

const (
	// lockMark tells the provider's block from one made by hand.
	lockMark mark = "devops_locked"
	// retiredMark is on a group while it is retired but not archived: for the length of a change,
	// or on a server that cannot archive.
	retiredMark mark = "devops_retired"
)

func (m mark) among(attributes []*sdk.CustomAttribute) bool {
	return slices.ContainsFunc(attributes, func(attribute *sdk.CustomAttribute) bool { return attribute.Key == string(m) })
}

// setMark takes the route of the user or group.
func (c *client) setMark(ctx context.Context, principal string, m mark) error {
	return c.setAttribute(ctx, principal, m, "true")
}

func (c *client) setAttribute(ctx context.Context, principal string, key mark, value string) error {
	body := struct {
		Value string `json:"value"`
	}{value}
	return c.send(ctx, http.MethodPut, principal+"/custom_attributes/"+string(key), body)
}

func (c *client) clearMark(ctx context.Context, principal string, m mark) error {
	return ignoreAbsent(c.send(ctx, http.MethodDelete, principal+"/custom_attributes/"+string(m), nil), noRecord, noAttribute)
}
