package harbor

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const robotMarkPrefix = "Managed by terraform-provider-devops: "

var robotMarkPattern = regexp.MustCompile(robotMarkPrefix + `(viewer|developer)(?:, secret ([0-9a-z-]+)(?:@` + sealPattern + `)?)?`)

// robotMark is the description of one of the provider's robots. It ends like "developer, secret 2027-03-31-k4qzt7ab@tq1abc".
type robotMark struct {
	role model.Role
	// stamp is empty while the secret is being replaced.
	stamp tool.Stamp
	// seal is zero on a robot that the provider may create, but not update.
	seal seal
}

func parseRobotMark(description string) (mark robotMark, own bool) {
	parts := robotMarkPattern.FindStringSubmatch(description)
	if parts == nil {
		return mark, false
	}
	mark = robotMark{role: model.Role(parts[1]), stamp: tool.FindStamp(parts[2])}
	if mark.stamp != "" && parts[3] != "" {
		mark.seal = parseSeal(parts[3])
	}
	return mark, true
}

func (m robotMark) String() string {
	text := robotMarkPrefix + string(m.role)
	if m.stamp == "" {
		return text
	}
	if text += ", secret " + string(m.stamp); m.seal.IsZero() {
		return text
	}
	return text + "@" + m.seal.String()
}

// holdsOn reports whether the robot is as it was when the mark was written.
func (m robotMark) holdsOn(r *models.Robot) bool {
	switch {
	case m.stamp == "":
		return true
	case m.seal.IsZero():
		return seal{time.Time(r.CreationTime)}.holdsAt(r.UpdateTime)
	}
	return m.seal.holdsAt(r.UpdateTime)
}

// ownRobot is a project's robot that the provider made.
type ownRobot struct {
	*models.Robot
	name model.RobotName
	mark robotMark
	// changedByHand tells that it may have a secret that someone else chose. Harbor does not say what was changed.
	changedByHand bool
}

// stamps has the empty stamp after a change by hand, and none after a rotation that was cut short.
func (r ownRobot) stamps() []tool.Stamp {
	switch {
	case r.changedByHand:
		return []tool.Stamp{""}
	case r.mark.stamp == "":
		return nil
	}
	return []tool.Stamp{r.mark.stamp}
}

// shortName takes the part of a robot's login after the project. The prefix can be configured, and may hold a plus too.
func shortName(r *models.Robot) string { return r.Name[strings.LastIndex(r.Name, "+")+1:] }

// asOwn returns nil for a robot that is not the provider's. One whose mark was edited away is still known if it has
// just the rights that the provider gives, and the provider's own robot made it.
func (c *client) asOwn(ctx context.Context, r *models.Robot, project string) (*ownRobot, error) {
	name, isOurs := robotNameOf(r)
	if !isOurs {
		return nil, nil
	}
	if mark, marked := parseRobotMark(r.Description); marked {
		return &ownRobot{Robot: r, name: name, mark: mark, changedByHand: !mark.holdsOn(r)}, nil
	}
	role := model.Viewer
	if hasRightsOf(r, project, model.Developer, false) {
		role = model.Developer
	}
	if !hasRightsOf(r, project, role, false) {
		return nil, nil
	}
	if madeBySelf, err := c.isMadeBySelf(ctx, r); !madeBySelf {
		return nil, err
	}
	return &ownRobot{Robot: r, name: name, mark: robotMark{role: role}, changedByHand: true}, nil
}

// robotNameOf reports whether the robot has a name that the provider could have given.
func robotNameOf(r *models.Robot) (model.RobotName, bool) {
	name, err := model.ParseRobotName(shortName(r))
	return name, err == nil
}

// isMadeBySelf goes by the creator that Harbor records, which nobody can edit. It is false for a provisioning account
// that is a person, who may have made the robot in the portal, and for a robot that may not look up its own ID.
func (c *client) isMadeBySelf(ctx context.Context, r *models.Robot) (bool, error) {
	if !c.isRobot() || r.CreatorType != madeByRobot {
		return false, nil
	}
	systemRobots, err := c.robotAccounts(ctx, wholeSystem)
	isSelf := func(maker *models.Robot) bool { return maker.ID == r.CreatorRef && maker.Name == c.username }
	return slices.ContainsFunc(systemRobots, isSelf), unlessForbidden(err)
}
