package spec

import (
	"cmp"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Register collects what the run's resources plan, to check them against each other.
// Terraform plans them in any order, so whichever of two comes second finds the clash.
type Register struct {
	mu           sync.Mutex
	projectTools map[model.Key]model.Tools
	users        map[model.Username][]User
	addresses    map[string][]Address
	byProject    map[model.Key]map[model.Username]Member
	byUser       map[model.Username]map[model.Key]Member
	// rosters has the projects that a roster owns, and single those with a member resource.
	rosters map[model.Key]MemberList
	single  map[model.Key]bool
	groups  map[model.Key][]Group
	robots  map[string]Robot
	// inProject has what else must stay within a project's tools, by its name in a message.
	inProject map[model.Key]map[string]model.Tools
	// fates has what the run creates or destroys, by its name in a message.
	fates   map[string]Fate
	renames Renames
	// rekeyed has, by tool, the former key under which the run destroys the project that a key leads to.
	rekeyed map[model.Key]map[model.ToolName]model.Key
	// founded has the projects that the acting user creates.
	founded map[model.Key]bool
	// leaving has those who stop being an admin: of a project, or of the record, which makes a portal admin.
	leaving     map[Membership]bool
	locking     map[model.Username]bool
	portalAdmin bool
}

// NewRegister returns an empty register.
func NewRegister() *Register {
	return &Register{
		projectTools: map[model.Key]model.Tools{},
		users:        map[model.Username][]User{},
		addresses:    map[string][]Address{},
		byProject:    map[model.Key]map[model.Username]Member{},
		byUser:       map[model.Username]map[model.Key]Member{},
		rosters:      map[model.Key]MemberList{},
		single:       map[model.Key]bool{},
		groups:       map[model.Key][]Group{},
		robots:       map[string]Robot{},
		inProject:    map[model.Key]map[string]model.Tools{},
		fates:        map[string]Fate{},
		renames:      Renames{},
		rekeyed:      map[model.Key]map[model.ToolName]model.Key{},
		founded:      map[model.Key]bool{},
		leaving:      map[Membership]bool{},
		locking:      map[model.Username]bool{},
	}
}

// lock returns the function that unlocks.
func (d *Register) lock() func() {
	d.mu.Lock()
	return d.mu.Unlock
}

func (d *Register) Project(key model.Key, tools model.Tools) error {
	defer d.lock()()
	d.projectTools[key] = tools
	return cmp.Or(followAll(d, d.byProject[key]), d.withinProject(key), d.checkRekeyed(key))
}

func (d *Register) Robot(robot Robot) error {
	defer d.lock()()
	if other, twice := d.robots[robot.ID()]; twice && !other.Equal(robot) {
		return notice.Refuse(tool.FieldRobotName, "Two resources for one robot",
			"%s is declared twice, and each would revoke the other's secret. Keep one, or give them two names.", robot.ID())
	}
	d.robots[robot.ID()] = robot
	return d.addToProject(robot.Key, robot.Object(), robot.Tools.With(robot.DeliverTo))
}

func (d *Register) addToProject(key model.Key, object string, tools model.Tools) error {
	if d.inProject[key] == nil {
		d.inProject[key] = map[string]model.Tools{}
	}
	d.inProject[key][object] = tools
	return d.withinProject(key)
}

func (d *Register) withinProject(key model.Key) error {
	own, known := d.projectTools[key]
	for _, object := range model.SortedKeys(d.inProject[key]) {
		if beyond := d.inProject[key][object].Without(own); known && len(beyond) > 0 {
			return notice.Refuse(notice.FieldTools, "The tools go beyond the project's",
				"The %s needs %s, but the project is only in %s. Widen the project's tools, or name only those in its own.", object, beyond, own)
		}
	}
	return nil
}

// Found records that the acting user creates the project.
func (d *Register) Found(key model.Key) {
	defer d.lock()()
	d.founded[key] = true
}

func (d *Register) IsFounded(key model.Key) bool {
	defer d.lock()()
	return d.founded[key]
}

// StepDown records that one of the admins leaves, and reports whether another of them remains.
func (d *Register) StepDown(leaver Membership, admins []model.Username) bool {
	defer d.lock()()
	d.leaving[leaver] = true
	return slices.ContainsFunc(admins, func(admin model.Username) bool { return !d.leaving[Membership{Key: leaver.Key, Username: admin}] })
}

// HasAdmin reports whether a person or a group is declared as the project's admin.
func (d *Register) HasAdmin(key model.Key, today model.Date) bool {
	defer d.lock()()
	for _, member := range d.byProject[key] {
		if member.Role == model.Admin && !member.ExpiresAt.HasCome(today) {
			return true
		}
	}
	for _, group := range d.rosters[key].Groups {
		if group.Role == model.Admin {
			return true
		}
	}
	return slices.ContainsFunc(d.groups[key], func(group Group) bool { return group.Role == model.Admin })
}
