package jira

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// fewSeats is more than the accounts that one run makes or unlocks at a time.
const fewSeats = 64

var errLicenceFull = errors.New("the licence is full: lock an account that is no longer needed, or add seats")

type application struct {
	Key            string   `json:"key"`
	Groups         []string `json:"groups"`
	DefaultGroups  []string `json:"defaultGroups"`
	IsPlatform     bool     `json:"platform"`
	IsDefault      bool     `json:"selectedByDefault"`
	RemainingSeats int      `json:"remainingSeats"`
	Unlimited      bool     `json:"hasUnlimitedSeats"`
}

func (c *client) applications(ctx context.Context) ([]application, error) {
	return rest.Get[[]application](ctx, c.api, "/applicationrole", nil)
}

// seatChoice picks the applications in which an account takes a seat.
type seatChoice func([]application) ([]application, error)

func forNewUsers(applications []application) ([]application, error) {
	if len(applications) > 1 {
		applications = slices.DeleteFunc(applications, func(a application) bool { return !a.IsDefault })
	}
	if len(applications) == 0 {
		return nil, errors.New("new accounts could not log in: make an application the default for new users under Application access")
	}
	return applications, nil
}

// seatsOf is where a member of the groups takes a seat. Any other application includes Jira Core.
func seatsOf(groups []string, applications []application) []application {
	seats := slices.DeleteFunc(slices.Clone(applications), func(a application) bool { return len(among(groups, a.Groups)) == 0 })
	if len(seats) > 1 {
		return slices.DeleteFunc(seats, func(a application) bool { return a.IsPlatform })
	}
	return seats
}

// reserveSeat returns the chosen applications if each has a free seat. While many are free it counts down from
// one read. Jira may not refuse the one seat too many, so the last seats are read afresh and taken one at a time,
// each until release.
func (c *client) reserveSeat(ctx context.Context, choose seatChoice) (keys []string, release func(), err error) {
	applications, err := c.licence.Get(func() ([]application, error) { return c.applications(ctx) })
	if err != nil {
		return nil, nil, err
	}
	c.licence.Update(withOneSeatTaken)
	// An error may come from the countdown, so only the fresh read below reports one.
	if keys, free, err := freeSeats(applications, choose); err == nil && free > fewSeats {
		return keys, func() {}, nil
	}
	c.lastSeats.Lock()
	if applications, err = c.applications(ctx); err == nil {
		keys, _, err = freeSeats(applications, choose)
	}
	if err != nil {
		c.lastSeats.Unlock()
		return nil, nil, err
	}
	return keys, c.lastSeats.Unlock, nil
}

// withOneSeatTaken counts against every application, which errs towards reading afresh.
func withOneSeatTaken(applications []application) []application {
	return tool.Map(applications, func(a application) application {
		a.RemainingSeats--
		return a
	})
}

func freeSeats(applications []application, choose seatChoice) (keys []string, free int, err error) {
	applications, err = choose(slices.Clone(applications))
	if err != nil {
		return nil, 0, err
	}
	free = math.MaxInt
	for _, a := range applications {
		keys = append(keys, a.Key)
		if !a.Unlimited {
			free = min(free, a.RemainingSeats)
		}
		if free <= 0 {
			return nil, 0, fmt.Errorf("%s: %w", a.Key, errLicenceFull)
		}
	}
	return keys, free, nil
}
