package confluence

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// spaceID is a space's key in one spelling, for what the run remembers.
type spaceID string

func idOf(name tool.ProjectName) spaceID { return spaceID(strings.ToUpper(string(name))) }

type plainText struct {
	Value          string `json:"value"`
	Representation string `json:"representation"`
}

type description struct {
	Plain *plainText `json:"plain"`
}

// spaceDetails is what can be written.
type spaceDetails struct {
	Key         tool.ProjectName `json:"key"`
	Name        string           `json:"name"`
	Description description      `json:"description"`
}

func detailsOf(key tool.ProjectName, spec tool.ProjectSpec) spaceDetails {
	return spaceDetails{Key: key, Name: spec.Title, Description: description{Plain: &plainText{Value: spec.Description, Representation: "plain"}}}
}

type space struct {
	spaceDetails
	Number   json.Number `json:"id"`
	Status   spaceStatus `json:"status"`
	Created  string      `json:"creationDate"`
	Homepage *content    `json:"homepage"`
}

func (s space) identity() string { return string(s.Key) }

// description is nil if the server does not show it.
func (s space) description() *string {
	if s.Description.Plain == nil {
		return nil
	}
	return &s.Description.Plain.Value
}

func (s space) shownDetailsDiffer(spec tool.ProjectSpec) bool {
	return !model.SameText(s.Name, spec.Title) || (s.description() != nil && !model.SameText(*s.description(), spec.Description))
}

// created is in UTC, because the server writes times in its own zone. It is empty where the server does not tell.
func (s space) created() string {
	moment, err := time.Parse(time.RFC3339, s.Created)
	if err != nil {
		return ""
	}
	return moment.UTC().Format(time.RFC3339)
}

// knownSpace is the space as this run last read it. Older versions leave out the status.
func (c *client) knownSpace(ctx context.Context, name tool.ProjectName) (space, error) {
	return c.spaces.At(idOf(name)).Get(func() (space, error) { return c.getSpace(ctx, name, "description.plain") })
}

// forgetSpace follows a write to the space itself.
func (c *client) forgetSpace(name tool.ProjectName) {
	c.spaces.At(idOf(name)).Forget()
	c.grants.At(idOf(name)).Forget()
}

func (c *client) getSpace(ctx context.Context, name tool.ProjectName, expand string) (space, error) {
	query := url.Values{}
	if expand != "" {
		query.Set("expand", expand)
	}
	found, err := rest.Get[space](ctx, c.api, rest.Path("/space/%s", name), query)
	if err == nil && !found.Key.Is(name) {
		return space{}, fmt.Errorf("space %s: %w", name, errForeign)
	}
	return found, c.provenAbsent(ctx, name, err)
}

// readSpace reads a space with its description, and with its status, which older versions show only in a search.
// It reads afresh, because a deletion runs in the background and can end at any time.
func (c *client) readSpace(ctx context.Context, name tool.ProjectName) (space, error) {
	c.spaces.At(idOf(name)).Forget()
	found, err := c.knownSpace(ctx, name)
	if err != nil || found.Status != "" {
		return found, err
	}
	matches, err := list[space](ctx, c.api, "/space", url.Values{"spaceKey": {string(found.Key)}, "status": {string(archived)}})
	if err != nil {
		return space{}, err
	}
	found.Status = live
	if slices.ContainsFunc(matches, func(match space) bool { return match.Key.Is(name) }) {
		found.Status = archived
	}
	c.spaces.At(idOf(name)).Update(func(known space) space {
		known.Status = found.Status
		return known
	})
	return found, nil
}

// readSpaceAndGrants prefers the space's own error: that of its permissions can be a 500 for a missing space.
func (c *client) readSpaceAndGrants(ctx context.Context, name tool.ProjectName) (found space, grants spaceGrants, err error) {
	defer c.statusLocks.Lock(idOf(name))()
	err = tool.Together(
		func() (err error) { found, err = c.readSpace(ctx, name); return err },
		func() (err error) { grants, err = c.sharedGrants(ctx, name); return err },
	)
	// A deletion under way can end between the two reads.
	return found, grants, c.provenAbsent(ctx, name, err)
}
