package reconcile_test

import (
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// repositoryStage is a server whose projects have repositories.
type repositoryStage interface {
	AddRepository(key, name string) error
	RenameRepository(key, name, newName string) error
	CanOnRepository(key, name, login string) (read, write, administer bool)
}

// codeProject is a project in one tool with the repositories api and web, and ken, who has an account and no role.
type codeProject struct {
	*engine
	config
	stage repositoryStage
	key   model.Key
	ken   model.Username
	// asList is set where a member list has the repository members, and not resources of their own.
	asList bool
}

func newCodeProject(t *testing.T, name model.ToolName) *codeProject {
	t.Helper()
	e := start(t, name)
	c, memberList, people := e.crowd(1)
	p := &codeProject{engine: e, config: c, stage: part[repositoryStage](t, e.Servers[name]), key: memberList.Key, ken: people[0]}
	require.NoError(t, p.stage.AddRepository(string(p.key), "api"))
	require.NoError(t, p.stage.AddRepository(string(p.key), "web"))
	return p
}

// eachCodeProject runs a test in each tool with repositories, and in both styles of configuration.
func eachCodeProject(t *testing.T, test func(t *testing.T, p *codeProject)) {
	t.Helper()
	for _, name := range []model.ToolName{"bitbucket", sandbox.Gitea, "gitlab"} {
		for style, asList := range map[string]bool{"resource": false, "list": true} {
			t.Run(string(name)+"/"+style, func(t *testing.T) {
				t.Parallel()
				p := newCodeProject(t, name)
				p.asList = asList
				test(t, p)
			})
		}
	}
}

func (p *codeProject) repository(name string) spec.Repository {
	return spec.Repository{Tool: p.Tools[0], Name: name}
}

// kenHas declares his role in the project and on api, either of which may be none.
func (p *codeProject) kenHas(inProject, onAPI model.Role, until model.Date) config {
	c := p.config
	if inProject != model.NoRole {
		c.members = append(slices.Clone(c.members), p.member(p.key, p.ken, inProject))
	}
	if !p.asList {
		if onAPI != model.NoRole {
			c.repositoryMembers = []spec.RepositoryMember{
				{Key: p.key, Repository: p.repository("api"), Username: p.ken, Role: onAPI, ExpiresAt: until},
			}
		}
		return c
	}
	c = c.asMemberList()
	list := &c.memberLists[0]
	list.Repositories = map[spec.Repository]map[model.Username]model.Role{}
	if onAPI != model.NoRole {
		list.Repositories[p.repository("api")] = map[model.Username]model.Role{p.ken: onAPI}
		list.ExpiresAt[p.ken] = until
	}
	return c
}

func (p *codeProject) kenCan(repository string) string {
	switch read, write, administer := p.stage.CanOnRepository(string(p.key), repository, string(p.ken)); {
	case administer:
		return "administer"
	case write:
		return "write"
	case read:
		return "read"
	}
	return "nothing"
}

func TestARepositoryMemberNeedsNoRoleInTheProject(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		for _, step := range []struct {
			role model.Role
			can  string
		}{{model.Developer, "write"}, {model.Admin, "administer"}, {model.Viewer, "read"}, {model.NoRole, "nothing"}} {
			p.converge(p.kenHas(model.NoRole, step.role, ""))
			assert.Equal(t, step.can, p.kenCan("api"))
			assert.Equal(t, "nothing", p.kenCan("web"))
			assert.Empty(t, p.warned())
		}
	})
}

func TestARepositoryRoleFollowsARenamedRepository(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		c := p.kenHas(model.NoRole, model.Developer, "")
		p.converge(c)
		require.NoError(t, p.stage.RenameRepository(string(p.key), "api", "gateway"))
		require.NoError(t, p.stage.RenameRepository(string(p.key), "web", "api"))
		assert.Empty(t, p.changes(c))
		assert.Contains(t, p.warned(), "is now named gateway")

		p.converge(p.kenHas(model.NoRole, model.Viewer, ""))
		assert.Equal(t, "read", p.kenCan("gateway"))
		assert.Equal(t, "nothing", p.kenCan("api"))
		p.converge(p.kenHas(model.NoRole, model.NoRole, ""))
		assert.Equal(t, "nothing", p.kenCan("gateway"))
	})
}

