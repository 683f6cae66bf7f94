package page

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// directory is one review's rows, by principal and project.
type directory struct {
	*Access
	tools      names
	projects   map[string]*project
	principals map[principalKey]*principal
	// sorted has the principals in order of name.
	sorted []*principal
}

func newDirectory(access *Access) *directory {
	d := &directory{Access: access, projects: map[string]*project{}, principals: map[principalKey]*principal{}}
	for i := range access.Rows {
		row := &access.Rows[i]
		d.tools = d.tools.with(row.Tool)
		in := d.project(row.Project)
		in.add(row)
		d.principal(row).add(row, in)
	}
	for _, key := range slices.SortedFunc(maps.Keys(d.principals), comparePrincipals) {
		p := d.principals[key]
		d.sorted = append(d.sorted, p)
		if p.isPerson() {
			p.ID = "person-" + strconv.Itoa(len(d.sorted))
		}
		p.sortEntries()
		for _, e := range p.Entries {
			e.summarize(access.Unreadable)
			if e.isWhole && e.Role == adminRole {
				e.Project.Admins = append(e.Project.Admins, e)
			}
		}
	}
	return d
}

func comparePrincipals(a, b principalKey) int {
	return cmp.Or(cmp.Compare(a.subject, b.subject), cmp.Compare(a.kind, b.kind))
}

func (d *directory) project(key string) *project {
	if d.projects[key] == nil {
		d.projects[key] = &project{Key: key, groups: map[groupInTool]groupAccess{}}
	}
	return d.projects[key]
}

func (d *directory) principal(row *Row) *principal {
	key := principalKey{row.Kind, strings.ToLower(row.Subject)}
	if d.principals[key] == nil {
		d.principals[key] = &principal{Kind: row.Kind, Subject: row.Subject, byProject: map[string]*entry{}}
	}
	return d.principals[key]
}

// person is nil for a name that is no person's.
func (d *directory) person(username string) *principal {
	return d.principals[principalKey{model.UserPrincipal, strings.ToLower(username)}]
}

func (d *directory) sortedProjects() (projects []*project) {
	for _, key := range slices.Sorted(maps.Keys(d.projects)) {
		if key != "" {
			projects = append(projects, d.projects[key])
		}
	}
	return projects
}

// asksFor reports whether the review was to read the project. System administrators are always read.
func (d *directory) asksFor(key string) bool {
	if key == "" || d.Projects == nil {
		return true
	}
	return slices.ContainsFunc(d.Projects, func(asked string) bool { return strings.EqualFold(asked, key) })
}
