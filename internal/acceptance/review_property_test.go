package acceptance

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var reviewSeeds = flag.Uint64("review.seeds", 2, "the number of random estates that the review table is held against")

// The first project has a member list, and the second single members.
const changingConfiguration = `
variable "people" {}
variable "projects" {}

provider "devops" {
  gitea         = { project_names = { for key, project in var.projects : key => project.org } }
  system_admins = []
}
resource "devops_user" "all" {
  for_each   = var.people
  username   = each.key
  email      = "${lower(each.key)}@example.com"
  first_name = "Sample"
  last_name  = "Person"
  locked     = each.value
}
resource "devops_project" "all" {
  for_each        = var.projects
  key             = each.key
  name            = each.value.org
  adopt_existing  = true
  retired         = each.value.retired
  keep_visibility = each.value.visible ? ["gitea"] : null
}
resource "devops_project_members" "first" {
  project      = devops_project.all["P0"].key
  members      = { for name, seat in var.projects.P0.seats : devops_user.all[name].username => seat.role if !seat.ignored }
  expires_at   = { for name, seat in var.projects.P0.seats : name => "2020-01-01" if seat.expired && !seat.ignored }
  ignore       = [for name, seat in var.projects.P0.seats : name if seat.ignored]
  max_removals = 100
}
resource "devops_project_member" "second" {
  for_each   = var.projects.P1.seats
  project    = devops_project.all["P1"].key
  username   = devops_user.all[each.key].username
  role       = each.value.role
  expires_at = each.value.expired ? "2020-01-01" : null
}`

type changingSeat struct {
	Role    string `json:"role"`
	Expired bool   `json:"expired"`
	Ignored bool   `json:"ignored"`
}

type changingProject struct {
	Org     string                  `json:"org"`
	Retired bool                    `json:"retired"`
	Visible bool                    `json:"visible"`
	Seats   map[string]changingSeat `json:"seats"`
}

// changingEstate is the variables of changingConfiguration. People maps to whether they are locked.
type changingEstate struct {
	People   map[string]bool             `json:"people"`
	Projects map[string]*changingProject `json:"projects"`

	handmade
	random *rand.Rand
}

func keyOfOrg(i int) string { return fmt.Sprintf("P%d", i) }

func (e *changingEstate) changeConfiguration() {
	project, login := e.Projects[keyOfOrg(e.random.IntN(len(e.orgs)))], pickOne(e.random, e.people...)
	switch e.random.IntN(12) {
	case 0:
		e.People[login] = !e.People[login]
	case 1:
		project.Retired = !project.Retired
	case 2:
		project.Visible = !project.Visible
	case 3, 4, 5:
		delete(project.Seats, login)
	default:
		project.Seats[login] = changingSeat{pickOne(e.random, "admin", "master", "developer", "viewer"), e.random.IntN(6) == 0, e.random.IntN(8) == 0}
	}
}

func (e *changingEstate) changeByHand(gitea *giteaserver.Server) error {
	org, login := pickOne(e.random, e.orgs...), pickOne(e.random, e.people...)
	team, access := pickOne(e.random, "Admin", "Master", "Developer", "Viewer"), pickOne(e.random, "read", "write", "admin")
	switch e.random.IntN(12) {
	case 0:
		return gitea.SetLocked(login, e.random.IntN(2) == 0)
	case 1:
		return gitea.MakeSystemAdmin(login)
	case 2:
		return gitea.Do(http.MethodPatch, "/orgs/"+org.name, giteaserver.Fields{"visibility": "public"})
	case 3:
		return gitea.TakeRoles(org.name, login)
	case 4, 5:
		return gitea.Do(http.MethodPatch, gitea.TeamPath(org.name, team), giteaserver.Fields{
			"name": team, "permission": access, "units_map": giteaserver.Units(access), "includes_all_repositories": e.random.IntN(2) == 0,
		})
	case 6, 7, 8:
		return gitea.Join(org.name, pickOne(e.random, team, team, "Owners", org.teams[0].name), login)
	default:
		repository := pickOne(e.random, org.repositories...).name
		return gitea.Do(http.MethodPut, "/repos/"+org.name+"/"+repository+"/collaborators/"+login, giteaserver.Fields{"permission": access})
	}
}

