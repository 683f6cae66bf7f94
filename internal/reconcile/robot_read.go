package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	// outdated is a delivery that is not of the robot's one working secret.
	outdated = "outdated"
	// foreign is an entry under a delivery's name that the provider did not make.
	foreign = "someone else's entry"
)

// robotStock is what the tools have of one robot.
type robotStock struct {
	robots     map[model.ToolName]*tool.Robot
	deliveries map[model.ToolName][]tool.Delivery
}

// takeStock counts a missing project as one without the robot.
func (p *Reconciler) takeStock(ctx context.Context, robot spec.Robot) (stock robotStock, failed notice.Failures) {
	var keepersFailed notice.Failures
	stock.robots, failed = session.Across(ctx, p.Set, robot.Tools, func(ctx context.Context, l *session.Session) (*tool.Robot, error) {
		all, err := l.Robots(ctx, robot.Key)
		if i := slices.IndexFunc(all, func(r tool.Robot) bool { return r.Name == robot.Name }); i >= 0 {
			return &all[i], err
		}
		return nil, tool.IgnoreAbsent(err)
	})
	stock.deliveries, keepersFailed = session.Across(ctx, p.Set, robot.DeliverTo, func(ctx context.Context, l *session.Session) ([]tool.Delivery, error) {
		all, err := l.Deliveries(ctx, robot.Key)
		if errors.Is(err, tool.ErrUnsupported) {
			return stock.presumedDeliveries(), nil
		}
		return slices.DeleteFunc(slices.Clone(all), func(d tool.Delivery) bool { return d.Robot != robot.Name }), tool.IgnoreAbsent(err)
	})
	return stock, failed.Merge(keepersFailed)
}

// presumedDeliveries stand in where a retired project hides them. A rotation that was cut short still shows in the robot.
func (s robotStock) presumedDeliveries() (all []tool.Delivery) {
	for name, found := range s.robots {
		if found != nil && len(found.Stamps) > 0 {
			all = append(all, tool.Delivery{Slot: tool.Slot{Robot: found.Name, Tool: name}, Stamp: found.Stamps[0]})
		}
	}
	return all
}

func describeRobot(found *tool.Robot) string {
	if found == nil {
		return tool.Missing
	}
	parts := []string{cmp.Or(string(found.Role), "other rights")}
	switch {
	case found.Disabled != "":
		parts = append(parts, found.Disabled)
	case len(found.Stamps) != 1:
		parts = append(parts, fmt.Sprintf("%d secrets", len(found.Stamps)))
	case found.Stamps[0] == "":
		parts = append(parts, "with a secret that was set by hand")
	}
	return strings.Join(parts, ", ")
}

func (p *Reconciler) describeDelivery(robot spec.Robot, stock robotStock, route spec.Route) string {
	slot, found := tool.Slot{Robot: robot.Name, Tool: route.Tool}, stock.robots[route.Tool]
	i := slices.IndexFunc(stock.deliveries[route.Keeper], func(d tool.Delivery) bool { return d.Slot == slot })
	if i < 0 {
		return tool.Missing
	}
	switch delivery := stock.deliveries[route.Keeper][i]; {
	case delivery.Foreign:
		return foreign
	case found == nil || delivery.Stamp == "" || !slices.Contains(found.Stamps, delivery.Stamp):
		return outdated
	}
	return p.Session(route.Keeper).SlotName(slot)
}

// ReadRobot reads what the tools hold.
func (p *Reconciler) ReadRobot(ctx context.Context, robot spec.Robot, last spec.RobotHeld, memory spec.PrivateState) (Reading[spec.RobotHeld], error) {
	p = p.knowing(robot.Key, memory)
	reading, failed := p.readRobot(ctx, robot, last)
	p.warnOfVanished(ctx, robot, last, reading.Held)
	held := slices.Concat(slices.Collect(maps.Values(reading.Held.Access)), slices.Collect(maps.Values(reading.Held.Credentials)))
	reading.Gone = p.gone(robot.Tools.With(robot.DeliverTo), len(tool.Without(held, []string{tool.Missing})) == 0)
	return reading, failed.Reading(robot.Object())
}

