package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RobotPlan is what a change of a robot leads to.
type RobotPlan struct {
	Plan
	Shown RobotShown
	// Rotates has the tools in which the robot gets a new secret.
	Rotates model.Tools
}

// PlanRobot checks a change, and says where it issues a secret.
func (r *Reconciler) PlanRobot(ctx context.Context, change spec.RobotChange) (RobotPlan, error) {
	before, after := change.Tools()
	robot := *change.Latest()
	if change.After != nil {
		after = after.With(robot.DeliverTo)
	}
	if err := r.CheckTools(ctx, before, after); err != nil {
		return RobotPlan{}, err
	}
	if change.After != nil {
		if err := cmp.Or(r.checkRobot(change), r.CheckNames(ctx, robot.Key, after, notice.NoField, nil), r.registry.AddRobot(robot)); err != nil {
			return RobotPlan{}, err
		}
	}
	plan := r.robotPlanOf(ctx, change)
	if err := cmp.Or(checkSecretIsGiven(ctx, change, plan.Rotates), r.authorizeRobot(ctx, change, plan.HasWork)); err != nil {
		return RobotPlan{}, err
	}
	if len(plan.Rotates) > 0 {
		r.carryClaims(ctx, robot.Object(), robot.Key, after, nil)
	}
	failed := r.checkRotation(ctx, change, plan.Rotates)
	return plan, checkOutages(ctx, r, robot.Object(), change.Change, failed, &plan.Record)
}

func (r *Reconciler) authorizeRobot(ctx context.Context, change spec.RobotChange, hasWork bool) error {
	robot, needs := change.Latest(), change.Needs()
	needs.When(hasWork, model.RepairDrift)
	return r.authorizeIn(ctx, robot.Object(), r.scopeOf(robot.Key, change, change.Private), needs)
}

// checkRobot refuses what is wrong with the configuration itself.
func (r *Reconciler) checkRobot(change spec.RobotChange) error {
	robot, stores := *change.After, session.ToolsThatCan[tool.CredentialStore](r.Set)
	withoutRobots := robot.Tools.Without(r.RobotTools())
	choosingTheirOwn := where(robot.Tools, func(name model.ToolName) bool { return !r.Session(name).Kind.ChosenSecrets })
	isChosen := robot.HasChosenSecret()
	hasBoth := !isChosen && change.Secret != ""
	hasNeither := isChosen && change.Secret == "" && change.Before == nil
	switch {
	case len(withoutRobots) > 0 || len(robot.Tools) == 0:
		return notice.Refuse(notice.FieldTools, "A tool has no robots",
			`%s has no machine accounts that are limited to one project. Use a devops_user with type = "technical" there, and make it a member.`,
			cmp.Or(withoutRobots.String(), r.Tools().String()))
	case len(robot.DeliverTo.Without(stores)) > 0:
		return notice.Refuse(notice.FieldDeliverTo, "A tool keeps no credentials",
			"%s runs no pipelines. Among the provider's tools, these do: %s.",
			robot.DeliverTo.Without(stores), cmp.Or(stores.String(), "none"))
	case hasBoth, hasNeither:
		return notice.Refuse(notice.FieldDeliverTo, "A robot needs one way to get its secret",
			"Set either deliver_to, for the provider to hand new secrets to the project's pipelines, or secret_wo, to "+
				"choose the secret yourself.")
	case isChosen && robot.RotateAfter > 0:
		return notice.Refuse(notice.FieldRotateAfter, "A chosen secret cannot rotate by itself",
			"Leave rotate_after_days out, and change secret_wo together with secret_wo_version.")
	case isChosen && len(choosingTheirOwn) > 0:
		advice := "Use deliver_to instead"
		if rest := robot.Tools.Without(choosingTheirOwn); len(rest) > 0 {
			advice += ", or write: " + rest.Line()
		}
		return notice.Refuse(tool.FieldSecret, "A tool chooses its own secrets",
			"%s makes a robot's secret itself. %s", choosingTheirOwn, advice)
	}
	return nil
}

