package acceptance

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// handmade is an estate that people made in Gitea's own pages. Everyone has the same password.
type handmade struct {
	people []string
	orgs   []handmadeOrg
}

type handmadeOrg struct {
	name, visibility string
	owners           []string
	repositories     []handmadeRepository
	teams            []handmadeTeam
}

type handmadeRepository struct {
	name      string
	private   bool
	hasCommit bool
	// collaborators maps a login to read, write or admin.
	collaborators map[string]string
	// pushTeams are the only ones that may push to the protected branches. With none, no branch is protected.
	pushTeams []string
}

type handmadeTeam struct {
	name, access           string
	createsRepos, codeOnly bool
	// otherUnits has those whose access differs from the team's, such as "repo.issues": "write".
	otherUnits map[string]string
	// chosen is nil for a team on all repositories.
	chosen  []string
	members []string
}

func pickOne[T any](random *rand.Rand, items ...T) T { return items[random.IntN(len(items))] }

func pickSome[T any](random *rand.Rand, least, most int, items ...T) []T {
	return tool.Map(random.Perm(len(items))[:least+random.IntN(most-least+1)], func(i int) T { return items[i] })
}

// randomEstate is the same for the same seed. Every name ends in suffix, so that estates can share a server.
func randomEstate(seed uint64, orgs int, suffix string) (estate handmade) {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, name := range []string{"ada", "Grace.H", "ken_t", "7up", "li-nus", "dennis"} {
		estate.people = append(estate.people, name+suffix)
	}
	for i := range orgs {
		name := fmt.Sprintf("%s%d%s", pickOne(random, "pay", "Ops", "web-shop", "data.lake", "ML_ops", "3d"), i, suffix)
		estate.orgs = append(estate.orgs, randomOrg(random, name, estate.people))
	}
	return estate
}

func randomOrg(random *rand.Rand, name string, people []string) handmadeOrg {
	org := handmadeOrg{name: name, visibility: pickOne(random, "private", "private", "limited", "public"), owners: pickSome(random, 1, 2, people...)}
	repositories := pickSome(random, 1, 3, "app", "secret", "docs.site")
	for _, name := range repositories {
		repository := handmadeRepository{name: name, private: random.IntN(4) > 0, collaborators: map[string]string{}}
		for _, login := range pickSome(random, 0, 2, people...) {
			repository.collaborators[login] = pickOne(random, "read", "write", "admin")
		}
		org.repositories = append(org.repositories, repository)
	}
	for _, name := range pickSome(random, 1, 3, "devs", "readers", "qa.team", "ops_1", "contractors", "Admin", "master", "developer", "VIEWER") {
		team := handmadeTeam{
			name: name, access: pickOne(random, "read", "read", "write", "write", "admin"),
			createsRepos: random.IntN(4) == 0, codeOnly: random.IntN(8) == 0, members: pickSome(random, 0, 3, people...),
		}
		if random.IntN(4) == 0 {
			team.chosen = pickSome(random, 1, len(repositories), repositories...)
		}
		org.teams = append(org.teams, team)
	}
	return org
}

func (e handmade) build(t *testing.T, gitea *giteaserver.Server) {
	t.Helper()
	require.NoError(t, tool.Do(e.people, func(login string) error {
		return gitea.AddAccount(login, strings.ToLower(login)+"@example.com", "Sample Person", password)
	}))
	require.NoError(t, tool.Do(e.orgs, func(org handmadeOrg) error { return org.build(gitea) }))
}

