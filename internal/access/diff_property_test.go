package access_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The properties below hold for any input. A failure prints the seed to give to -rapid.seed.

var (
	projectTargets    = []access.Target{ada, bob, devs}
	repositoryTargets = []access.Target{inRepository(ada, "api"), inRepository(bob, "api")}
	allTargets        = slices.Concat(projectTargets, repositoryTargets)
)

func drawRole(t *rapid.T, target access.Target) model.Role {
	if target.Scope.Repository != "" {
		return rapid.SampledFrom(model.Roles()).Draw(t, "role")
	}
	return rapid.SampledFrom(model.SortedKeys(roles)).Draw(t, "role")
}

func drawDate(t *rapid.T) model.Date {
	return rapid.SampledFrom([]model.Date{"", "", "", yesterday, today, nextMonth}).Draw(t, "date")
}

func drawConfiguration(t *rapid.T) (wanted bindings) {
	for _, target := range allTargets {
		if rapid.Bool().Draw(t, "is wanted") {
			wanted = append(wanted, until(wants(target, drawRole(t, target)), drawDate(t)))
		}
	}
	if rapid.Bool().Draw(t, "is in a group") {
		wanted = append(wanted, inherits(ada, drawRole(t, ada)))
	}
	return wanted
}

func drawObserved(t *rapid.T) (found access.Observed) {
	levels := rapid.SampledFrom(append(model.Roles(), model.NoRole))
	for _, target := range allTargets {
		for range rapid.IntRange(0, 2).Draw(t, "roles") {
			found.Bindings = append(found.Bindings, has(target, drawRole(t, target)))
		}
	}
	for _, target := range projectTargets {
		extras := bindings{
			{Target: target, Native: "hand-made"},
			inUnmanagedTeam(target, levels.Draw(t, "level")),
			collaborates(target, "web", levels.Draw(t, "level")),
		}
		for _, extra := range extras {
			if rapid.IntRange(0, 3).Draw(t, "extra") == 0 {
				found.Bindings = append(found.Bindings, extra)
			}
		}
	}
	return found
}

type scenario struct {
	before     access.Observed
	desired    access.Desired
	operations []access.Operation
}

func forAllScenarios(t *testing.T, property func(*rapid.T, scenario)) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		// A diff takes microseconds, so each of rapid's cases can try several.
		for range 5 {
			isAuthoritative := rapid.Bool().Draw(t, "is authoritative")
			s := scenario{before: drawObserved(t), desired: access.Desired{
				Bindings:   drawConfiguration(t),
				Previous:   drawConfiguration(t),
				Authority:  access.Authority{Users: isAuthoritative, Groups: isAuthoritative, Repositories: isAuthoritative},
				KeepsDates: rapid.Bool().Draw(t, "keeps dates"),
			}}
			s.operations, _ = access.Diff(s.before, s.desired, roles, today)
			property(t, s)
		}
	})
}

// apply is a tool that does as it is told. It shares no code with Observed.After.
func apply(t *rapid.T, present bindings, operation access.Operation) bindings {
	if !operation.Writes() || operation.Precaution {
		return present
	}
	present = slices.Clone(present)
	if operation.Before != nil {
		i := slices.Index(present, *operation.Before)
		require.GreaterOrEqual(t, i, 0, "%s ends a binding that is not there", line(operation))
		present = slices.Delete(present, i, i+1)
	}
	if operation.After != nil {
		present = append(present, *operation.After)
	}
	return present
}

func (s scenario) after(t *rapid.T) bindings {
	present := s.before.Bindings
	for _, operation := range s.operations {
		present = apply(t, present, operation)
	}
	return present
}

func at(all bindings, target access.Target) bindings {
	return slices.DeleteFunc(slices.Clone(all), func(binding access.Binding) bool { return binding.Target != target })
}

// rightsOf gives access that fits no role a right of its own.
func rightsOf(all bindings) (rights []string) {
	for _, binding := range all {
		if binding.Role == model.NoRole {
			rights = append(rights, binding.Native)
		}
		rights = append(rights, roles[binding.Role].Rights...)
	}
	return rights
}

func TestApplyingADiffGivesTheDesiredBindings(t *testing.T) {
	forAllScenarios(t, func(t *rapid.T, s scenario) {
		after := s.after(t)
		require.ElementsMatch(t, after, s.before.After(s.operations).Bindings)
		for _, target := range allTargets {
			wanted := at(s.desired.Bindings, target)
			managed := slices.DeleteFunc(at(after, target), func(binding access.Binding) bool { return binding.Unmanaged })
			switch {
			case len(wanted) > 0 && !wanted[0].Until.HasCome(today):
				require.Len(t, managed, 1, target)
				require.Equal(t, has(target, wanted[0].Role).Native, managed[0].Native)
			case len(wanted) > 0, s.desired.Authority.Users, len(at(s.desired.Previous, target)) > 0:
				require.Empty(t, managed, target)
			case target != ada:
				require.Equal(t, at(s.before.Bindings, target), at(after, target), "it is not this resource's")
			}
		}
	})
}

func TestASecondDiffIsEmpty(t *testing.T) {
	forAllScenarios(t, func(t *rapid.T, s scenario) {
		again := s.desired
		again.Previous = again.Bindings
		operations, _ := access.Diff(observed(s.after(t)...), again, roles, today)
		require.Empty(t, tool.Map(operations, line))
	})
}

func TestNoStepOfADiffGivesMoreThanTheOldOrTheNewRole(t *testing.T) {
	forAllScenarios(t, func(t *rapid.T, s scenario) {
		present, after := s.before.Bindings, s.after(t)
		for _, operation := range s.operations {
			target := operation.Target()
			earlier := rightsOf(at(present, target))
			present = apply(t, present, operation)
			now := rightsOf(at(present, target))
			require.Subset(t, rightsOf(slices.Concat(at(s.before.Bindings, target), at(after, target))), now, line(operation))
			if len(tool.Without(now, earlier)) > 0 {
				require.True(t, operation.Gives, "%s gives a right without saying so", line(operation))
			}
		}
	})
}