// checkSecretIsGiven asks for secret_wo only where it will be written. A repair goes without, so that a run that lacks
// the secret can still lock a leaver.
func checkSecretIsGiven(ctx context.Context, change spec.RobotChange, rotates model.Tools) error {
	if len(rotates) == 0 || !lacksSecret(change) {
		return nil
	}
	if !change.Before.Equal(*change.After) {
		return notice.Refuse(tool.FieldSecret, "The robot needs its secret",
			"This change writes the secret of %s in %s, so set secret_wo. A run that leaves the robot as it is needs none.",
			change.After.ID(), rotates)
	}
	notice.Warn(ctx, "The robot "+change.After.ID()+" is not repaired",
		"Repairing it in %s writes its secret, and this run has no secret_wo.", rotates)
	return nil
}

func lacksSecret(change spec.RobotChange) bool {
	return change.After != nil && change.After.HasChosenSecret() && change.Secret == ""
}

func (r *Reconciler) robotSpec(change spec.RobotChange) tool.RobotSpec {
	// A scheduled apply may fail for some time before a pipeline does.
	const daysPastRotation = 30
	robot := *change.After
	native := tool.RobotSpec{Key: robot.Key, Name: robot.Name, Role: robot.Role, Secret: tool.Password{Secret: change.Secret}, Stamp: tool.NewStamp(r.Today())}
	if robot.RotateAfter > 0 {
		native.ExpiresAt = r.Today().Plus(robot.RotateAfter + daysPastRotation)
	}
	return native
}

// robotPlanOf goes by state and the configuration alone.
func (r *Reconciler) robotPlanOf(ctx context.Context, change spec.RobotChange) RobotPlan {
	before, after := change.Tools()
	robot := *change.Latest()
	plan := RobotPlan{Plan: Plan{Record: r.newRecord(robot.Key, change)}, Shown: ShowRobot(robot, change.Private)}
	for _, name := range r.toolsOf(change) {
		state := change.Private.Tools[name].Robot
		switch {
		case !after.Has(name):
			if state.Exists() {
				plan.Record.Operations = append(plan.Record.Operations, robotOperation(robot, name, state, model.NoRole, access.Removed))
			}
		case r.needsNewSecret(ctx, change, name):
			plan.Rotates = append(plan.Rotates, name)
			r.showRotated(plan.Shown, change, name)
			plan.Record.Operations = append(plan.Record.Operations, robotOperation(robot, name, state, robot.Role, reasonToRotate(change, name)))
		}
	}
	plan.HasWork = len(plan.Rotates) > 0 || !slices.Equal(before, after)
	return plan
}

// needsNewSecret mends whatever differs with a new secret, since the old one cannot be read again.
func (r *Reconciler) needsNewSecret(ctx context.Context, change spec.RobotChange, name model.ToolName) bool {
	before, robot, stored := change.Before, *change.After, change.Private.Tools[name]
	hasOtherProject := func(store model.ToolName) bool { return change.Private.Tools[store].Robot.HasOtherProject }
	cannotDeliver := change.IsUpdate() && before.Equal(robot) && slices.ContainsFunc(robot.DeliverTo, hasOtherProject)
	if cannotDeliver && !stored.Robot.HasOtherProject {
		// The store's own warning tells the way on.
		return false
	}
	if stored.Robot.HasOtherProject {
		notice.Warn(ctx, fmt.Sprintf("The robot %s is not made in %s", robot.ID(), name),
			"%s: the robot's project was deleted, and the one that has its name now is left alone. If it is yours, set "+
				"adopt_existing = true "+
				"on its devops_project, and if that is in another state, -replace this resource.", name)
		return false
	}
	if !change.Covers(name) || stored.Unfinished || before.SecretVersion != robot.SecretVersion {
		return true
	}
	state := stored.Robot
	keepsChosenSecret := robot.HasChosenSecret() && before.HasChosenSecret()
	if keepsChosenSecret && state.IsRevoked() && !state.HasNoProject {
		notice.Warn(ctx, fmt.Sprintf("The robot %s stays revoked in %s", robot.ID(), name),
			"%s: the robot is %s. Someone may have done that because its secret has leaked, so the same secret_wo is not "+
				"written again. "+
				"To restore the robot, choose a new secret and raise secret_wo_version.", name, state.Describe())
		return false
	}
	if !state.IsAsConfigured(robot.Role) {
		return !before.Equal(robot) || r.mayRepair(ctx, robot.Object(), r.scopeOf(robot.Key, change, change.Private), model.ManageRobot)
	}
	isUndelivered := slices.ContainsFunc(robot.DeliverTo, func(store model.ToolName) bool {
		return state.Deliveries[store].Status != spec.Delivered
	})
	// A tool that no longer gets the secret may still have it.
	losesStore := len(before.DeliverTo.Without(robot.DeliverTo)) > 0
	return isUndelivered || losesStore || RotateAt(robot, change.Private).HasCome(r.planDay(change.Private))
}

