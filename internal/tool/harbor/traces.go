package harbor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	openSession = "a web session that is open, which Harbor cannot end and which lasts while it is used: " +
		"without memberships it opens no project; a registry token lapses by itself, after 30 minutes by default"
	// Harbor stores the IDs of a person's groups in the session, and never looks them up again.
	openSessionWithGroups = "a web session that is open, which lasts while it is used and keeps the roles of the groups " +
		"that they were in when they logged in: delete the session in Harbor's Redis, or delete those groups under " +
		"Administration > Groups and apply again; a registry token lapses by itself, after 30 minutes by default"
	cliSecret = "their CLI secret, until the identity provider refuses to renew their token: end their sessions there"
)

func (c *client) ResidualAccess(ctx context.Context, account tool.Account) ([]string, error) {
	id, err := userID(account)
	if err != nil {
		return nil, err
	}
	ways := []string{openSession}
	if groupTypes[c.authMode] != 0 {
		ways = []string{openSessionWithGroups}
	}
	if c.authMode == oidcAuth {
		ways = append(ways, cliSecret)
	}
	robots, err := c.allRobots(ctx)
	for _, r := range madeBy(robots, madeByUser, id) {
		if whyShutOut(r) == "" {
			ways = append(ways, fmt.Sprintf("the robot %s, whose secret they may know: delete it in Harbor, or give it a new secret", r.Name))
		}
	}
	return ways, err
}

// allRobots takes a request for each project, once in a run: Harbor has no list of them all.
func (c *client) allRobots(ctx context.Context) ([]*models.Robot, error) {
	projects, err := c.projects.List(ctx)
	if err != nil {
		return nil, err
	}
	places := []int64{wholeSystem}
	for _, name := range slices.Sorted(maps.Keys(projects)) {
		places = append(places, projectID(projects[name]))
	}
	return tool.Gather(places, func(id int64) ([]*models.Robot, error) { return c.visibleRobots(ctx, id) })
}

// madeBy includes the robots that those robots have made.
func madeBy(robots []*models.Robot, kind string, creator int64) (made []*models.Robot) {
	for _, r := range robots {
		// A robot is younger than one that made it, which also ends the descent.
		if r.CreatorType == kind && r.CreatorRef == creator && (kind == madeByUser || r.ID > creator) {
			made = append(append(made, r), madeBy(robots, madeByRobot, r.ID)...)
		}
	}
	return made
}
