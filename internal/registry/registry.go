// Package registry checks the resources of one run against each other. It does no I/O.
//
// Terraform plans resources one at a time and in any order. Each enters itself here, so that whichever of two comes
// second finds the clash.
package registry

import (
	"cmp"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Registry has what the run's resources have planned so far. It is safe for concurrent use.
type Registry struct {
	mu       sync.Mutex
	projects map[model.Key]*project
	users    map[model.Username]*user
	// emails and externalIDs are by lower-case e-mail address, and by external ID.
	emails      map[string][]EmailUse
	externalIDs map[string]model.Username
	// lifeCycles has what the run creates or destroys, by its name in a message.
	lifeCycles map[string]LifeCycle
	renames    spec.Renames
}

// project is what the run plans in one project.
type project struct {
	// tools is nil unless the run has the devops_project.
	tools model.Tools
	// list is the authoritative member list, if there is one.
	list              *spec.MemberList
	hasSingleMembers  bool
	members           map[model.Username]spec.Member
	groups            []spec.Group
	repositoryMembers map[string]spec.RepositoryMember
	robots            map[model.RobotName]spec.Robot
	// dependents has the tools of what else must stay within the project's, by its name in a message.
	dependents map[string]model.Tools
	// formerKeys has, by tool, the key under which the run destroys this same project.
	formerKeys map[model.ToolName]model.Key
	// createdByActor is set if the acting user creates the project, and so becomes its admin.
	createdByActor bool
	// departingAdmins stop being admins in this run.
	departingAdmins map[model.Username]bool
}

// user is what the run plans for one username.
type user struct {
	// resources has several entries only where they cover different tools, or one is planned twice.
	resources   []spec.User
	memberships map[model.Key]spec.Member
	// peopleOf describes the groups that list the person: "pay-devs in PAY".
	peopleOf    []string
	isLocking   bool
	isDestroyed bool
}

// New returns an empty registry.
func New() *Registry {
	return &Registry{
		projects:    map[model.Key]*project{},
		users:       map[model.Username]*user{},
		emails:      map[string][]EmailUse{},
		externalIDs: map[string]model.Username{},
		lifeCycles:  map[string]LifeCycle{},
		renames:     spec.Renames{},
	}
}

// lock returns the function that unlocks.
func (r *Registry) lock() func() {
	r.mu.Lock()
	return r.mu.Unlock
}

func (r *Registry) project(key model.Key) *project {
	if r.projects[key] == nil {
		r.projects[key] = &project{
			members:           map[model.Username]spec.Member{},
			repositoryMembers: map[string]spec.RepositoryMember{},
			robots:            map[model.RobotName]spec.Robot{},
			dependents:        map[string]model.Tools{},
			formerKeys:        map[model.ToolName]model.Key{},
			departingAdmins:   map[model.Username]bool{},
		}
	}
	return r.projects[key]
}

func (r *Registry) user(username model.Username) *user {
	if r.users[username] == nil {
		r.users[username] = &user{memberships: map[model.Key]spec.Member{}}
	}
	return r.users[username]
}

// AddProject enters a devops_project.
func (r *Registry) AddProject(key model.Key, tools model.Tools) error {
	defer r.lock()()
	r.project(key).tools = tools
	return cmp.Or(checkMemberTools(r, r.project(key).members), r.checkDependents(key), r.checkFormerKeys(key))
}

// HasProject reports whether a devops_project with that key has been planned.
func (r *Registry) HasProject(key model.Key) bool {
	defer r.lock()()
	return r.project(key).tools != nil
}

// AddRobot enters a devops_project_robot.
func (r *Registry) AddRobot(robot spec.Robot) error {
	defer r.lock()()
	robots := r.project(robot.Key).robots
	if other, isTwin := robots[robot.Name]; isTwin && !other.Equal(robot) {
		return notice.Refuse(tool.FieldRobotName, "Two resources for one robot",
			"%s is declared twice, and each would revoke the other's secret. Keep one, or give them two names.", robot.ID())
	}
	robots[robot.Name] = robot
	return r.addDependent(robot.Key, robot.Object(), robot.Tools.With(robot.DeliverTo))
}

func (r *Registry) addDependent(key model.Key, object string, tools model.Tools) error {
	r.project(key).dependents[object] = tools
	return r.checkDependents(key)
}

func (r *Registry) checkDependents(key model.Key) error {
	p := r.project(key)
	if p.tools == nil {
		return nil
	}
	for _, object := range model.SortedKeys(p.dependents) {
		if beyond := p.dependents[object].Without(p.tools); len(beyond) > 0 {
			return notice.Refuse(notice.FieldTools, "The tools go beyond the project's",
				"The %s needs %s, but the project is only in %s. Widen the project's tools, or name only those in its own.",
				object, beyond, p.tools)
		}
	}
	return nil
}

// MarkCreatedByActor records that the acting user creates the project.
func (r *Registry) MarkCreatedByActor(key model.Key) {
	defer r.lock()()
	r.project(key).createdByActor = true
}

// IsCreatedByActor reports whether the acting user creates the project in this run.
func (r *Registry) IsCreatedByActor(key model.Key) bool {
	defer r.lock()()
	return r.project(key).createdByActor
}

// StepDown records that one of a project's admins leaves, and reports whether another of them remains.
func (r *Registry) StepDown(key model.Key, leaver model.Username, admins []model.Username) (anotherRemains bool) {
	defer r.lock()()
	departing := r.project(key).departingAdmins
	departing[leaver] = true
	for _, admin := range admins {
		if !departing[admin] {
			return true
		}
	}
	return false
}

// HasAdmin reports whether a person or a group is configured with one of the roles that make an admin of the project.
func (r *Registry) HasAdmin(key model.Key, today model.Date, isAdmin func(model.Role) bool) bool {
	defer r.lock()()
	p := r.project(key)
	for _, member := range p.members {
		if isAdmin(member.Role) && !member.ExpiresAt.HasCome(today) {
			return true
		}
	}
	for _, group := range model.ValueOf(p.list).Groups {
		if isAdmin(group.Role) {
			return true
		}
	}
	for _, group := range p.groups {
		if isAdmin(group.Role) {
			return true
		}
	}
	return false
}
