package page

import "slices"

// matrixWidth is the number of projects that fit across a screen and a sheet of paper.
const matrixWidth = 10

// matrix is people by some projects. One table of 1,000 people by 200 projects could be neither read
// nor printed, so each has a few projects, and only the people who have access to one of them.
type matrix struct {
	Projects []*project
	Rows     []matrixRow
}

type matrixRow struct {
	Person   *principal
	Projects names
	Cells    []cell
}

// cell is an entry, or else a run of Span projects without access.
type cell struct {
	Entry *entry
	Span  int
}

func matricesOf(projects []*project, people []*principal) (matrices []matrix) {
	for some := range slices.Chunk(projects, matrixWidth) {
		m := matrix{Projects: some}
		for _, person := range people {
			if row := rowOf(person, some); len(row.Projects) > 0 {
				m.Rows = append(m.Rows, row)
			}
		}
		matrices = append(matrices, m)
	}
	return matrices
}

func rowOf(person *principal, projects []*project) matrixRow {
	row := matrixRow{Person: person}
	for _, p := range projects {
		last := len(row.Cells) - 1
		switch e := person.byProject[p.Key]; {
		case e != nil:
			row.Cells = append(row.Cells, cell{Entry: e})
			row.Projects = row.Projects.with(p.Key)
		case last >= 0 && row.Cells[last].Entry == nil:
			row.Cells[last].Span++
		default:
			row.Cells = append(row.Cells, cell{Span: 1})
		}
	}
	return row
}

// Range names the first and the last project.
func (m matrix) Range() string {
	if len(m.Projects) == 1 {
		return m.Projects[0].Key
	}
	return m.Projects[0].Key + " to " + m.Projects[len(m.Projects)-1].Key
}
