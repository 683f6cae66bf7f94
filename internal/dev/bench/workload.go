package bench

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

// workload is an estate. Every style writes it as one block for each resource, as devops_inventory does.
type workload struct {
	users, projects, membersEach int
	// changed gives the first project's first member another role.
	changed bool
	// leaver is left out of the users and of every project.
	leaver string
}

var (
	standard = workload{users: 100, projects: 20, membersEach: 25}
	tenfold  = workload{users: 1000, projects: 200, membersEach: 25}
)

type seat struct {
	user string
	role model.Role
}

func username(i int) string { return fmt.Sprintf("user%04d", i) }

// key has no digits, which a stock Jira refuses.
func key(i int) string { return fmt.Sprintf("P%c%c", 'A'+i/26, 'A'+i%26) }

func (w workload) seats(project int) []seat {
	seats := make([]seat, w.membersEach)
	for i := range seats {
		seats[i] = seat{username((project*w.users/w.projects + i) % w.users), model.Roles()[i%len(model.Roles())]}
	}
	if w.changed && project == 0 {
		seats[0].role = model.Viewer
	}
	return slices.DeleteFunc(seats, func(s seat) bool { return s.user == w.leaver })
}

// style writes a workload for one provider.
type style struct {
	name    string
	header  func(*sandbox.Sandbox) string
	user    string
	project func(key string) string
	members func(key string, seats []seat) string
}

func (s style) render(w workload, tools *sandbox.Sandbox) string {
	var text strings.Builder
	text.WriteString(s.header(tools))
	for i := range w.users {
		if username(i) != w.leaver {
			fmt.Fprintf(&text, s.user, username(i))
		}
	}
	for i := range w.projects {
		text.WriteString(s.project(key(i)) + s.members(key(i), w.seats(i)))
	}
	return text.String()
}

func keyed(format string) func(string) string {
	return func(key string) string { return fmt.Sprintf(format, key) }
}

// perSeat formats each seat with the key, the user and the role.
func perSeat(format string) func(string, []seat) string {
	return func(key string, seats []seat) string {
		var text strings.Builder
		for _, seat := range seats {
			fmt.Fprintf(&text, format, key, seat.user, seat.role)
		}
		return text.String()
	}
}

// perProject formats the key and the seats.
func perProject(format string, entries func(string, []seat) string) func(string, []seat) string {
	return func(key string, seats []seat) string { return fmt.Sprintf(format, key, entries(key, seats)) }
}

func (s style) with(name string, members func(string, []seat) string) style {
	s.name, s.members = name, members
	return s
}

// widened lets each tool take that many requests at once, in place of its default.
func (s style) widened(limit int) style {
	header := s.header
	s.name = fmt.Sprintf("%s, %d at once", s.name, limit)
	s.header = func(tools *sandbox.Sandbox) string {
		return strings.ReplaceAll(header(tools), " = {}", fmt.Sprintf(" = { max_concurrent_requests = %d }", limit))
	}
	return s
}

var (
	devops = style{
		header: func(tools *sandbox.Sandbox) string { return workspace.RequiredProviders + tools.ProviderBlock() },
		user: `resource "devops_user" "%[1]s" {
  username   = "%[1]s"
  email      = "%[1]s@example.com"
  first_name = "Sample"
  last_name  = "%[1]s"
}
`,
		project: keyed(`resource "devops_project" "%[1]s" {
  key  = "%[1]s"
  name = "Project %[1]s"
}
`),
	}
	devopsMembers = devops.with("devops_project_member", perSeat(`resource "devops_project_member" "%[1]s_%[2]s" {
  project  = devops_project.%[1]s.key
  username = devops_user.%[2]s.username
  role     = "%[3]s"
}
`))
	devopsMemberLists = devops.with("devops_project_members", perProject(`resource "devops_project_members" "%[1]s" {
  project = devops_project.%[1]s.key
  members = {
%[2]s  }
}
`, perSeat("    (devops_user.%[2]s.username) = \"%[3]s\"\n")))

	builtIn = style{
		header:  func(*sandbox.Sandbox) string { return "" },
		user:    `resource "terraform_data" "%[1]s" { input = "%[1]s" }` + "\n",
		project: keyed(`resource "terraform_data" "%[1]s" { input = "%[1]s" }` + "\n"),
	}
	builtInMembers = builtIn.with("terraform_data, one a member",
		perSeat(`resource "terraform_data" "%[1]s_%[2]s" { input = [terraform_data.%[1]s.input, terraform_data.%[2]s.input, "%[3]s"] }`+"\n"))
	builtInMemberLists = builtIn.with("terraform_data, one a member list",
		perProject(`resource "terraform_data" "%[1]s_members" { input = [terraform_data.%[1]s.input, { %[2]s }] }`+"\n",
			perSeat(`(terraform_data.%[2]s.input) = "%[3]s", `)))
)
