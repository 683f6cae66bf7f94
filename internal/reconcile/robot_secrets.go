package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// formerJobRunners names those who could run a job in the project, and after this run cannot.
func (m *membersStep) formerJobRunners(r *Reconciler, operations []access.Operation) (former []access.Principal) {
	roles, diff := m.session.Roles, m.fromState
	runsJobs := func(binding access.Binding) bool {
		mayAllowAnything := binding.Role == model.NoRole && binding.Level != model.Viewer
		return mayAllowAnything || roles[binding.Role].RunsJobs
	}
	stillRuns := map[access.Principal]bool{}
	observed := diff.observed.Index()
	for _, binding := range diff.desired.Bindings {
		if !runsJobs(binding) || binding.Until.HasCome(m.today) {
			continue
		}
		stillRuns[binding.Principal] = true
		hasRole := binding.Scope.Inherited || len(observed.At(binding.Target)) > 0
		if binding.Principal.IsUser() && hasRole && r.registry.IsLocking(model.Username(binding.Principal.Name)) {
			former = append(former, binding.Principal)
		}
	}
	for _, operation := range operations {
		principal := operation.Principal()
		endsRole := operation.Before != nil && !operation.Precaution && operation.Reason != access.Lowered
		if !endsRole || !runsJobs(*operation.Before) {
			continue
		}
		// A group and its people are named once: the people if the configuration lists them, and else the group.
		peopleAreNamed := principal.IsGroup() && model.ValueOf(m.before).Groups[model.Group(principal.Name)].People != nil
		isNamedByTool := !operation.Writes() && model.ValueOf(m.before).Groups[operation.Before.Through].People == nil
		if !stillRuns[principal] && !peopleAreNamed && !isNamedByTool {
			former = append(former, principal)
		}
	}
	slices.SortFunc(former, access.Principal.Compare)
	return slices.Compact(former)
}

// deliveredRobots names the robots whose credentials the project's pipelines have in this tool.
func deliveredRobots(ctx context.Context, s *session.Session, key model.Key, stored spec.ToolState) (robots []model.RobotName, err error) {
	project, err := s.RobotsOf(ctx, key, stored.On(s.URL).Project)
	if err != nil {
		return nil, err
	}
	deliveries, err := project.Deliveries(ctx)
	if errors.Is(err, tool.ErrUnsupported) {
		// A retired project hides them, and runs no job.
		return nil, nil
	}
	for _, delivery := range deliveries {
		if !delivery.Foreign {
			robots = append(robots, delivery.Robot)
		}
	}
	slices.Sort(robots)
	return slices.Compact(robots), tool.IgnoreAbsent(err)
}

const rotationAdvice = "To rotate, raise secret_wo_version on the devops_project_robot, or set it to 1 if it has none. It needs no secret_wo."

// warnOfKnownSecrets advises a rotation of what those people or groups could read. It stops nothing.
func warnOfKnownSecrets(ctx context.Context, s *session.Session, key model.Key, stored spec.ToolState, readers []access.Principal) {
	if len(readers) == 0 || !session.Can[tool.CredentialStore](s) {
		return
	}
	who := model.JoinSome(tool.Map(readers, access.Principal.String))
	about := fmt.Sprintf("%s may know the robots' secrets of %s", who, key)
	switch robots, err := deliveredRobots(ctx, s, key, stored); {
	case err != nil:
		tool.Warn(ctx, about,
			"%s could run jobs in %s, and what is delivered there could not be read: %v. %s", who, key, err, rotationAdvice)
	case len(robots) > 0:
		tool.Warn(ctx, about,
			"%s could run jobs in %s, and so read the secrets of the robot %s. %s",
			who, key, model.Join(robots), rotationAdvice)
	}
}

// warnOfExposedSecrets is for someone who may push to one repository, and so reaches the whole project through its robots.
func warnOfExposedSecrets(ctx context.Context, s *session.Session, key model.Key, stored spec.ToolState, wanted access.Binding) {
	if !session.Can[tool.CredentialStore](s) {
		return
	}
	about := fmt.Sprintf("%s can read the robots' secrets of %s", wanted.Principal, key)
	switch robots, err := deliveredRobots(ctx, s, key, stored); {
	case err != nil:
		tool.Warn(ctx, about,
			"A job in %s can read what is delivered to %s, and that could not be listed: %v.",
			wanted.Scope.Repository, key, err)
	case len(robots) > 0:
		tool.Warn(ctx, about,
			"%s can push to %s, and a job there can read the secrets of the robot %s, which reach all of %s. "+
				"If that is too much, give them viewer, or move the repository to a project of its own.",
			wanted.Principal, wanted.Scope.Repository, model.Join(robots), key)
	}
}
