package page

import (
	"fmt"
	"slices"
)

// entry is all of one principal's access to one project: a cell of the matrix. Without a project key, it is a system administrator's.
type entry struct {
	Principal *principal
	Project   *project
	// Role is the highest that applies to the whole project, or else the highest that applies to a part.
	Role role
	// Differs is set where the tools do not agree on the role.
	Differs bool
	// More is set where there is access that Role does not include.
	More bool
	// MissingIn has the project's tools in which a member has no role.
	MissingIn names
	// Expiries are dates, each with the tools that keep it.
	Expiries sharing[string]

	rows     []*Row
	bindings sharing[binding]
	isMember bool
	isWhole  bool
}

func (e *entry) summarize(gaps []Gap) {
	order := rankingOf(e.rows)
	roleIn := map[string]role{}
	for _, row := range e.rows {
		b := bindingOf(row, e.Project)
		e.bindings = e.bindings.with(b, row.Tool)
		if !b.partial {
			roleIn[row.Tool] = order.higher(roleIn[row.Tool], b.role)
			e.isWhole = true
			e.isMember = e.isMember || b.isMembership()
		}
	}
	slices.SortStableFunc(e.bindings, func(a, b shared[binding]) int { return order.compare(b.Value.role, a.Value.role) })

	for _, b := range e.bindings {
		if e.decides(b.Value) {
			e.Role = order.higher(e.Role, b.Value.role)
		}
	}
	for _, row := range e.rows {
		if row.ExpiresAt != "" && e.decides(bindingOf(row, e.Project)) {
			e.Expiries = e.Expiries.with(row.ExpiresAt, row.Tool)
		}
	}
	// Some tools cannot give a group a role, so only a person can be missing.
	if e.isMember && e.Principal.isPerson() {
		e.MissingIn = e.missingTools(roleIn, gaps)
	}
	e.Differs = len(e.MissingIn) > 0
	for _, held := range roleIn {
		e.Differs = e.Differs || held != e.Role
	}
	e.More = e.isWhole && slices.ContainsFunc(e.bindings, func(b shared[binding]) bool { return e.exceeds(b, roleIn) })
}

// decides reports whether the binding has a say in the cell's role.
func (e *entry) decides(b binding) bool { return !b.partial || !e.isWhole }

func (e *entry) exceeds(b shared[binding], roleIn map[string]role) bool {
	if b.Value.widened {
		return true
	}
	return slices.ContainsFunc(b.In, func(tool string) bool {
		isTheRole := !b.Value.partial && roleIn[tool] == b.Value.role
		return !isTheRole && !roleIn[tool].includes(b.Value.role)
	})
}

// missingTools leaves out a tool that could not be read, and one that gives the person's group a role without telling who is in it.
func (e *entry) missingTools(roleIn map[string]role, gaps []Gap) (missing names) {
	for _, tool := range e.Project.tools {
		if _, hasRole := roleIn[tool]; hasRole || covers(gaps, e.Project.Key, tool) {
			continue
		}
		throughGroup := slices.ContainsFunc(e.bindings, func(b shared[binding]) bool {
			return b.Value.route == byGroup && e.Project.groupHasSilentRole(b.Value.source, tool)
		})
		if !throughGroup {
			missing = missing.with(tool)
		}
	}
	return missing
}

// Lines says each binding once.
func (e *entry) Lines() (lines []string) {
	for _, b := range e.bindings {
		lines = append(lines, b.Value.describe(b.In, e.Project))
	}
	return lines
}

// Scope is the small print in a cell: the declared repository roles, or why the role is no membership.
func (e *entry) Scope() string {
	var repositories []binding
	for _, b := range e.bindings {
		if b.Value.route == byRepository {
			repositories = append(repositories, b.Value)
		}
	}
	onlyRepositories := len(repositories) == len(e.bindings)
	switch {
	case onlyRepositories && len(repositories) == 1:
		return "repository " + repositories[0].source
	case onlyRepositories:
		return fmt.Sprintf("%d repositories", len(repositories))
	case !e.isWhole:
		return "in part"
	case len(repositories) == 1:
		return repositories[0].role.Label() + " on repository " + repositories[0].source
	case len(repositories) > 1:
		return fmt.Sprintf("roles on %d repositories", len(repositories))
	case !e.isMember && e.Principal.isPerson() && e.Project.Key != "":
		return "not a member"
	}
	return ""
}

// Partial is set where no role applies to the whole project.
func (e *entry) Partial() bool { return !e.isWhole }

// Locked is set where a lock blocks all of this access.
func (e *entry) Locked() bool {
	return !slices.ContainsFunc(e.rows, func(row *Row) bool { return !row.Locked })
}

// covers reports whether a gap may hide access to the project in the tool.
func covers(gaps []Gap, project, tool string) bool {
	return slices.ContainsFunc(gaps, func(gap Gap) bool {
		inProject := gap.Project == "" || gap.Project == project
		inTool := gap.Tool == "" || gap.Tool == tool
		return inProject && inTool
	})
}
