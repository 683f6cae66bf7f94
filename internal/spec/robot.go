package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Robot is the configuration of a devops_project_robot.
type Robot struct {
	Key       model.Key
	Name      model.RobotName
	Role      model.Role
	Tools     model.Tools
	DeliverTo model.Tools
	// RotateAfter is in days, and zero for never.
	RotateAfter int
	// SecretVersion issues a new secret when it changes. It is empty if there is none.
	SecretVersion string
}

// ID identifies the robot.
func (r Robot) ID() string { return string(r.Key) + "/" + string(r.Name) }

func (r Robot) tools() model.Tools { return r.Tools }

// Object names the robot in a message.
func (r Robot) Object() string { return "robot " + r.ID() }

// HasChosenSecret reports whether the secret comes from secret_wo, and not from the provider.
func (r Robot) HasChosenSecret() bool { return len(r.DeliverTo) == 0 }

// Equal compares two configurations.
func (r Robot) Equal(other Robot) bool {
	sameTools := slices.Equal(r.Tools, other.Tools) && slices.Equal(r.DeliverTo, other.DeliverTo)
	sameSecret := r.RotateAfter == other.RotateAfter && r.SecretVersion == other.SecretVersion
	sameRobot := r.ID() == other.ID() && r.Role == other.Role
	return sameRobot && sameTools && sameSecret
}

// Route is the way of one tool's credential to a tool that stores it for pipelines.
type Route struct{ Store, Tool model.ToolName }

// Routes lists every delivery.
func (r Robot) Routes() (routes []Route) {
	for _, store := range r.DeliverTo {
		for _, name := range r.Tools {
			routes = append(routes, Route{Store: store, Tool: name})
		}
	}
	return routes
}

// RobotChange is a change of a robot.
type RobotChange struct {
	Change[Robot]
	// Secret is empty if none is given.
	Secret string
}

// RobotState is a robot in one tool. It never has a secret.
type RobotState struct {
	// Login is empty for a robot that does not exist.
	Login tool.Login `json:"login,omitempty"`
	// HasNoProject is set if the project is missing too, so that nobody has revoked the robot itself.
	HasNoProject bool `json:"has_no_project,omitempty"`
	// HasOtherProject is set if another project has taken the name, and this run does not adopt it.
	HasOtherProject bool `json:"has_other_project,omitempty"`
	// Role is NoRole for rights that fit neither role.
	Role     model.Role `json:"role,omitempty"`
	Disabled string     `json:"disabled,omitempty"`
	// Secrets counts those that work, and SetByHand tells that the only one is not the provider's.
	Secrets   int  `json:"secrets,omitempty"`
	SetByHand bool `json:"set_by_hand,omitempty"`
	// Issued is the day of the secret's issue, and Expires the first on which it no longer works.
	Issued  model.Date `json:"issued,omitempty"`
	Expires model.Date `json:"expires,omitempty"`
	// Deliveries are this tool's credential in each tool that stores it.
	Deliveries map[model.ToolName]Delivery `json:"deliveries,omitempty"`
}

// Exists reports whether the tool has the robot.
func (s RobotState) Exists() bool { return s.Login != "" }

// IsRevoked reports whether someone has deleted or disabled the robot, or replaced its secret.
func (s RobotState) IsRevoked() bool { return !s.Exists() || s.Disabled != "" || s.SetByHand }

// IsAsConfigured reports whether the robot has the role, and one working secret that the provider issued.
func (s RobotState) IsAsConfigured(role model.Role) bool {
	return !s.IsRevoked() && s.Role == role && s.Secrets == 1
}

// Describe is what the access attribute shows.
func (s RobotState) Describe() string {
	if !s.Exists() {
		return tool.Missing
	}
	parts := []string{cmp.Or(string(s.Role), "other rights")}
	switch {
	case s.Disabled != "":
		parts = append(parts, s.Disabled)
	case s.Secrets != 1:
		parts = append(parts, fmt.Sprintf("%d secrets", s.Secrets))
	case s.SetByHand:
		parts = append(parts, "with a secret that was set by hand")
	}
	return strings.Join(parts, ", ")
}

// DeliveryStatus is the state of a delivered credential. The credentials attribute shows all but Delivered as they are.
type DeliveryStatus string

// The states of a delivery.
const (
	Delivered       DeliveryStatus = "delivered"
	DeliveryMissing DeliveryStatus = tool.Missing
	// DeliveryOutdated is not of the robot's one working secret.
	DeliveryOutdated DeliveryStatus = "outdated"
	// DeliveryForeign is an entry under the delivery's name that the provider did not make.
	DeliveryForeign DeliveryStatus = "someone else's entry"
)

// Delivery is one credential in a tool that stores it for pipelines.
type Delivery struct {
	Status DeliveryStatus `json:"status"`
	// Name is the one under which pipelines find it.
	Name string `json:"name,omitempty"`
}

// Describe is what the credentials attribute shows.
func (d Delivery) Describe() string {
	if d.Status == Delivered {
		return d.Name
	}
	return string(cmp.Or(d.Status, DeliveryOutdated))
}
