package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RobotPlan is what a change of a robot leads to.
type RobotPlan struct {
	Held spec.RobotHeld
	// Rotates has the tools in which the robot gets a new secret.
	Rotates model.Tools
}

// PlanRobot checks a change, and says where it issues a secret.
func (p *Reconciler) PlanRobot(ctx context.Context, change spec.RobotChange) (plan RobotPlan, err error) {
	before, after := change.Tools()
	robot := *change.Latest()
	p = p.knowing(robot.Key, change.Memory)
	if change.After != nil {
		after = after.With(robot.DeliverTo)
	}
	if err := p.CheckTools(ctx, before, after); err != nil {
		return plan, err
	}
	if change.After != nil {
		if err := cmp.Or(p.checkRobot(ctx, change), p.CheckNames(ctx, robot.Key, after, notice.NoField, nil), p.register.Robot(robot)); err != nil {
			return plan, err
		}
		plan = p.wantedRobot(ctx, change)
	}
	return plan, p.authorizeChange(ctx, robot.Object(), robot.Key, change, access.ForRobot(change, len(plan.Rotates) > 0))
}

func (p *Reconciler) checkRobot(ctx context.Context, change spec.RobotChange) error {
	robot, keepers := *change.After, session.ToolsThatCan[tool.CredentialStore](p.Set)
	chosen, unable := change.Secret != "", robot.Tools.Without(p.RobotTools())
	fixed := slices.DeleteFunc(slices.Clone(robot.Tools), func(name model.ToolName) bool { return p.Session(name).Kind.ChosenSecrets })
	switch {
	case len(unable) > 0 || len(robot.Tools) == 0:
		return notice.Refuse(notice.FieldTools, "A tool has no robots",
			`%s has no machine accounts that are limited to one project. Use a devops_user with type = "technical" there, and make it a member.`, cmp.Or(unable.String(), p.Tools().String()))
	case len(robot.DeliverTo.Without(keepers)) > 0:
		return notice.Refuse(notice.FieldDeliverTo, "A tool keeps no credentials",
			"%s runs no pipelines. Among the provider's tools, these do: %s.", robot.DeliverTo.Without(keepers), cmp.Or(keepers.String(), "none"))
	case chosen == (len(robot.DeliverTo) > 0):
		return notice.Refuse(notice.FieldDeliverTo, "A robot needs one way to get its secret",
			"Set either deliver_to, for the provider to hand new secrets to the project's pipelines, or secret_wo, to choose the secret yourself.")
	case chosen && robot.RotateAfter > 0:
		return notice.Refuse(notice.FieldRotateAfter, "A chosen secret cannot rotate by itself", "Leave rotate_after_days out, and change secret_wo together with secret_wo_version.")
	case chosen && len(fixed) > 0:
		way := "Use deliver_to instead"
		if rest := robot.Tools.Without(fixed); len(rest) > 0 {
			way += ", or write: " + rest.Line()
		}
		return notice.Refuse(tool.FieldSecret, "A tool chooses its own secrets", "%s makes a robot's secret itself. %s", fixed, way)
	}
	return p.InEach(ctx, robot.Tools, func(_ context.Context, l *session.Session) error { return l.CheckRobot(p.robotSpec(change)) }).Problems()
}

func (p *Reconciler) robotSpec(change spec.RobotChange) tool.RobotSpec {
	// A scheduled apply may fail for some time before a pipeline does.
	const daysPastRotation = 30
	robot := *change.After
	spec := tool.RobotSpec{Key: robot.Key, Name: robot.Name, Role: robot.Role, Secret: tool.Password{Secret: change.Secret}, Stamp: tool.NewStamp(p.Today())}
	if robot.RotateAfter > 0 {
		spec.ExpiresAt = p.Today().Plus(robot.RotateAfter + daysPastRotation)
	}
	return spec
}

// wantedRobot mends whatever differs with a new secret: the old one cannot be read again.
func (p *Reconciler) wantedRobot(ctx context.Context, change spec.RobotChange) RobotPlan {
	before, robot := change.Before, *change.After
	plan := RobotPlan{Held: spec.RobotHeld{Access: spec.Access{}, Logins: map[model.ToolName]string{}, Credentials: map[spec.Route]string{}}}
	due := RotateAt(robot, change.Memory).HasCome(p.planDay(change.Memory))
	all := before == nil || due || before.SecretVersion != robot.SecretVersion || len(before.DeliverTo.Without(robot.DeliverTo)) > 0
	for _, name := range robot.Tools {
		held := change.Held.Access[name]
		rotates := all || held != string(robot.Role)
		for _, keeper := range robot.DeliverTo {
			route := spec.Route{Keeper: keeper, Tool: name}
			plan.Held.Credentials[route] = p.Session(keeper).SlotName(tool.Slot{Robot: robot.Name, Tool: name})
			rotates = rotates || plan.Held.Credentials[route] != change.Held.Credentials[route]
		}
		plan.Held.Access[name], plan.Held.Logins[name] = string(robot.Role), change.Held.Logins[name]
		switch {
		case !rotates:
		case held != string(robot.Role) && before != nil && before.Equal(robot) && !p.mayRepair(ctx, robot.Object(), robot.Key, robot.Tools, model.ManageRobot):
			plan.Held.Access[name] = held
			if _, has := change.Held.Logins[name]; !has {
				delete(plan.Held.Logins, name)
			}
			for _, keeper := range robot.DeliverTo {
				plan.Held.Credentials[spec.Route{Keeper: keeper, Tool: name}] = change.Held.Credentials[spec.Route{Keeper: keeper, Tool: name}]
			}
		default:
			plan.Rotates, plan.Held.Logins[name] = append(plan.Rotates, name), spec.Unknown
		}
	}
	return plan
}

