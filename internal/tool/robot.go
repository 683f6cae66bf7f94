package tool

import (
	"context"
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Stamp tells one issue of a robot's secret from the others, and is no secret itself: the day, and a random
// part. Tools keep it beside the secret and beside each delivery, so that a rotation that was cut short shows.
type Stamp string

// stampPattern finds a stamp in a token's name or a description.
var stampPattern = regexp.MustCompile(`\d{4}-\d\d-\d\d-[a-z2-7]{8}`)

// NewStamp makes a stamp such as 2027-03-31-k4qzt7ab.
func NewStamp(today model.Date) Stamp {
	return Stamp(string(today) + "-" + strings.ToLower(rand.Text()[:8]))
}

// FindStamp returns the first stamp in a text, or the empty one.
func FindStamp(text string) Stamp { return Stamp(stampPattern.FindString(text)) }

// Date is the day of issue. It is empty if the stamp has none.
func (s Stamp) Date() model.Date {
	date, _ := model.ParseDate(string(s[:min(len(s), len(time.DateOnly))]))
	return date
}

// RobotSpec is a robot as declared.
type RobotSpec struct {
	Key     model.Key
	Project ProjectName
	Name    model.RobotName
	// Role is Viewer or Developer.
	Role model.Role
	// Secret is the caller's choice. Where it is empty, the tool or its client picks one.
	Secret Password
	// Stamp is that of the secret to be issued.
	Stamp Stamp
	// ExpiresAt is for a tool that lets secrets expire. Empty asks for the longest life that it allows.
	ExpiresAt model.Date
}

// Robot is one of the provider's own robots, as the tool has it.
type Robot struct {
	Name  model.RobotName
	Login Login
	// Role is the one that it was given, also while the project is retired, or NoRole if its rights fit neither.
	Role model.Role
	// Disabled says in a word or two why it cannot log in: "disabled", "expired".
	Disabled string
	// Stamps has one entry for each secret that works. It is empty for a secret that the provider did not issue.
	Stamps    []Stamp
	ExpiresAt model.Date
}

// Credential is what a robot logs in with.
type Credential struct {
	Login  Login
	Secret Password
}

// Robots is a Tool with machine accounts that are limited to one project. The provider's own carry a mark. They are
// no content, and not among OtherGrants unless given more by hand. They count as bots in member lists and accounts, cannot write
// while the project is retired, and go with DeleteProject. They work whatever Config.ManageUsers says, where the tool allows.
type Robots interface {
	// CheckRobot returns a *RuleError if the tool cannot take the robot, or the secret. It sends no request.
	CheckRobot(spec RobotSpec) error
	// Robots lists the provider's own, or returns ErrNotFound for a missing project.
	Robots(ctx context.Context, project ProjectName) ([]Robot, error)
	// IssueRobot makes or mends the robot, and gives it a new secret under the spec's stamp. Older secrets go on
	// working where the tool allows several. A repeat leaves only its own secret under that stamp. Where a new
	// secret ends the old one, the stamp is written first. It returns ErrNameTaken for what the provider did not make.
	IssueRobot(ctx context.Context, spec RobotSpec) (Credential, error)
	// RevokeOthers ends every secret of the robot but the one under the spec's stamp.
	RevokeOthers(ctx context.Context, spec RobotSpec) error
	// DeleteRobot ends every secret, and removes the robot.
	DeleteRobot(ctx context.Context, project ProjectName, name model.RobotName) error
}

// Slot is the place of one robot's credential for one tool.
type Slot struct {
	Robot model.RobotName
	Tool  model.ToolName
}

// Delivery is what a slot contains.
type Delivery struct {
	Slot
	// Stamp is empty where a part is missing, or the parts are of different issues.
	Stamp Stamp
	// Foreign marks an entry under the slot's name that the provider did not make.
	Foreign bool
}

// CredentialStore is a Tool that hands secrets to a project's pipelines. The provider's own entries carry a mark, are
// no content, and go with DeleteProject. Every method works on a retired project, or says why it cannot.
type CredentialStore interface {
	// SlotName is the name, or the names, under which pipelines find the credential.
	SlotName(slot Slot) string
	// Deliveries lists the filled slots, or returns ErrNotFound for a missing project,
	// and ErrUnsupported for a retired one that hides them.
	Deliveries(ctx context.Context, project ProjectName) ([]Delivery, error)
	// Deliver fills the slot. It returns ErrNameTaken, and writes nothing, for an entry that is foreign.
	Deliver(ctx context.Context, project ProjectName, slot Slot, credential Credential, stamp Stamp) error
	// Undeliver empties the slot, and leaves a foreign entry alone.
	Undeliver(ctx context.Context, project ProjectName, slot Slot) error
}

var variablePattern = regexp.MustCompile(`^DEVOPS_([A-Z0-9_]+)_([A-Z]+)_(USERNAME|PASSWORD)$`)

// Variables names the slot in a tool that keeps environment variables: DEVOPS_CI_HARBOR_USERNAME and _PASSWORD.
func (s Slot) Variables() (username, password string) {
	stem := strings.ToUpper(strings.ReplaceAll(fmt.Sprintf("DEVOPS_%s_%s", s.Robot, s.Tool), "-", "_"))
	return stem + "_USERNAME", stem + "_PASSWORD"
}

// SlotOfVariable is the reverse of Slot.Variables.
func SlotOfVariable(name string) (Slot, bool) {
	parts := variablePattern.FindStringSubmatch(name)
	if parts == nil {
		return Slot{}, false
	}
	robot, err := model.ParseRobotName(strings.ReplaceAll(parts[1], "_", "-"))
	return Slot{Robot: robot, Tool: model.ToolName(strings.ToLower(parts[2]))}, err == nil
}
