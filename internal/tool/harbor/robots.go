package harbor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-openapi/strfmt"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/robot"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) CheckRobot(spec tool.RobotSpec) error {
	switch login := spell(spec.Project) + "+" + string(spec.Name); {
	case len(login) > maxNameBytes:
		return tool.BreaksRule(tool.FieldRobotName, "the names of a project and its robot together have fewer than %d characters", maxNameBytes)
	case spec.Secret.Secret != "" && !isStrong(spec.Secret.Secret):
		return tool.BreaksRule(tool.FieldSecret, "a secret has %s", strengthRule)
	}
	return nil
}

func (c *client) Robots(ctx context.Context, project tool.ProjectName) ([]tool.Robot, error) {
	p, err := c.knownProject(ctx, spell(project))
	if err != nil {
		return nil, err
	}
	own, err := c.ownRobots(ctx, p)
	if refused(err, codeForbidden) {
		return nil, fmt.Errorf(`%w: the provider's robot lacks the right "Robot: list" on all projects`, tool.ErrUnsupported)
	}
	if err != nil || len(own) == 0 {
		return nil, err
	}
	state, err := c.readRetirement(ctx, p)
	return tool.Map(own, func(r *ownRobot) tool.Robot {
		listed := tool.Robot{
			Name:      r.name,
			Login:     tool.Login(r.Name),
			Disabled:  whyShutOut(r.Robot),
			Stamps:    r.stamps(),
			ExpiresAt: expiryOf(r.Robot),
		}
		if hasRightsOf(r.Robot, p.Name, r.mark.role, state.retired()) {
			listed.Role = r.mark.role
		}
		return listed
	}), err
}

func (c *client) ownRobots(ctx context.Context, p *models.Project) ([]*ownRobot, error) {
	all, err := c.robotAccounts(ctx, projectID(p))
	if err != nil {
		return nil, err
	}
	own, err := tool.Each(all, func(r *models.Robot) (*ownRobot, error) { return c.asOwn(ctx, r, p.Name) })
	return tool.Without(own, []*ownRobot{nil}), err
}

// robotToWrite reads afresh, and returns nil if no robot has the name.
func (c *client) robotToWrite(ctx context.Context, p *models.Project, name model.RobotName) (*models.Robot, error) {
	c.robots.At(projectID(p)).Forget()
	all, err := c.robotAccounts(ctx, projectID(p))
	position := slices.IndexFunc(all, func(r *models.Robot) bool { return shortName(r) == string(name) })
	if position < 0 {
		return nil, err
	}
	own, err := c.asOwn(ctx, all[position], p.Name)
	if err != nil {
		return nil, err
	}
	if own == nil {
		return nil, fmt.Errorf("%w: the provider did not make the robot %s: delete it in Harbor, or choose another name", tool.ErrNameTaken, all[position].Name)
	}
	return all[position], nil
}

// IssueRobot takes the old stamp off first, and puts the new one on last, together with the rights. So a rotation
// that was cut short shows, and the old secret never gains anything.
func (c *client) IssueRobot(ctx context.Context, spec tool.RobotSpec) (tool.Credential, error) {
	p, err := c.knownProject(ctx, spell(spec.Project))
	if err != nil {
		return tool.Credential{}, err
	}
	defer c.robots.At(projectID(p)).Forget()
	state, err := c.readRetirement(ctx, p)
	if err != nil {
		return tool.Credential{}, err
	}
	r, err := c.unstampRobot(ctx, p, spec)
	if err == nil && r == nil {
		r, err = c.createRobot(ctx, spec, state.retired())
	}
	if err != nil {
		return tool.Credential{}, err
	}
	secret := cmp.Or(spec.Secret.Secret, r.Secret, tool.RandomPassword())
	pickedByHarbor := secret == r.Secret
	if !pickedByHarbor {
		_, err := c.api.robots.RefreshSec(transport.WithSecret(ctx, secret), &robot.RefreshSecParams{RobotID: r.ID, RobotSec: &models.RobotSec{Secret: secret}})
		if err != nil {
			return tool.Credential{}, err
		}
	}
	wanted := models.Robot{
		ID:          r.ID,
		Name:        r.Name,
		Permissions: permissionsFor(p.Name, accessOf(r, p.Name, spec.Role).rights(state.retired())),
		Duration:    new(daysUntil(time.Time(r.CreationTime), spec.ExpiresAt)),
	}
	// Where updating is forbidden, a new robot is complete but for the seal.
	if err := c.sealRobot(ctx, wanted, robotMark{role: spec.Role, stamp: spec.Stamp}); err != nil && (!pickedByHarbor || !refused(err, codeForbidden)) {
		return tool.Credential{}, err
	}
	return tool.Credential{Login: tool.Login(r.Name), Secret: tool.Password{Secret: secret}}, nil
}

// unstampRobot returns nil if the robot has to be created. Harbor offers a robot no right to update
// another, though "project update" on all projects works as one. Without it the robot is replaced.
func (c *client) unstampRobot(ctx context.Context, p *models.Project, spec tool.RobotSpec) (*models.Robot, error) {
	r, err := c.robotToWrite(ctx, p, spec.Name)
	if r == nil {
		return nil, err
	}
	err = c.putRobot(ctx, *r, robotMark{role: spec.Role}.String())
	if refused(err, codeForbidden) && spec.Secret.Secret == "" {
		return nil, c.deleteRobotAccount(ctx, r)
	}
	return r, err
}