func TestWritingARepositorysNewNameKeepsItsMembers(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		p.converge(p.kenHas(model.NoRole, model.Developer, ""))
		require.NoError(t, p.stage.RenameRepository(string(p.key), "api", "gateway"))
		c := p.kenHas(model.NoRole, model.Developer, "")
		if p.asList {
			c.memberLists[0].Repositories = map[spec.Repository]map[model.Username]model.Role{p.repository("gateway"): {p.ken: model.Developer}}
		} else {
			c.repositoryMembers[0].Repository = p.repository("gateway")
		}
		p.converge(c)
		assert.Equal(t, "write", p.kenCan("gateway"))
	})
}

func TestADeclaredRepositoryRoleOutlivesADemotion(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		p.converge(p.kenHas(model.Developer, model.Admin, ""))
		p.converge(p.kenHas(model.Viewer, model.Admin, ""))
		assert.Equal(t, "administer", p.kenCan("api"))
		assert.Equal(t, "read", p.kenCan("web"))

		p.converge(p.kenHas(model.NoRole, model.Admin, ""))
		assert.Equal(t, "administer", p.kenCan("api"))
		assert.Equal(t, "nothing", p.kenCan("web"))
	})
}

func TestARepositoryRoleBelowTheProjectsAppliesAfterADemotion(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		p.converge(p.kenHas(model.Admin, model.NoRole, ""))
		asAdmin := p.kenCan("api")
		p.converge(p.kenHas(model.Admin, model.Developer, ""))
		assert.Contains(t, p.warned(), "on api adds nothing")
		assert.Equal(t, asAdmin, p.kenCan("api"))

		demoted := p.kenHas(model.Viewer, model.Developer, "")
		require.NoError(t, p.try(demoted))
		if !p.asList && p.Tools.Has("gitlab") {
			// GitLab has refused the lower role so far, and the resource learns of the demotion from its next refresh.
			require.NoError(t, p.try(demoted))
		}
		assert.Empty(t, p.changes(demoted))
		assert.Equal(t, "write", p.kenCan("api"))
	})
}

func TestARepositoryRoleExpires(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		c := p.kenHas(model.NoRole, model.Developer, p.goTo(10))
		p.goTo(9)
		p.converge(c)
		assert.Equal(t, "write", p.kenCan("api"))
		p.goTo(10)
		p.converge(c)
		assert.Equal(t, "nothing", p.kenCan("api"))
	})
}

func TestRetiringStopsARepositoryMembersWrites(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		c := p.kenHas(model.NoRole, model.Developer, "")
		p.converge(c)
		c.projects[0].Retired = true
		p.converge(c)
		assert.Contains(t, p.warned(), "These can then only read: "+string(p.ken))
		assert.Equal(t, "read", p.kenCan("api"))

		c.projects[0].Retired = false
		p.converge(c)
		assert.Equal(t, "write", p.kenCan("api"))

		c.projects[0].Retired = true
		p.converge(c)
		p.converge(p.kenHas(model.NoRole, model.NoRole, ""))
		assert.Equal(t, "nothing", p.kenCan("api"), "a retired project can still lose a member")
	})
}

func TestALeaverLosesTheirRepositoryRoles(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		p.converge(p.kenHas(model.Viewer, model.Developer, ""))
		p.config.users[0].Locked = true
		p.converge(p.kenHas(model.Viewer, model.Developer, ""))

		p.config.users = nil
		p.converge(p.kenHas(model.NoRole, model.NoRole, ""))
		require.NoError(t, p.Servers[p.Tools[0]].SetLocked(string(p.ken), false))
		assert.Equal(t, "nothing", p.kenCan("api"), "an unlock brings nothing back")
	})
}

