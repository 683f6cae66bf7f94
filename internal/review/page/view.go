package page

import (
	"cmp"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// view is what the template shows.
type view struct {
	Version string
	ReadAt  time.Time
	Tools   names
	// Limited is set where the review was asked for some projects only.
	Limited bool
	Gaps    sharing[Gap]

	Projects      []*project
	People        []*principal
	Matrices      []matrix
	Organizations sharing[string]
	// Differing is the number of cells in which the tools differ.
	Differing int

	SystemAdmins []*entry
	Outsiders    []*entry
	Groups       []*entry
	Robots       []*entry
	Public       []*entry

	Since *comparison
	Audit *auditView
}

type auditView struct {
	Findings       []*groupedFinding
	Accepted       []*groupedFinding
	ServerFindings []ServerFinding
	Drift          []Drift
}

func viewOf(report Report) view {
	d := newDirectory(report.Access)
	v := view{
		Version: report.Version, ReadAt: d.ReadAt, Tools: d.tools, Limited: d.Projects != nil,
		Gaps: groupGaps(allGaps(report)), Projects: d.sortedProjects(),
	}
	for _, p := range d.sorted {
		if p.isPerson() {
			v.People = append(v.People, p)
			v.Organizations = v.Organizations.with(p.Organization(), p.Subject)
		}
		for _, e := range p.Entries {
			v.file(e)
		}
	}
	slices.SortStableFunc(v.Organizations, func(a, b shared[string]) int { return cmp.Compare(len(b.In), len(a.In)) })
	v.Matrices = matricesOf(v.Projects, v.People)

	if report.Since != nil {
		v.Since = compare(newDirectory(report.Since), d)
	}
	if audit := report.Audit; audit != nil {
		v.Audit = &auditView{
			Findings: groupFindings(audit.Findings, d), Accepted: groupFindings(audit.Accepted, d),
			ServerFindings: audit.ServerFindings, Drift: audit.Drift,
		}
	}
	return v
}

// file puts an entry into its section. A kind of principal that a later release adds goes with the robots, so that no row is lost.
func (v *view) file(e *entry) {
	switch kind := e.Principal.Kind; {
	case kind == model.PublicPrincipal:
		v.Public = append(v.Public, e)
	case e.Project.Key == "":
		v.SystemAdmins = append(v.SystemAdmins, e)
	case kind == model.GroupPrincipal:
		v.Groups = append(v.Groups, e)
	case kind != model.UserPrincipal:
		v.Robots = append(v.Robots, e)
	case !e.isMember:
		v.Outsiders = append(v.Outsiders, e)
	case e.Differs:
		v.Differing++
	}
}
