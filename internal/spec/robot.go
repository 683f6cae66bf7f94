package spec

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Robot is a project's machine account, as declared.
type Robot struct {
	Key       model.Key
	Name      model.RobotName
	Role      model.Role
	Tools     model.Tools
	DeliverTo model.Tools
	// RotateAfter is in days, and zero for never.
	RotateAfter int
	// SecretVersion sets the secret again when it changes. It is empty if there is none.
	SecretVersion string
}

// Route is the way of one tool's credential to a tool that keeps it for pipelines.
type Route struct{ Keeper, Tool model.ToolName }

// RobotHeld is what the tools hold of a robot. It never has a secret.
type RobotHeld struct {
	Access Access
	Logins map[model.ToolName]string
	// Credentials has the name under which each is delivered, or what is wrong with it.
	Credentials map[Route]string
}

// RobotChange is a change of a robot.
type RobotChange struct {
	Change[Robot, RobotHeld]
	// Secret is empty if none is given.
	Secret string
}

// ID identifies the robot.
func (r Robot) ID() string { return string(r.Key) + "/" + string(r.Name) }

func (r Robot) tools() model.Tools { return r.Tools }
func (r Robot) Object() string     { return "robot " + r.ID() }

// Routes lists every delivery.
func (r Robot) Routes() (routes []Route) {
	for _, keeper := range r.DeliverTo {
		for _, name := range r.Tools {
			routes = append(routes, Route{Keeper: keeper, Tool: name})
		}
	}
	return routes
}

// Equal compares two declarations.
func (r Robot) Equal(other Robot) bool {
	return r.ID() == other.ID() && r.Role == other.Role && r.RotateAfter == other.RotateAfter && r.SecretVersion == other.SecretVersion &&
		slices.Equal(r.Tools, other.Tools) && slices.Equal(r.DeliverTo, other.DeliverTo)
}
