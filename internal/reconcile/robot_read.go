package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RobotShown is the text of a robot's attributes. It never has a secret.
type RobotShown struct {
	Access      map[model.ToolName]string
	Logins      map[model.ToolName]string
	Credentials map[spec.Route]string
}

// ShowRobot renders what state has observed.
func ShowRobot(robot spec.Robot, private spec.PrivateState) RobotShown {
	shown := RobotShown{Access: map[model.ToolName]string{}, Logins: map[model.ToolName]string{}, Credentials: map[spec.Route]string{}}
	for _, name := range robot.Tools {
		state := private.Tools[name].Robot
		shown.Access[name] = state.Describe()
		if state.Exists() {
			shown.Logins[name] = string(state.Login)
		}
		for _, store := range robot.DeliverTo {
			shown.Credentials[spec.Route{Store: store, Tool: name}] = state.Deliveries[store].Describe()
		}
	}
	return shown
}

// robotReading is what one tool has of a robot.
type robotReading struct {
	project session.Location
	// robot is nil if the tool has none of that name.
	robot      *tool.Robot
	deliveries []tool.Delivery
	// hidesDeliveries is set for a retired project that does not show them.
	hidesDeliveries bool
}

// readRobotIn counts a missing project as one without the robot.
func readRobotIn(ctx context.Context, s *session.Session, robot spec.Robot, stored spec.ToolState) (reading robotReading, _ error) {
	project, err := s.RobotsOf(ctx, robot.Key, stored.Project)
	if reading.project = project.Location; err != nil || !project.Exists() {
		return reading, err
	}
	if robot.Tools.Has(s.Name) {
		all, err := project.List(ctx)
		if tool.IgnoreAbsent(err) != nil {
			return reading, err
		}
		if i := slices.IndexFunc(all, func(found tool.Robot) bool { return found.Name == robot.Name }); i >= 0 {
			reading.robot = &all[i]
		}
	}
	if !robot.DeliverTo.Has(s.Name) {
		return reading, nil
	}
	all, err := project.Deliveries(ctx)
	if reading.hidesDeliveries = errors.Is(err, tool.ErrUnsupported); reading.hidesDeliveries {
		return reading, nil
	}
	reading.deliveries = where(all, func(delivery tool.Delivery) bool { return delivery.Robot == robot.Name })
	return reading, tool.IgnoreAbsent(err)
}

// ReadRobot refreshes a robot.
func (r *Reconciler) ReadRobot(ctx context.Context, robot spec.Robot, private spec.PrivateState) (Reading, error) {
	refreshed, readings, err := r.readRobot(ctx, robot, private)
	tools := robot.Tools.With(robot.DeliverTo)
	// A revoked secret_wo must not come back by a creation.
	mayBeGone := !robot.HasChosenSecret() && r.mayLeaveState(tools, refreshed)
	for name, reading := range readings {
		s := r.Session(name)
		s.WarnOfProjectIdentity(s.WithWarnings(ctx), robot.Key, reading.project)
		warnOfRobotIdentity(ctx, s, robot, private.Tools[name].Robot, reading)
		hasAnything := reading.robot != nil || len(reading.deliveries) > 0
		mayBeGone = mayBeGone && !hasAnything && !reading.project.Identity.NameLeadsElsewhere()
	}
	return Reading{Private: refreshed, Gone: mayBeGone && err == nil}, err
}

func (r *Reconciler) readRobot(ctx context.Context, robot spec.Robot, private spec.PrivateState) (spec.PrivateState, map[model.ToolName]robotReading, error) {
	var mu sync.Mutex
	readings := map[model.ToolName]robotReading{}
	refreshed, err := r.refresh(ctx, robot.Object(), robot.Tools.With(robot.DeliverTo), private, func(ctx context.Context, s *session.Session, stored spec.ToolState) (spec.ToolState, error) {
		reading, err := readRobotIn(ctx, s, robot, stored)
		if err != nil {
			return stored, err
		}
		mu.Lock()
		defer mu.Unlock()
		readings[s.Name] = reading
		stored.Project = reading.project.Identity.Remember
		return stored, nil
	})
	for _, name := range robot.Tools.Within(model.ToolsOf(readings)) {
		state := refreshed.Tools[name]
		state.Robot = r.robotState(robot, name, readings, state.Robot)
		refreshed.Tools[name] = state
	}
	return refreshed, readings, err
}

// robotState describes the robot in one tool. A delivery to a tool that was not read stays as it last was.
func (r *Reconciler) robotState(robot spec.Robot, name model.ToolName, readings map[model.ToolName]robotReading, last spec.RobotState) spec.RobotState {
	state := spec.RobotState{Deliveries: map[model.ToolName]spec.Delivery{}, HasNoProject: !readings[name].project.Exists()}
	state.HasOtherProject = readings[name].project.IsReplaced() && !r.Session(name).ProjectClaim(robot.Key).WillCreate
	found := readings[name].robot
	if found != nil {
		state.Login, state.Role, state.Disabled = found.Login, found.Role, found.Disabled
		state.Secrets, state.Expires = len(found.Stamps), found.ExpiresAt
	}
	if state.Secrets == 1 {
		state.SetByHand, state.Issued = found.Stamps[0] == "", found.Stamps[0].Date()
	}
	for _, store := range robot.DeliverTo {
		reading, wasRead := readings[store]
		if !wasRead {
			state.Deliveries[store] = last.Deliveries[store]
			continue
		}
		slot := tool.Slot{Robot: robot.Name, Tool: name}
		state.Deliveries[store] = spec.Delivery{Status: reading.deliveryStatus(slot, found), Name: r.Session(store).SlotName(slot)}
	}
	return state
}

