//go:build !race

package reconcile_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// A plan under a fault fails, says that it is incomplete, or names every change and operation that it names without the fault.
func TestSweepPlans(t *testing.T) {
	t.Parallel()
	eachKindOfChange(t, (*scene).sweepPlans)
}

func (s *scene) sweepPlans(t *testing.T, moves []move) {
	t.Helper()
	random := seededFor(t)
	for _, m := range moves {
		s.t = labelled{t, m.name}
		call(m.prepare)
		c := m.config()

		s.Proxy.Reset(nil)
		complete, err := s.namedByPlan(c)
		require.NoError(s.t, err)
		require.NotEmpty(s.t, complete)
		for _, point := range faultPoints(random, len(s.Proxy.Requests())) {
			s.Proxy.Reset(point.rule())
			named, err := s.namedByPlan(c)
			if err == nil {
				missing := slices.DeleteFunc(slices.Clone(complete), func(line string) bool { return slices.Contains(named, line) })
				assert.Empty(s.t, missing, "%s, the plan names only %q; requests: %v", point, named, s.Proxy.Requests())
			}
		}
		s.Proxy.Reset(nil)
		s.converge(c)
		m.reached()
	}
}

// namedByPlan refreshes and plans without retries. Like terraform plan, it saves no state.
func (s *scene) namedByPlan(c config) ([]string, error) {
	defer s.HangUp()
	e := s.sibling()
	e.settings.Retry.Max = 0
	e.users.state = maps.Clone(s.users.state)
	e.projects.state = maps.Clone(s.projects.state)
	e.members.state = maps.Clone(s.members.state)
	e.memberLists.state = maps.Clone(s.memberLists.state)
	e.groups.state = maps.Clone(s.groups.state)

	changed, _, err := e.planWith(e.newRun(), c, true)
	record := e.record()
	if len(record.Gaps) > 0 {
		require.Regexp(s.t, "could not be read|is incomplete", e.warned())
		return nil, errIncomplete
	}
	for _, effect := range record.Operations {
		changed = append(changed, fmt.Sprintf("%s %s: %v => %v", effect.Tool, effect.Reason, model.ValueOf(effect.Before), model.ValueOf(effect.After)))
	}
	return changed, err
}

var errIncomplete = errors.New("the plan says that it is incomplete")
