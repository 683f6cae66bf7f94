package session

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// ProjectRobots are the robots and the delivered credentials of one project in one tool.
type ProjectRobots struct {
	Location
	session *Session
}

// RobotsOf finds the project that state remembers.
func (s *Session) RobotsOf(ctx context.Context, key model.Key, remembered identity.Object) (ProjectRobots, error) {
	list, err := s.ResolveMemberList(ctx, key, remembered)
	return ProjectRobots{Location: list.Location, session: s}, err
}

// Robots lists the provider's own robots in whichever project has the name. A tool without robots has none.
func (s *Session) Robots(ctx context.Context, key model.Key) ([]tool.Robot, error) {
	if !Can[tool.Robots](s) {
		return nil, nil
	}
	project, err := s.RobotsOf(ctx, key, identity.Object{})
	if err != nil {
		return nil, err
	}
	return project.List(ctx)
}

// absentProjectError is a tool.ErrNotFound that says what to do about it.
type absentProjectError struct{ error }

func (*absentProjectError) Is(target error) bool { return target == tool.ErrNotFound }

func (p ProjectRobots) checkExists() error {
	if err := p.CheckExists(); err != nil {
		return &absentProjectError{err}
	}
	return nil
}

// List lists the provider's own robots. It returns tool.ErrNotFound for a project that is not there.
func (p ProjectRobots) List(ctx context.Context) ([]tool.Robot, error) {
	robots, can := p.session.Tool.(tool.Robots)
	if err := p.checkExists(); err != nil || !can {
		return nil, err
	}
	return p.session.robots.At(refOf(p.Name)).Get(func() ([]tool.Robot, error) { return robots.Robots(ctx, p.Name) })
}

// Deliveries lists the credentials that the project's pipelines have. A tool that stores none has none.
func (p ProjectRobots) Deliveries(ctx context.Context) ([]tool.Delivery, error) {
	store, can := p.session.Tool.(tool.CredentialStore)
	if err := p.checkExists(); err != nil || !can {
		return nil, err
	}
	return p.session.deliveries.At(refOf(p.Name)).Get(func() ([]tool.Delivery, error) {
		return store.Deliveries(ctx, p.Name)
	})
}

// SlotName is the name under which the tool's pipelines find a credential.
func (s *Session) SlotName(slot tool.Slot) string {
	if store, can := s.Tool.(tool.CredentialStore); can {
		return store.SlotName(slot)
	}
	return ""
}

// CheckRobot turns a rule that the robot breaks into a problem.
func (s *Session) CheckRobot(robot tool.RobotSpec) error {
	robots, can := s.Tool.(tool.Robots)
	if !can {
		return tool.ErrUnsupported
	}
	robot.Project = s.ProjectName(robot.Key)
	return s.RuleProblem(robots.CheckRobot(robot), true)
}

// robotKey is a robot in a project, or with a tool, the delivery of its credential for that tool.
type robotKey struct {
	project projectRef
	slot    tool.Slot
}

// writeRobots runs a write, and forgets what was read of the project's robots and deliveries.
func writeRobots[Ability any](ctx context.Context, p ProjectRobots, write func(Ability) error) error {
	s := p.session
	able, can := s.Tool.(Ability)
	if !can {
		return tool.ErrUnsupported
	}
	if err := p.checkExists(); err != nil {
		return err
	}
	defer s.robots.At(refOf(p.Name)).Forget()
	defer s.deliveries.At(refOf(p.Name)).Forget()
	return s.retryIfUncertain(ctx, func() error { return write(able) })
}

// Rotate issues a new secret, hands it to deliver, and only then ends the old ones.
func (p ProjectRobots) Rotate(ctx context.Context, robot tool.RobotSpec, deliver func(tool.Credential) error) error {
	if p.Identity.Unproven {
		return errUnprovenProject
	}
	ctx = transport.WithSecret(ctx, robot.Secret.Secret)
	robot.Project = p.Name
	return p.session.robotWrites.keep(robotKey{refOf(p.Name), tool.Slot{Robot: robot.Name}}, func() error {
		var credential tool.Credential
		err := writeRobots(ctx, p, func(robots tool.Robots) (err error) {
			credential, err = robots.IssueRobot(ctx, robot)
			return err
		})
		if err != nil {
			return err
		}
		if err := deliver(credential); err != nil {
			return err
		}
		return writeRobots(ctx, p, func(robots tool.Robots) error { return robots.RevokeOthers(ctx, robot) })
	})
}

// Delete ends the robot's secrets, and removes it.
func (p ProjectRobots) Delete(ctx context.Context, name model.RobotName) error {
	return p.session.robotWrites.dropUnlessKept(robotKey{refOf(p.Name), tool.Slot{Robot: name}}, func() error {
		return tool.IgnoreAbsent(writeRobots(ctx, p, func(robots tool.Robots) error {
			return robots.DeleteRobot(ctx, p.Name, name)
		}))
	})
}

// Deliver hands a credential to the project's pipelines.
func (p ProjectRobots) Deliver(ctx context.Context, slot tool.Slot, credential tool.Credential, stamp tool.Stamp) error {
	if p.Identity.Unproven {
		return errUnprovenProject
	}
	ctx = transport.WithSecret(ctx, credential.Secret.Secret)
	return p.session.robotWrites.keep(robotKey{refOf(p.Name), slot}, func() error {
		return writeRobots(ctx, p, func(store tool.CredentialStore) error {
			return store.Deliver(ctx, p.Name, slot, credential, stamp)
		})
	})
}

// Undeliver takes a credential from the project's pipelines.
func (p ProjectRobots) Undeliver(ctx context.Context, slot tool.Slot) error {
	return p.session.robotWrites.dropUnlessKept(robotKey{refOf(p.Name), slot}, func() error {
		return tool.IgnoreAbsent(writeRobots(ctx, p, func(store tool.CredentialStore) error {
			return store.Undeliver(ctx, p.Name, slot)
		}))
	})
}
