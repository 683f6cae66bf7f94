package session

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Place finds the name that a project has now. It returns tool.ErrNotFound for one that is not there.
func (l *Session) Place(ctx context.Context, key model.Key) (tool.ProjectName, error) {
	r, err := l.findRoster(ctx, key)
	if err == nil && !r.Exists {
		err = &absentProject{r.CheckExists()}
	}
	return r.Name, err
}

type absentProject struct{ error }

func (*absentProject) Is(target error) bool { return target == tool.ErrNotFound }

// Robots lists the provider's own robots in the project. A tool without robots has none.
func (l *Session) Robots(ctx context.Context, key model.Key) ([]tool.Robot, error) {
	robots, can := l.Tool.(tool.Robots)
	if !can {
		return nil, nil
	}
	project, err := l.Place(ctx, key)
	if err != nil {
		return nil, err
	}
	return l.robots.At(refOf(project)).Get(func() ([]tool.Robot, error) { return robots.Robots(ctx, project) })
}

// Deliveries lists the credentials that the project's pipelines have. A tool that keeps none has none.
func (l *Session) Deliveries(ctx context.Context, key model.Key) ([]tool.Delivery, error) {
	keeper, can := l.Tool.(tool.CredentialStore)
	if !can {
		return nil, nil
	}
	project, err := l.Place(ctx, key)
	if err != nil {
		return nil, err
	}
	return l.deliveries.At(refOf(project)).Get(func() ([]tool.Delivery, error) { return keeper.Deliveries(ctx, project) })
}

// SlotName is the name under which the tool's pipelines find a credential.
func (l *Session) SlotName(slot tool.Slot) string {
	if keeper, can := l.Tool.(tool.CredentialStore); can {
		return keeper.SlotName(slot)
	}
	return ""
}

// CheckRobot turns a rule that the robot breaks into a problem.
func (l *Session) CheckRobot(spec tool.RobotSpec) error {
	robots, can := l.Tool.(tool.Robots)
	if !can {
		return tool.ErrUnsupported
	}
	spec.Project = l.ProjectName(spec.Key)
	return l.RuleProblem(robots.CheckRobot(spec), true)
}

// inProject runs a write of one of the abilities, and forgets what was read of the project's robots and deliveries.
func inProject[Ability any](ctx context.Context, l *Session, key model.Key, write func(Ability, tool.ProjectName) error) error {
	able, can := l.Tool.(Ability)
	if !can {
		return tool.ErrUnsupported
	}
	project, err := l.Place(ctx, key)
	if err != nil {
		return err
	}
	defer l.robots.At(refOf(project)).Forget()
	defer l.deliveries.At(refOf(project)).Forget()
	return l.settle(ctx, func() error { return write(able, project) })
}

func robotKey(key model.Key, name model.RobotName) string { return string(key) + "/" + string(name) }

func slotKey(key model.Key, slot tool.Slot) string {
	return robotKey(key, slot.Robot) + "/" + string(slot.Tool)
}

// Rotate issues a new secret, hands it to deliver, and only then ends the old ones.
func (l *Session) Rotate(ctx context.Context, spec tool.RobotSpec, deliver func(tool.Credential) error) error {
	ctx = transport.WithSecret(ctx, spec.Secret.Secret)
	return l.machines.keep(robotKey(spec.Key, spec.Name), func() error {
		var credential tool.Credential
		err := inProject(ctx, l, spec.Key, func(robots tool.Robots, project tool.ProjectName) (err error) {
			spec.Project = project
			credential, err = robots.IssueRobot(ctx, spec)
			return err
		})
		if err == nil {
			err = deliver(credential)
		}
		if err != nil {
			return err
		}
		return inProject(ctx, l, spec.Key, func(robots tool.Robots, _ tool.ProjectName) error { return robots.RevokeOthers(ctx, spec) })
	})
}

// DeleteRobot ends the robot's secrets, and removes it.
func (l *Session) DeleteRobot(ctx context.Context, key model.Key, name model.RobotName) error {
	return l.machines.dropUnlessKept(robotKey(key, name), func() error {
		return tool.IgnoreAbsent(inProject(ctx, l, key, func(robots tool.Robots, project tool.ProjectName) error {
			return robots.DeleteRobot(ctx, project, name)
		}))
	})
}

// Deliver hands a credential to the project's pipelines.
func (l *Session) Deliver(ctx context.Context, key model.Key, slot tool.Slot, credential tool.Credential, stamp tool.Stamp) error {
	ctx = transport.WithSecret(ctx, credential.Secret.Secret)
	return l.machines.keep(slotKey(key, slot), func() error {
		return inProject(ctx, l, key, func(keeper tool.CredentialStore, project tool.ProjectName) error {
			return keeper.Deliver(ctx, project, slot, credential, stamp)
		})
	})
}

// Undeliver takes a credential from the project's pipelines.
func (l *Session) Undeliver(ctx context.Context, key model.Key, slot tool.Slot) error {
	return l.machines.dropUnlessKept(slotKey(key, slot), func() error {
		return tool.IgnoreAbsent(inProject(ctx, l, key, func(keeper tool.CredentialStore, project tool.ProjectName) error {
			return keeper.Undeliver(ctx, project, slot)
		}))
	})
}