func TestTheReviewTableEqualsWhatReallyChanges(t *testing.T) {
	tools := alone(t, sandbox.Gitea)
	for seed := range *reviewSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			reviewRandomChanges(t, tools, seed)
		})
	}
}

func reviewRandomChanges(t *testing.T, tools *sandbox.Sandbox, seed uint64) {
	t.Helper()
	const rounds, changesInARound = 4, 8
	e := changingEstate{
		People: map[string]bool{}, Projects: map[string]*changingProject{},
		handmade: randomEstate(seed, 2, fmt.Sprint("s", seed)), random: rand.New(rand.NewPCG(seed, 1)),
	}
	e.build(t, tools.Gitea)
	for _, login := range e.people {
		e.People[login] = false
	}
	for i, org := range e.orgs {
		e.Projects[keyOfOrg(i)] = &changingProject{Org: org.name, Seats: map[string]changingSeat{}}
	}
	f := emptyFolder(t, tools)
	f.write("main.tf", workspace.RequiredProviders, changingConfiguration)
	f.ok("init")
	for round := range rounds {
		for range changesInARound {
			// The first round takes the estate over, and makes the teams that later hands change.
			if e.changeConfiguration(); round > 0 {
				require.NoError(t, e.changeByHand(f.Gitea))
			}
		}
		variables, err := json.Marshal(e)
		require.NoError(t, err)
		f.write("terraform.tfvars.json", string(variables))

		rightsBefore, waysBefore := e.measure(f.Gitea), e.waysIn(t, f.Gitea)
		review := f.typedReview()
		f.ok("apply", "plan")
		rightsAfter := e.measure(f.Gitea)
		e.requireNamed(t, review, rightsAfter.beyond(rightsBefore), rightsBefore.beyond(rightsAfter))
		e.requireTrue(t, review, waysBefore, e.waysIn(t, f.Gitea))
		require.False(t, t.Failed(), "seed %d, round %d: %s\n%s", seed, round, variables, review.Markdown())
	}
}

// rowsAt takes a key, or "account".
func rowsAt(review changes.Review, who, where string) []changes.Row {
	return slices.DeleteFunc(slices.Clone(review.Rows), func(row changes.Row) bool {
		return !row.Principal.IsUser() || row.Principal.Name != who || string(cmp.Or(row.Project, "account")) != where
	})
}

// requireNamed compares the rows with every right that was gained or lost.
func (e *changingEstate) requireNamed(t *testing.T, review changes.Review, gains, losses []right) {
	t.Helper()
	keys := map[string]string{}
	for key, project := range e.Projects {
		keys[project.Org] = key
	}
	rowsFor := func(changed right) []changes.Row {
		return slices.Concat(rowsAt(review, changed.who, keys[changed.org]), rowsAt(review, changed.who, "account"))
	}
	for _, gain := range gains {
		assert.Contains(t, []string{"pull", "read issues", "push", "create repositories"}, gain.action, "no role gives %v", gain)
		assert.True(t, slices.ContainsFunc(rowsFor(gain), func(row changes.Row) bool { return row.Gives }), "the gain %v is not named", gain)
	}
	for _, loss := range losses {
		isRead := loss.action == "pull" || loss.action == "read issues"
		endsPublicAccess := slices.ContainsFunc(review.Rows, func(row changes.Row) bool {
			return string(row.Project) == keys[loss.org] && row.Principal.Kind == model.PublicPrincipal && row.Takes
		})
		isNamed := slices.ContainsFunc(rowsFor(loss), func(row changes.Row) bool { return row.Takes })
		assert.True(t, isNamed || (isRead && endsPublicAccess), "the loss %v is not named", loss)
	}
}

// ways are what someone's rights in one place come from. A right that they have twice does not change with one of these.
type ways struct {
	teams, collaborations []string
	// settings has whatever else decides what those allow.
	settings string
}