// createRobot leaves out the rights on artifacts if the provider's own robot lacks them, and so cannot hand them out.
func (c *client) createRobot(ctx context.Context, spec tool.RobotSpec, retired bool) (*models.Robot, error) {
	r, err := c.postRobot(ctx, spec, robotAccess{role: spec.Role, readsArtifacts: true}.rights(retired))
	if refusedSaying(err, codeDenied, beyondOwnRights) {
		return c.postRobot(ctx, spec, robotAccess{role: spec.Role}.rights(retired))
	}
	return r, err
}

// postRobot returns the robot with the secret that Harbor picked: it ignores one that is sent.
func (c *client) postRobot(ctx context.Context, spec tool.RobotSpec, rights []string) (*models.Robot, error) {
	mark := robotMark{role: spec.Role}
	if spec.Secret.Secret == "" {
		mark.stamp = spec.Stamp
	}
	permissions := permissionsFor(spell(spec.Project), rights)
	answer, err := c.api.robots.CreateRobot(ctx, &robot.CreateRobotParams{Robot: &models.RobotCreate{
		Name:        string(spec.Name),
		Level:       projectLevel,
		Description: mark.String(),
		Permissions: permissions,
		Duration:    daysUntil(time.Now(), spec.ExpiresAt),
	}})
	if err != nil {
		return nil, err
	}
	made := answer.Payload
	return &models.Robot{
		ID: made.ID, Name: made.Name, Secret: made.Secret, CreationTime: made.CreationTime, Permissions: permissions,
	}, nil
}

// daysUntil is a robot's duration, which Harbor counts from its creation.
func daysUntil(created time.Time, end model.Date) int64 {
	const day = 24 * time.Hour
	last, err := time.Parse(time.DateOnly, string(end))
	if err != nil {
		return forever
	}
	return max(1, int64(last.Sub(created.Truncate(day))/day))
}

// putRobot sends every setting, because Harbor resets one that is left out.
func (c *client) putRobot(ctx context.Context, r models.Robot, description string) error {
	_, err := c.api.robots.UpdateRobot(ctx, &robot.UpdateRobotParams{RobotID: r.ID, Robot: &models.Robot{
		Name: r.Name, Level: projectLevel, Description: description, Duration: r.Duration, Disable: r.Disable, Permissions: r.Permissions,
	}})
	return err
}

func (c *client) sealRobot(ctx context.Context, r models.Robot, mark robotMark) error {
	err := writeSealed(func() (strfmt.DateTime, error) {
		answer, err := c.api.robots.GetRobotByID(ctx, &robot.GetRobotByIDParams{RobotID: r.ID})
		if err != nil {
			return strfmt.DateTime{}, err
		}
		return answer.Payload.UpdateTime, nil
	}, func(s seal) error {
		mark.seal = s
		return c.putRobot(ctx, r, mark.String())
	})
	if errors.Is(err, errMarkDoesNotHold) {
		return fmt.Errorf("%w: the description of %s does not hold: %w", transport.ErrNotYet, r.Name, err)
	}
	return err
}

// RevokeOthers has nothing to do: a robot has one secret.
func (c *client) RevokeOthers(context.Context, tool.RobotSpec) error { return nil }

func (c *client) DeleteRobot(ctx context.Context, project tool.ProjectName, name model.RobotName) error {
	p, err := c.findProject(ctx, spell(project))
	if p == nil {
		return err
	}
	defer c.robots.At(projectID(p)).Forget()
	r, err := c.robotToWrite(ctx, p, name)
	if errors.Is(err, tool.ErrNameTaken) {
		tool.Warn(ctx, fmt.Sprintf("The robot %s of %s stays", name, p.Name),
			"The robot %s of the project %s lacks the provider's mark in its description, so it is not deleted. If it is the provider's, delete it in Harbor.", name, p.Name)
	}
	if r == nil {
		return tool.IgnoreAbsent(err)
	}
	return c.deleteRobotAccount(ctx, r)
}

func (c *client) deleteRobotAccount(ctx context.Context, r *models.Robot) error {
	if _, err := c.api.robots.DeleteRobot(ctx, &robot.DeleteRobotParams{RobotID: r.ID}); !refused(err, codeNotFound) {
		return err
	}
	return nil
}

// fitRobots gives the provider's robots the rights of a retired or a live project, and keeps their secrets.
func (c *client) fitRobots(ctx context.Context, p *models.Project, retired bool) error {
	c.robots.At(projectID(p)).Forget()
	defer c.robots.At(projectID(p)).Forget()
	own, err := c.ownRobots(ctx, p)
	// Credentials that cannot list robots have made none.
	if err != nil {
		return unlessForbidden(err)
	}
	return tool.Do(own, func(r *ownRobot) error { return c.fitRobot(ctx, r, p.Name, retired) })
}

func (c *client) fitRobot(ctx context.Context, r *ownRobot, project string, retired bool) error {
	if hasRightsOf(r.Robot, project, r.mark.role, retired) {
		return nil
	}
	wanted := *r.Robot
	wanted.Permissions = permissionsFor(project, accessOf(r.Robot, project, r.mark.role).rights(retired))
	if r.mark.stamp != "" && !r.changedByHand {
		return c.sealRobot(ctx, wanted, r.mark)
	}
	// A secret that the provider did not issue gains nothing, and gets no new seal. Its robot reads as drift.
	if !retired {
		return nil
	}
	return c.putRobot(ctx, wanted, r.Description)
}