func (r *Reconciler) showRotated(shown RobotShown, change spec.RobotChange, name model.ToolName) {
	robot := *change.After
	shown.Access[name], shown.Logins[name] = string(robot.Role), Unknown
	if robot.HasChosenSecret() && change.IsUpdate() && change.Before.Equal(robot) {
		// The repair needs secret_wo, which the plan and the apply need not both have.
		shown.Access[name] = Unknown
	}
	for _, store := range robot.DeliverTo {
		shown.Credentials[spec.Route{Store: store, Tool: name}] = r.Session(store).SlotName(tool.Slot{Robot: robot.Name, Tool: name})
	}
}

func reasonToRotate(change spec.RobotChange, name model.ToolName) access.Reason {
	switch {
	case !change.Covers(name):
		return access.Added
	case change.Before.Role != change.After.Role:
		return access.Changed
	case !change.Private.Tools[name].Robot.IsAsConfigured(change.After.Role):
		return access.Drift
	}
	return access.Rotated
}

func robotOperation(robot spec.Robot, name model.ToolName, state spec.RobotState, role model.Role, reason access.Reason) access.Operation {
	target := access.Target{Principal: access.Principal{Kind: model.RobotPrincipal, Name: string(robot.Name)}}
	operation := access.Operation{Tool: name, Reason: reason}
	working := model.NoRole
	if state.Exists() {
		operation.Before = &access.Binding{Target: target, Role: state.Role, Native: state.Describe()}
		if state.Disabled == "" {
			working = state.Role
		}
	}
	if role != model.NoRole {
		operation.After = &access.Binding{Target: target, Role: role, Native: string(role)}
	}
	operation.Gives = role.Above(working)
	operation.Takes = state.Exists() && (state.Role == model.NoRole || working.Above(role))
	return operation
}

// checkRotation looks for the tools' rules, for the right to make robots, and for entries in the way, before a secret is issued.
// A project that does not exist yet is no obstacle: the same apply may create it.
func (r *Reconciler) checkRotation(ctx context.Context, change spec.RobotChange, rotates model.Tools) notice.Failures {
	if len(rotates) == 0 {
		return notice.Failures{}
	}
	robot := *change.After
	return r.InEach(ctx, rotates.With(robot.DeliverTo), func(ctx context.Context, s *session.Session) error {
		if rotates.Has(s.Name) {
			if err := s.CheckRobot(r.robotSpec(change)); err != nil {
				return err
			}
		}
		project, err := s.RobotsOf(ctx, robot.Key, change.Private.Tools[s.Name].On(s.URL).Project)
		if project.IsReplaced() && !s.ProjectClaim(robot.Key).WillCreate {
			return notice.Refuse(notice.FieldProject, "The project has another name",
				"%s: %v.", s.Name, project.CheckExists())
		}
		if err != nil || !project.Exists() {
			return err
		}
		if rotates.Has(s.Name) {
			_, err = project.List(ctx)
		}
		if errors.Is(err, tool.ErrUnsupported) {
			return notice.Refuse(notice.FieldTools, "A server has no robots",
				"%s: %v. Mend that, or leave the tool out of the robot's tools.", s.Name, err)
		}
		if err != nil || !robot.DeliverTo.Has(s.Name) {
			return err
		}
		return checkSlots(ctx, s, project, robot, rotates)
	})
}

// checkSlots leaves the check to the delivery itself where a tool hides its entries.
func checkSlots(ctx context.Context, s *session.Session, project session.ProjectRobots, robot spec.Robot, rotates model.Tools) error {
	deliveries, err := project.Deliveries(ctx)
	if errors.Is(err, tool.ErrUnsupported) {
		return nil
	}
	for _, delivery := range deliveries {
		if delivery.Foreign && delivery.Robot == robot.Name && rotates.Has(delivery.Tool) {
			return notice.Refuse(notice.FieldDeliverTo, "A credential's name is taken",
				"%s: %s already has %s, which the provider did not make, and never overwrites. Delete or rename that, or "+
					"give the robot another name.",
				s.Name, robot.Key, s.SlotName(delivery.Slot))
		}
	}
	return err
}