func TestRepositoryMembersCountTowardsMaxRemovals(t *testing.T) {
	p := newCodeProject(t, "gitlab")
	p.asList = true
	p.converge(p.kenHas(model.NoRole, model.Developer, ""))
	without := p.kenHas(model.NoRole, model.NoRole, "")
	without.memberLists[0].MaxRemovals = new(0)
	p.refusedUntouched(without, "would remove 1 of the 1 members")

	// So do those whom the list finds when it starts to manage repositories.
	p.converge(p.asMemberList())
	require.NoError(t, p.Servers["gitlab"].GrantBelow(string(p.key), string(p.ken)))
	p.refusedUntouched(without, "the limit is 0: "+string(p.ken))
}

func TestOnlyAProjectsAdminChangesItsRepositoryMembers(t *testing.T) {
	for _, asList := range []bool{false, true} {
		p := newCodeProject(t, "gitlab")
		p.asList = asList
		p.withPortal(&p.config, p.key)
		without, with := p.kenHas(model.Developer, model.NoRole, ""), p.kenHas(model.Developer, model.Admin, "")
		p.converge(without)

		p.settings.Actor = p.ken
		p.refusedUntouched(with, string(model.AddMember))
		p.settings.Actor = projectAdmin
		p.converge(with)
		require.Equal(t, "administer", p.kenCan("api"))

		p.settings.Actor = p.ken
		p.refusedUntouched(without, "is refused the action")
		p.refusedUntouched(p.kenHas(model.Admin, model.Admin, ""), "role in "+string(p.key)+": developer")
	}
}

func TestWhoeverPushesToOneRepositoryCanReadTheRobotsSecrets(t *testing.T) {
	p := newCodeProject(t, "gitlab")
	p.config.robots = []spec.Robot{{Key: p.key, Name: "ci", Role: model.Developer, Tools: p.Tools, DeliverTo: p.Tools}}
	warningsOf := func(inProject, onAPI model.Role) string {
		p.converge(p.kenHas(inProject, onAPI, ""))
		return p.warned()
	}
	warningsOf(model.NoRole, model.NoRole)
	assert.Empty(t, warningsOf(model.NoRole, model.Viewer))
	assert.Contains(t, warningsOf(model.NoRole, model.Developer), string(p.ken)+" can read the robots' secrets")
	assert.Empty(t, warningsOf(model.NoRole, model.Developer))
	assert.Contains(t, warningsOf(model.NoRole, model.NoRole), string(p.ken)+" may know the robots' secrets")
}

func TestAnEmptyPlanReadsRepositoriesOnlyForRepositoryMembers(t *testing.T) {
	eachCodeProject(t, func(t *testing.T, p *codeProject) {
		requestsOf := func(c config) (aboutRepositories []string) {
			p.converge(c)
			p.ResetProxies()
			require.Empty(t, p.changes(c))
			for _, request := range p.Servers[p.Tools[0]].Proxy.Requests() {
				if readsRepositoryMembers.MatchString(request.URI) {
					aboutRepositories = append(aboutRepositories, request.URI)
				}
			}
			return aboutRepositories
		}
		plain := p.kenHas(model.Viewer, model.NoRole, "")
		if p.asList {
			plain.memberLists[0].Repositories = nil
		}
		assert.Empty(t, requestsOf(plain))
		assert.NotEmpty(t, requestsOf(p.kenHas(model.Viewer, model.Developer, "")))
		assert.Empty(t, requestsOf(plain))
	})
}

// readsRepositoryMembers matches the listing of one repository's members in Gitea, GitLab and Bitbucket.
var readsRepositoryMembers = regexp.MustCompile(`/collaborators|/projects/\d+/members|/repos/[^/]+/permissions`)