// warnOfVanished speaks up because a robot is known by its mark alone: one that has lost it reads as missing, and is never revoked.
func (p *Reconciler) warnOfVanished(ctx context.Context, robot spec.Robot, last, now spec.RobotHeld) {
	for _, name := range robot.Tools {
		if login := last.Logins[name]; login != "" && now.Access[name] == tool.Missing {
			notice.Warn(ctx, fmt.Sprintf("The robot %s is missing in %s", robot.ID(), name),
				"%s: the robot %s, which logged in as %s, is no longer found. If it was renamed, its description was edited, or its project was moved or awaits deletion, "+
					"its old secret may still work, and the provider cannot revoke it. Look among the tokens, robots and members of %s there, and delete what is left of it.",
				name, robot.Name, login, p.Session(name).ProjectName(robot.Key))
		}
	}
}

// readRobot keeps the last known value where a tool fails.
func (p *Reconciler) readRobot(ctx context.Context, robot spec.Robot, last spec.RobotHeld) (Reading[spec.RobotHeld], notice.Failures) {
	stock, failed := p.takeStock(ctx, robot)
	held := spec.RobotHeld{Access: model.Overlay(last.Access, nil, robot.Tools), Logins: model.Overlay(last.Logins, nil, robot.Tools), Credentials: map[spec.Route]string{}}
	memory := p.memory()
	for name, found := range stock.robots {
		held.Access[name] = describeRobot(found)
		if delete(held.Logins, name); found == nil {
			continue
		}
		held.Logins[name] = string(found.Login)
		// One that differs gets its secret with its repair. While that is left out, its dates would keep all the others due.
		if held.Access[name] == string(robot.Role) {
			memory.Issued, memory.Expires = model.Earlier(memory.Issued, found.Stamps[0].Date()), model.Earlier(memory.Expires, found.ExpiresAt)
		}
	}
	for _, route := range robot.Routes() {
		_, robotRead := stock.robots[route.Tool]
		if _, keeperRead := stock.deliveries[route.Keeper]; robotRead && keeperRead {
			held.Credentials[route] = p.describeDelivery(robot, stock, route)
		} else {
			held.Credentials[route] = cmp.Or(last.Credentials[route], outdated)
		}
	}
	return Reading[spec.RobotHeld]{Held: held, Memory: memory}, failed
}

// RotateAt is the day on which a plan rotates the robot, or empty for never: when it is due, or some time before a secret expires.
func RotateAt(robot spec.Robot, memory spec.PrivateState) (day model.Date) {
	const daysBeforeExpiry = 14
	if memory.Issued == "" {
		return ""
	}
	if robot.RotateAfter > 0 {
		day = memory.Issued.Plus(robot.RotateAfter)
	}
	if memory.Expires != "" {
		day = model.Earlier(day, max(memory.Expires.Plus(-daysBeforeExpiry), memory.Issued.Plus(1)))
	}
	return day
}

// FindRobot declares a robot that exists, over the tools that have it.
func (p *Reconciler) FindRobot(ctx context.Context, key model.Key, name model.RobotName, tools model.Tools) (spec.Robot, error) {
	robot := spec.Robot{Key: key, Name: name, Tools: tools.Within(p.RobotTools()), DeliverTo: session.ToolsThatCan[tool.CredentialStore](p.Set)}
	stock, failed := p.takeStock(ctx, robot)
	robot.Tools = slices.DeleteFunc(robot.Tools, func(name model.ToolName) bool { return stock.robots[name] == nil })
	robot.DeliverTo = slices.DeleteFunc(robot.DeliverTo, func(name model.ToolName) bool {
		return !slices.ContainsFunc(stock.deliveries[name], func(d tool.Delivery) bool { return !d.Foreign })
	})
	for _, name := range robot.Tools {
		robot.Role = model.Lower(robot.Role, stock.robots[name].Role)
	}
	robot.Role = cmp.Or(robot.Role, model.Viewer)
	if err := failed.Reading(robot.Object()); err != nil || len(robot.Tools) > 0 {
		return robot, err
	}
	return robot, notice.Refuse(tool.FieldRobotName, "No such robot", "The provider has made no robot %s in %s. Check the ID, or apply without importing.", robot.ID(), tools)
}

// RobotTools lists the tools that have robots.
func (p *Reconciler) RobotTools() model.Tools { return session.ToolsThatCan[tool.Robots](p.Set) }