// build acts as the first owner, so that the provisioning account is in no team.
func (o handmadeOrg) build(gitea *giteaserver.Server) error {
	err := gitea.Do(http.MethodPost, "/admin/users/"+o.owners[0]+"/orgs", giteaserver.Fields{"username": o.name, "visibility": o.visibility})
	for _, login := range o.owners[1:] {
		err = errors.Join(err, gitea.Join(o.name, "Owners", login))
	}
	for _, repository := range o.repositories {
		err = errors.Join(err, gitea.Do(http.MethodPost, "/orgs/"+o.name+"/repos?sudo="+o.owners[0], giteaserver.Fields{
			"name": repository.name, "private": repository.private, "auto_init": repository.hasCommit,
		}))
		for login, access := range repository.collaborators {
			err = errors.Join(err, gitea.Do(http.MethodPut, "/repos/"+o.name+"/"+repository.name+"/collaborators/"+login, giteaserver.Fields{"permission": access}))
		}
	}
	for _, team := range o.teams {
		units := giteaserver.Units(team.access)
		if team.codeOnly {
			units = map[string]string{"repo.code": team.access}
		}
		maps.Copy(units, team.otherUnits)
		err = errors.Join(err, gitea.Do(http.MethodPost, "/orgs/"+o.name+"/teams", giteaserver.Fields{
			"name": team.name, "permission": team.access, "units_map": units,
			"includes_all_repositories": team.chosen == nil, "can_create_org_repo": team.createsRepos,
		}))
		path := gitea.TeamPath(o.name, team.name)
		for _, repository := range team.chosen {
			err = errors.Join(err, gitea.Do(http.MethodPut, path+"/repos/"+o.name+"/"+repository, nil))
		}
		for _, login := range team.members {
			err = errors.Join(err, gitea.Do(http.MethodPut, path+"/members/"+login, nil))
		}
	}
	for _, repository := range o.repositories {
		if len(repository.pushTeams) > 0 {
			// The pattern covers the branches that CanPush makes.
			err = errors.Join(err, gitea.Do(http.MethodPost, "/repos/"+o.name+"/"+repository.name+"/branch_protections", giteaserver.Fields{
				"rule_name": "sample-*", "enable_push": true, "enable_push_whitelist": true, "push_whitelist_teams": repository.pushTeams,
			}))
		}
	}
	return err
}

// right is one thing that someone may do. Who is a username in lower case, or empty for an anonymous visitor.
// Repository is empty for a right on the organization.
type right struct{ who, org, repository, action string }

// measured are the rights at one moment.
type measured map[right]bool

// measure logs in as everyone, and asks what they may do in each organization and repository.
func (e handmade) measure(gitea *giteaserver.Server) measured {
	found, _ := tool.Gather(append([]string{""}, e.people...), func(login string) (held []right, _ error) {
		for _, org := range e.orgs {
			held = append(held, org.rightsOf(gitea, login)...)
		}
		return held, nil
	})
	all := measured{}
	for _, one := range found {
		all[one] = true
	}
	return all
}

func (o handmadeOrg) rightsOf(gitea *giteaserver.Server, login string) (held []right) {
	caller := giteaserver.Caller{Login: login, Password: password}
	note := func(repository string, allowed map[string]bool) {
		for action, may := range allowed {
			if may {
				held = append(held, right{strings.ToLower(login), o.name, repository, action})
			}
		}
	}
	if login != "" {
		standing := giteaserver.Seen[map[string]bool](gitea, caller, "/users/"+login+"/orgs/"+o.name+"/permissions")
		note("", map[string]bool{"own": standing["is_owner"], "create repositories": standing["can_create_repository"]})
	}
	for _, repository := range o.repositories {
		path := "/repos/" + o.name + "/" + repository.name
		permissions := giteaserver.Seen[struct{ Permissions map[string]bool }](gitea, caller, path).Permissions
		if note(repository.name, permissions); permissions != nil {
			note(repository.name, map[string]bool{"read issues": gitea.Status(caller, http.MethodGet, path+"/issues/comments", nil) == http.StatusOK})
		}
	}
	return held
}

// beyond lists the rights that other lacks: after.beyond(before) are the gains.
func (m measured) beyond(other measured) (extra []right) {
	for one := range m {
		if !other[one] {
			extra = append(extra, one)
		}
	}
	slices.SortFunc(extra, func(a, b right) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	return extra
}
