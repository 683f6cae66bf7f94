package tool

import (
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// ProjectName is a project's name as one tool spells it. In a tool that nests
// projects it is the whole path, with slashes.
type ProjectName string

// Is compares two names, ignoring case.
func (n ProjectName) Is(other ProjectName) bool { return strings.EqualFold(string(n), string(other)) }

// RepositoryType is a kind of artifact, such as "docker".
type RepositoryType string

// Repository is a project's share of an artifact repository. An empty field takes the tool's default.
type Repository struct {
	Name string
	Path string
	// Extra names more repositories under the same selector, in order of name.
	Extra []string
}

// Repositories are a project's shares of artifact repositories.
type Repositories map[RepositoryType]Repository

// Equal compares two sets of shares.
func (r Repositories) Equal(other Repositories) bool {
	return maps.EqualFunc(r, other, func(a, b Repository) bool {
		return a.Name == b.Name && a.Path == b.Path && slices.Equal(a.Extra, b.Extra)
	})
}

// DefaultRepositories is what a project has unless it says otherwise.
func DefaultRepositories() Repositories { return Repositories{"docker": {}} }

// ProjectSpec is a project as declared.
type ProjectSpec struct {
	Key         model.Key
	Name        ProjectName
	Title       string
	Description string
	Retired     bool
	// KeepVisibility leaves public or internal access to read as it is: no object shows it, and Excess lacks it.
	// A new project is private all the same.
	KeepVisibility bool
	// DeletedRoles are custom roles that the project had, and that Config.Roles no longer has. ReadProject shows what is
	// left of them in Objects, and everyone who has one in Excess. EnsureProject and DeleteProject remove it.
	DeletedRoles []model.Role
	// Repositories may be empty.
	Repositories Repositories
}

// Objects describes a project's parts in short words, in the tool's own terms: "team.Viewer" => "read".
// Title and description are not among them, and the key "details" is reserved.
type Objects map[string]string

// Missing describes an object that does not exist.
const Missing = "missing"

// Layout is a project's objects, with those that leave it open to writes once it is retired.
type Layout struct {
	Objects Objects
	// StillWritable names such objects, in order. The tool can do no more about them, so they never fail an apply.
	StillWritable []string
}

// SetStillWritable describes an object that leaves a retired project open to writes. The description completes
// the sentence "The retired project PAY is", as in "still writable: project quotas are switched off".
func (l *Layout) SetStillWritable(object, description string) {
	l.Objects[object] = description
	l.StillWritable = append(l.StillWritable, object)
	slices.Sort(l.StillWritable)
}

// WriteGaps lists the descriptions of the objects that are still writable, sorted.
func (l Layout) WriteGaps() []string {
	return slices.Sorted(slices.Values(Map(l.StillWritable, func(object string) string { return l.Objects[object] })))
}

// Project is a project as the tool has it.
type Project struct {
	// ID is the tool's own handle: the one that outlives a rename, where the tool has one.
	ID string
	// Created is like Account.Created.
	Created string
	// Title and Description are nil where the tool keeps none.
	Title       *string
	Description *string
	// Retired is nil where the tool shows no difference between retired and live.
	Retired *bool
	// Repositories is nil for a tool without them. Fields that equal their default are empty.
	Repositories Repositories
	Layout
	// Excess is the access beyond the role model that EnsureProject takes away.
	// A person who owns or leads the project is among it as an ExtraOwner.
	Excess []Grant
	// Shortfall is what EnsureProject gives to those who have a role now, each as a NarrowedRole whose Detail says
	// what they gain: "write on all repositories". A role that is missing altogether has no members, and is left out.
	Shortfall []Grant
	// UnsupportedKind names a kind of project that the role model does not fit: "a proxy cache". It counts as in use.
	UnsupportedKind string
	// Undeletable says why DeleteProject is sure to refuse, and what to do about it, if it is.
	Undeletable error
}
