package reconcile_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestARobotFollowsItsRenamedProject(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		renamer, renamed := part[sim.ProjectRenamer](t, p.Servers[p.source]), string(newKey())
		p.converge(p.config)
		login, secret := p.delivered()
		require.NoError(t, renamer.RenameProject(p.key, renamed))
		require.NoError(t, p.try(p.config))
		assert.Equal(t, 1, p.witness().RobotSecrets(renamed, "ci"))

		lastLogin, lastSecret := p.delivered()
		p.converge(config{projects: p.config.projects})
		for _, credential := range [][2]string{{login, secret}, {lastLogin, lastSecret}} {
			reads, _ := p.witness().RobotCan(renamed, credential[0], credential[1])
			assert.False(t, reads)
		}
	})
}

func TestARobotLeavesAProjectAloneThatTookItsProjectsName(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		if !session.Can[tool.ProjectFinder](p.newRun().Session(p.source)) {
			t.Skip("the tool keeps no lasting ID")
		}
		p.converge(p.config)
		require.NoError(t, errors.Join(p.Servers[p.source].DeleteProject(p.key), p.Servers["jenkins"].DeleteProject(p.key)))
		strangers := p.sibling()
		strangers.converge(p.config)
		require.NoError(t, p.Servers[p.source].AddContent(p.key))
		login, secret := p.delivered()

		require.NoError(t, p.try(p.config))
		assert.Equal(t, "write", p.can(login, secret), "their robot is not rotated")
		assert.Contains(t, p.warned(), "is not made in "+string(p.source))
		require.NoError(t, p.try(config{projects: p.config.projects}))
		assert.Equal(t, "write", p.can(login, secret), "nor is it deleted")
	})
}