func (reading robotReading) deliveryStatus(slot tool.Slot, robot *tool.Robot) spec.DeliveryStatus {
	hasSecret := robot != nil && len(robot.Stamps) > 0
	if reading.hidesDeliveries && hasSecret {
		// A rotation that was cut short still shows in the robot.
		return spec.Delivered
	}
	i := slices.IndexFunc(reading.deliveries, func(delivery tool.Delivery) bool { return delivery.Slot == slot })
	if i < 0 {
		return spec.DeliveryMissing
	}
	switch delivery := reading.deliveries[i]; {
	case delivery.Foreign:
		return spec.DeliveryForeign
	case !hasSecret || delivery.Stamp == "" || !slices.Contains(robot.Stamps, delivery.Stamp):
		return spec.DeliveryOutdated
	}
	return spec.Delivered
}

// warnOfRobotIdentity speaks up because a robot is known by its mark and its login alone. One that has lost its mark reads
// as gone, and its secret is never revoked.
func warnOfRobotIdentity(ctx context.Context, s *session.Session, robot spec.Robot, last spec.RobotState, reading robotReading) {
	if !last.Exists() || !robot.Tools.Has(s.Name) {
		return
	}
	remembered := identity.Object{ID: string(last.Login), Name: string(robot.Name)}
	evidence := identity.Evidence{Name: string(robot.Name)}
	if reading.robot != nil {
		evidence.Named = &identity.Object{ID: string(reading.robot.Login), Name: string(robot.Name)}
	}
	// A rename of the project changes the login in some tools.
	followsProject := reading.robot != nil && reading.project.Identity.Outcome == identity.Renamed
	if followsProject || identity.Resolve(remembered, evidence).Found() {
		return
	}
	notice.Warn(ctx, fmt.Sprintf("The robot %s is missing in %s", robot.ID(), s.Name),
		"%s: the robot %s, which logged in as %s, is no longer found. If it was renamed, its description was edited, or "+
			"its project was moved or awaits deletion, "+
			"its old secret may still work, and the provider cannot revoke it. Look among the tokens, robots and members "+
			"of %s there, and delete what is left of it.",
		s.Name, robot.Name, last.Login, reading.project.Name)
}

// RotateAt is the day on which a plan rotates the robot, or empty for never: when it is due, or some time before a secret expires.
func RotateAt(robot spec.Robot, private spec.PrivateState) (day model.Date) {
	const daysBeforeExpiry = 14
	var issued, expires model.Date
	for _, name := range robot.Tools {
		// One that differs gets its secret with its repair. While that is left out, its dates would keep all the others due.
		if state := private.Tools[name]; state.Robot.IsAsConfigured(robot.Role) && !state.Unfinished {
			issued, expires = model.Earlier(issued, state.Robot.Issued), model.Earlier(expires, state.Robot.Expires)
		}
	}
	if issued == "" {
		return ""
	}
	if robot.RotateAfter > 0 {
		day = issued.Plus(robot.RotateAfter)
	}
	if expires != "" {
		day = model.Earlier(day, max(expires.Plus(-daysBeforeExpiry), issued.Plus(1)))
	}
	return day
}

// FindRobot gives the configuration of a robot that exists, over the tools that have it.
func (r *Reconciler) FindRobot(ctx context.Context, key model.Key, name model.RobotName, tools model.Tools) (spec.Robot, error) {
	robot := spec.Robot{Key: key, Name: name, Tools: tools.Within(r.RobotTools()), DeliverTo: session.ToolsThatCan[tool.CredentialStore](r.Set)}
	readings, failed := session.Across(ctx, r.Set, robot.Tools.With(robot.DeliverTo), func(ctx context.Context, s *session.Session) (robotReading, error) {
		return readRobotIn(ctx, s, robot, spec.ToolState{})
	})
	if err := failed.AsReadError(robot.Object()); err != nil {
		return robot, err
	}
	robot.Tools = where(robot.Tools, func(name model.ToolName) bool { return readings[name].robot != nil })
	if len(robot.Tools) == 0 {
		return robot, notice.Refuse(tool.FieldRobotName, "No such robot",
			"The provider has made no robot %s in %s. Check the ID, or apply without importing.", robot.ID(), tools)
	}
	robot.DeliverTo = where(robot.DeliverTo, func(name model.ToolName) bool {
		isOurs := func(delivery tool.Delivery) bool { return !delivery.Foreign }
		return readings[name].hidesDeliveries || slices.ContainsFunc(readings[name].deliveries, isOurs)
	})
	for _, name := range robot.Tools {
		robot.Role = model.Lower(robot.Role, readings[name].robot.Role)
	}
	robot.Role = cmp.Or(robot.Role, model.Viewer)
	return robot, nil
}

// RobotTools lists the tools that have robots.
func (r *Reconciler) RobotTools() model.Tools { return session.ToolsThatCan[tool.Robots](r.Set) }
