package inspect

import (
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
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// foundProject is all that the inventory reads of one project, in the tools in which it can be adopted.
type foundProject struct {
	// The snapshot's Excess and Shortfall are what applying config changes.
	snapshot
	everyonesAccess
	config spec.Project
	// foundIn has all tools that have the project, also those that are left out.
	foundIn model.Tools
	// narrowed is as in Resource.
	narrowed bool
	// groupTools has the tools in which each group may be declared.
	groupTools map[model.Group]model.Tools
	// directGrants is read only to keep rights.
	directGrants map[model.Username]map[model.ToolName][]directGrant
	robots       []spec.Robot
	conflicts    findings
}

func (p foundProject) assignmentsIn(name model.ToolName) (assignments []evaluated) {
	for _, principal := range p.principals() {
		assignments = append(assignments, principal[name].assignments...)
	}
	return assignments
}

func (b *inventoryBuilder) readProjects(ctx context.Context, keys []model.Key) ([]foundProject, error) {
	advance := progress(ctx, "projects", len(keys))
	return tool.Gather(slices.Sorted(slices.Values(keys)), func(key model.Key) ([]foundProject, error) {
		defer advance()
		// An import looks in every tool, also in one whose listing lacks the project.
		tools := slices.DeleteFunc(b.Tools(), func(name model.ToolName) bool {
			return b.IsPortalProject(key) || b.Session(name).CheckKey(notice.NoField, key) != nil
		})
		snap := b.readSnapshot(ctx, key, tools)
		if snap.isMissing() && b.request.Keys == nil {
			// It has been deleted since the listing.
			return nil, nil
		}
		if err := snap.complete(notice.FieldProjects, b.Tools()); err != nil {
			return nil, err
		}
		project := newFoundProject(snap)
		project.narrowed = project.narrowed || len(tools) < len(b.Tools())
		err := b.readDetails(ctx, &project)
		return []foundProject{project}, err
	})
}

// newFoundProject leaves out the tools in which the role model does not fit, and keeps retirement from spreading.
func newFoundProject(whole snapshot) (p foundProject) {
	key := whole.key
	live, retired := whole.retiredIs(false), whole.retiredIs(true)
	var adoptable model.Tools
	for _, name := range whole.tools() {
		switch kind := whole.projects[name].UnsupportedKind; {
		case kind != "":
			p.conflicts.add(key, name, OddProject, string(key),
				"it is %s, which the role model does not fit, so this tool is left out. "+
					"To take it over all the same, import it with the ID %q", kind, key)
		case retired.Has(name) && len(live) > 0:
			p.conflicts.add(key, name, PartlyRetired, string(key),
				"retired here, but live in %s, so this tool is left out. "+
					"To retire it everywhere, import it with the ID %q, and write retired = true and %s",
				live, key, whole.tools().Line())
		default:
			adoptable = append(adoptable, name)
		}
	}
	p.snapshot = whole.only(adoptable)
	p.foundIn = whole.tools()
	p.narrowed = len(adoptable) < len(whole.projects)
	p.config = p.declaration()
	p.config.KeepVisibility = p.publicIn()
	return p
}

func (b *inventoryBuilder) readDetails(ctx context.Context, p *foundProject) (err error) {
	if len(p.config.Tools) == 0 {
		return nil
	}
	if err := b.checkKeyInOtherTools(ctx, p); err != nil {
		return err
	}
	if err := b.readAsPublic(ctx, p); err != nil {
		return err
	}
	parts := []part{partEffectiveRoles, partRobots}
	if b.request.KeepRights {
		parts = append(parts, partRepositoryMembers)
	}
	p.snapshot = b.readParts(ctx, p.snapshot, parts...)
	if err := p.readError(); err != nil {
		return err
	}
	if p.everyonesAccess, err = b.evaluateEveryone(ctx, p.snapshot, b.request.Choices); err != nil {
		return err
	}
	// These cost requests for each repository, and matter only where someone changes teams.
	p.snapshot = b.readPartsIn(ctx, p.snapshot, b.toolsWithTeamRules(p.mayChangeIn()), partRules)
	if err := errors.Join(p.readError(), b.readRevocableGrants(ctx, p)); err != nil {
		return err
	}
	p.directGrants = b.directGrantsIn(p.snapshot)
	return errors.Join(b.checkGroups(ctx, p), b.readRobots(ctx, p))
}

// readRevocableGrants reads the repository permissions of those whom a resource could lower. Keys, webhooks and the
// other grants that an audit reads would stay anyway.
func (b *inventoryBuilder) readRevocableGrants(ctx context.Context, p *foundProject) error {
	byTool, failed := session.Across(ctx, b.Set, p.mayChangeIn(), func(ctx context.Context, s *session.Session) ([]tool.Grant, error) {
		return tool.Gather(p.granteesThatMayChange(s.Name), func(grantee tool.Grantee) ([]tool.Grant, error) {
			return s.Tool.GrantsOf(ctx, s.ProjectName(p.key), grantee)
		})
	})
	for name, grants := range byTool {
		details := p.details[name]
		details.grants = grants
		p.details[name] = details
	}
	return failed.AsReadError(p.config.Object())
}

func (p foundProject) granteesThatMayChange(name model.ToolName) (grantees []tool.Grantee) {
	list := p.members[name]
	for username, current := range p.users {
		if !current.mayChangeIn().Has(name) {
			continue
		}
		for _, member := range list.Of(username) {
			grantees = append(grantees, tool.Grantee{Account: tool.Account{ID: member.ID, Login: member.Login}})
		}
	}
	for group, current := range p.groups {
		if native := list.Group(group).Name; native != "" && current.mayChangeIn().Has(name) {
			grantees = append(grantees, tool.Grantee{Group: native})
		}
	}
	return grantees
}

// checkKeyInOtherTools tells of the tools that the project could never extend to under its key.
func (b *inventoryBuilder) checkKeyInOtherTools(ctx context.Context, p *foundProject) error {
	refused := b.InEach(ctx, b.Tools().Without(p.foundIn), func(ctx context.Context, s *session.Session) error {
		return s.Tool.CheckProject(ctx, s.Spec(p.config))
	})
	for name, err := range refused {
		if transport.Passing(err) {
			return notice.Failures{name: err}.AsReadError(p.config.Object())
		}
		p.conflicts.addUnfitName(p.key, name, string(p.key), err)
	}
	return nil
}

func isPublic(grant tool.Grant) bool { return grant.Kind == tool.PublicAccess }

// publicIn lists the tools in which a repair would close the project to the public.
func (snap snapshot) publicIn() model.Tools {
	return slices.DeleteFunc(snap.tools(), func(name model.ToolName) bool {
		return !slices.ContainsFunc(snap.projects[name].Excess, isPublic)
	})
}

// readAsPublic reads the project again with keep_visibility, which keeps the public's right to read, and no other.
func (b *inventoryBuilder) readAsPublic(ctx context.Context, p *foundProject) error {
	again, failed := session.Across(ctx, b.Set, p.config.KeepVisibility, func(ctx context.Context, s *session.Session) (*tool.Project, error) {
		return s.FindProject(ctx, p.config)
	})
	for name, project := range again {
		for _, grant := range p.projects[name].Excess {
			if isPublic(grant) {
				p.conflicts.add(p.key, name, StaysPublic, grant.Subject,
					"%s. Reading stays open: to close it, take the tool out of keep_visibility", grant.Detail)
			}
		}
		p.projects[name] = model.ValueOf(project)
	}
	return failed.AsReadError(p.config.Object())
}

// checkGroups finds the tools in which each group can be given a role.
func (b *inventoryBuilder) checkGroups(ctx context.Context, p *foundProject) error {
	p.groupTools = map[model.Group]model.Tools{}
	for group, current := range p.groups {
		subject := access.Group(group).String()
		refused := b.InEach(ctx, model.ToolsOf(current), func(ctx context.Context, s *session.Session) error {
			if _, err := model.ParseGroup(string(group)); err != nil {
				return notice.Refuse(tool.FieldGroup, "Invalid group", "%v", err)
			}
			return s.CheckGroup(ctx, tool.FieldGroup, s.GroupName(group))
		})
		p.groupTools[group] = model.ToolsOf(current).Without(model.ToolsOf(refused))
		for name, err := range refused {
			_, isProblem := errors.AsType[*notice.Problem](err)
			if !isProblem && !errors.Is(err, session.ErrNoGroup) {
				return notice.Failures{name: err}.AsReadError(subject)
			}
			p.conflicts.add(p.key, name, FindingKind(tool.GroupGrant), subject, "holds %s, and gets no resource: %v", current[name], err)
		}
	}
	return nil
}

func (b *inventoryBuilder) readRobots(ctx context.Context, p *foundProject) error {
	byName := map[model.RobotName]map[model.ToolName]tool.Robot{}
	for name, details := range p.details {
		for _, robot := range details.robots {
			setNested(byName, robot.Name, name, robot)
		}
	}
	for _, name := range model.SortedKeys(byName) {
		robot, err := b.FindRobot(ctx, p.key, name, model.ToolsOf(byName[name]))
		if err != nil {
			return err
		}
		reason := p.whyLeftOut(robot, byName[name])
		if reason == "" {
			p.robots = append(p.robots, robot)
			continue
		}
		p.conflicts.add(p.key, "", RobotLeftOut, "robot "+string(name),
			"%s. It is left as it is: to take it over, import a devops_project_robot with the ID %q", reason, robot.ID())
	}
	return nil
}

// whyLeftOut is empty for a robot that applying leaves with the rights that it has.
func (p foundProject) whyLeftOut(robot spec.Robot, observed map[model.ToolName]tool.Robot) string {
	for _, name := range model.ToolsOf(observed) {
		if disabled := observed[name].Disabled; disabled != "" {
			return fmt.Sprintf("it is %s in %s, which applying would undo", disabled, name)
		}
		if observed[name].Role != robot.Role {
			return fmt.Sprintf("it is no %s in %s", robot.Role, name)
		}
	}
	if len(robot.DeliverTo) == 0 || len(robot.DeliverTo.Without(p.config.Tools)) > 0 {
		return "no tool of the project has its secret, so it needs deliver_to or secret_wo"
	}
	return ""
}