// ApplyRobot makes the change. It issues no secret that it could not deliver, and revokes wherever a tool answers.
func (p *Reconciler) ApplyRobot(ctx context.Context, change spec.RobotChange) (Outcome[spec.RobotHeld], error) {
	before, after := change.Tools()
	robot := *change.Latest()
	p = p.knowing(robot.Key, change.Memory)
	if err := p.authorizeChange(ctx, robot.Object(), robot.Key, change, access.ForRobot(change, true)); err != nil {
		return untouched(change, change.Held, change.Memory), err
	}
	failed := p.retireRobot(ctx, change)
	if change.After != nil {
		rotates := p.wantedRobot(ctx, change).Rotates
		if refused := p.checkDeliverable(ctx, robot, rotates); len(refused) == 0 {
			failed.Merge(p.InEach(ctx, rotates, func(ctx context.Context, l *session.Session) error { return p.rotate(ctx, l, change) }))
		} else if failed.Merge(refused); len(failed) == len(refused) && len(before.Without(after)) == 0 {
			return untouched(change, change.Held, change.Memory), refused.Reading(robot.Object())
		}
	}
	outcome := Outcome[spec.RobotHeld]{Tools: after, Memory: change.Memory}
	if len(failed) > 0 {
		outcome.Tools = before.With(after)
	}
	if change.After != nil || len(failed) > 0 {
		robot.Tools = outcome.Tools
		reading, unread := p.readRobot(ctx, robot, change.Held)
		outcome.Held, outcome.Memory = reading.Held, reading.Memory
		if len(failed) == 0 {
			failed = unread
		}
	}
	return outcome, failed.Writing(robot.Object(), before.With(after).Within(p.Tools()))
}

// retireRobot ends what the change no longer declares.
func (p *Reconciler) retireRobot(ctx context.Context, change spec.RobotChange) notice.Failures {
	if change.Before == nil {
		return notice.Failures{}
	}
	before, after := change.Tools()
	robot, routes := *change.Before, change.Before.Routes()
	if change.After != nil {
		routes = tool.Without(routes, change.After.Routes())
	}
	failed := p.InEach(ctx, before.Without(after), func(ctx context.Context, l *session.Session) error { return l.DeleteRobot(ctx, robot.Key, robot.Name) })
	for _, route := range routes {
		failed.Merge(p.InEach(ctx, model.Tools{route.Keeper}, func(ctx context.Context, l *session.Session) error {
			return l.Undeliver(ctx, robot.Key, tool.Slot{Robot: robot.Name, Tool: route.Tool})
		}))
	}
	return failed
}

// checkDeliverable looks for the project, for the right to its robots, and for entries in the way, before a secret is issued.
func (p *Reconciler) checkDeliverable(ctx context.Context, robot spec.Robot, rotates model.Tools) notice.Failures {
	if len(rotates) == 0 {
		return nil
	}
	return p.InEach(ctx, rotates.With(robot.DeliverTo), func(ctx context.Context, l *session.Session) (err error) {
		if rotates.Has(l.Name) {
			_, err = l.Robots(ctx, robot.Key)
		}
		switch {
		case errors.Is(err, tool.ErrUnsupported):
			return notice.Refuse(notice.FieldTools, "A server has no robots", "%s: %v. Mend that, or leave the tool out of the robot's tools.", l.Name, err)
		case err != nil || !robot.DeliverTo.Has(l.Name):
			return err
		}
		return checkSlots(ctx, l, robot, rotates)
	})
}

// checkSlots leaves the check to the delivery itself where a tool hides its entries.
func checkSlots(ctx context.Context, keeper *session.Session, robot spec.Robot, rotates model.Tools) error {
	deliveries, err := keeper.Deliveries(ctx, robot.Key)
	if errors.Is(err, tool.ErrUnsupported) {
		return nil
	}
	for _, delivery := range deliveries {
		if delivery.Foreign && delivery.Robot == robot.Name && rotates.Has(delivery.Tool) {
			return notice.Refuse(notice.FieldDeliverTo, "A credential's name is taken",
				"%s: %s already has %s, which the provider did not make, and never overwrites. Delete or rename that, or give the robot another name.",
				keeper.Name, robot.Key, keeper.SlotName(delivery.Slot))
		}
	}
	return err
}

func (p *Reconciler) rotate(ctx context.Context, l *session.Session, change spec.RobotChange) error {
	spec := p.robotSpec(change)
	return l.Rotate(ctx, spec, func(credential tool.Credential) (err error) {
		failed := p.InEach(ctx, change.After.DeliverTo, func(ctx context.Context, keeper *session.Session) error {
			return keeper.Deliver(ctx, spec.Key, tool.Slot{Robot: spec.Name, Tool: l.Name}, credential, spec.Stamp)
		})
		for _, name := range model.ToolsOf(failed) {
			err = errors.Join(err, fmt.Errorf("delivering to %s: %w", name, failed[name]))
		}
		return err
	})
}