// waysIn is by person and by the table's name for the place.
func (e *changingEstate) waysIn(t *testing.T, gitea *giteaserver.Server) map[[2]string]ways {
	t.Helper()
	all := map[[2]string]ways{}
	note := func(login, where string, change func(*ways)) {
		held := all[[2]string{strings.ToLower(login), where}]
		change(&held)
		all[[2]string{strings.ToLower(login), where}] = held
	}
	for _, login := range e.people {
		note(login, "account", func(w *ways) { w.settings = fmt.Sprint(gitea.CanLogIn(login, password), gitea.IsSystemAdmin(login)) })
	}
	for i, org := range e.orgs {
		for _, team := range gitea.Teams(org.name) {
			for _, login := range gitea.Members(org.name, team.Name) {
				note(login, keyOfOrg(i), func(w *ways) {
					w.teams, w.settings = append(w.teams, strings.ToLower(team.Name)), w.settings+fmt.Sprint(team)
				})
			}
		}
		for _, repository := range org.repositories {
			path := "/repos/" + org.name + "/" + repository.name
			collaborators, err := giteaserver.Get[[]struct{ Login string }](gitea, path+"/collaborators")
			require.NoError(t, err)
			for _, collaborator := range collaborators {
				note(collaborator.Login, keyOfOrg(i), func(w *ways) { w.collaborations = append(w.collaborations, repository.name) })
			}
			state, err := giteaserver.Get[struct{ Archived bool }](gitea, path)
			require.NoError(t, err)
			for _, login := range e.people {
				note(login, keyOfOrg(i), func(w *ways) { w.settings += fmt.Sprint(state.Archived) })
			}
		}
	}
	return all
}

// named is what one person's rows in one place say of their teams and collaborations.
type named struct {
	joins, leaves []string
	// collaborations maps a repository to whether the plan is sure that the collaboration ends.
	collaborations map[string]bool
}

// A retired project's repair can also end "pushing with write on repository api", which leaves the collaboration.
var endsCollaboration = regexp.MustCompile(`^\w+ on repository \S+, as a collaborator`)

func namedBy(rows []changes.Row) named {
	all := named{collaborations: map[string]bool{}}
	for _, row := range rows {
		for _, operation := range row.Operations {
			before, after := model.ValueOf(operation.Before), model.ValueOf(operation.After)
			team, isTeamsRepair := strings.CutPrefix(before.Native, "a place in the team ")
			switch {
			case row.Kind == changes.Event:
			case endsCollaboration.MatchString(before.Native):
				// Gitea hides the level of an owner's collaboration, so a plan cannot be sure of one.
				all.collaborations[row.Repository] = !strings.Contains(before.Native, "whose own level Gitea hides")
			case row.Kind == changes.RoleChange || isTeamsRepair:
				all.joins = append(all.joins, strings.ToLower(after.Native))
				all.leaves = append(all.leaves, strings.ToLower(team))
			}
		}
	}
	stays := slices.DeleteFunc(slices.Clone(all.joins), func(team string) bool { return !slices.Contains(all.leaves, team) })
	for _, teams := range []*[]string{&all.joins, &all.leaves} {
		*teams = slices.Compact(slices.Sorted(slices.Values(tool.Without(*teams, append(stays, "")))))
	}
	return all
}

// requireTrue compares each person's rows with what happened: the very teams and collaborations, and no row without a change.
func (e *changingEstate) requireTrue(t *testing.T, review changes.Review, before, after map[[2]string]ways) {
	t.Helper()
	for _, login := range e.people {
		for _, where := range []string{"account", keyOfOrg(0), keyOfOrg(1)} {
			place := [2]string{strings.ToLower(login), where}
			was, is := before[place], after[place]
			rows := rowsAt(review, place[0], where)
			said := namedBy(rows)
			assert.ElementsMatch(t, tool.Without(is.teams, was.teams), said.joins, "the teams that %v joins", place)
			assert.ElementsMatch(t, tool.Without(was.teams, is.teams), said.leaves, "the teams that %v leaves", place)
			lost := tool.Without(was.collaborations, is.collaborations)
			maps.DeleteFunc(said.collaborations, func(repository string, isSure bool) bool { return !isSure && !slices.Contains(lost, repository) })
			assert.ElementsMatch(t, lost, model.SortedKeys(said.collaborations), "the collaborations that %v loses", place)
			if slices.ContainsFunc(rows, func(row changes.Row) bool { return row.Gives || row.Takes }) {
				assert.NotEqual(t, was, is, "nothing changed for %v", place)
			}
		}
	}
}
