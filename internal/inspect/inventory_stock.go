package inspect

import (
	"context"
	"errors"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// stock is all that the inventory reads of one project, in the tools in which it can be taken over.
type stock struct {
	// snapshot's Excess and Shortfall are what applying project changes.
	snapshot
	appraisal
	project spec.Project
	// narrowed is as in Found.
	narrowed bool
	// groupTools has the tools in which each group may be declared.
	groupTools map[model.Group]model.Tools
	// below has the grants below the project, by tool and person. It is read only where someone's role changes.
	below     map[model.ToolName]map[model.Username][]tool.Grant
	robots    []spec.Robot
	conflicts findings
}

func (e Inspector) readStock(ctx context.Context, whole snapshot, choices RoleChoices) (s stock, err error) {
	tools := s.conflicts.takeableTools(whole)
	s.snapshot = whole.only(tools)
	s.project, s.narrowed = s.declaration(), len(tools) < len(whole.projects)
	s.project.KeepVisibility = s.public()
	if len(tools) == 0 {
		return s, nil
	}
	broken := e.InEach(ctx, e.Tools().Without(model.ToolsOf(whole.projects)), func(ctx context.Context, l *session.Session) error {
		return l.Tool.CheckProject(ctx, l.Spec(s.project))
	})
	for name, err := range broken {
		s.conflicts.addUnfit(s.key, e.Session(name), string(s.key), err)
	}
	if err := e.keepPublic(ctx, &s); err != nil {
		return s, err
	}
	if s.appraisal, err = e.appraise(ctx, s.snapshot, choices); err != nil {
		return s, err
	}
	return s, errors.Join(e.readGroups(ctx, &s), e.readBelow(ctx, &s), e.readRobots(ctx, &s))
}

// takeableTools leaves out those in which the role model does not fit the project, and keeps retirement from spreading.
func (f *findings) takeableTools(s snapshot) model.Tools {
	live, retired := s.retiredIs(false), s.retiredIs(true)
	return slices.DeleteFunc(model.ToolsOf(s.projects), func(name model.ToolName) bool {
		all := model.ToolsOf(s.projects).Line()
		switch oddity := s.projects[name].UnsupportedKind; {
		case oddity != "":
			f.add(s.key, name, OddProject, string(s.key), "it is %s, which the role model does not fit, so this tool is left out. To take it over all the same, import it with the ID %q", oddity, s.key)
		case retired.Has(name) && len(live) > 0:
			f.add(s.key, name, PartlyRetired, string(s.key), "retired here, but live in %s, so this tool is left out. To retire it everywhere, import it with the ID %q, and write retired = true and %s", live, s.key, all)
		default:
			return false
		}
		return true
	})
}

func isPublic(grant tool.Grant) bool { return grant.Kind == tool.PublicAccess }

// public lists the tools in which a repair would close the project to the public.
func (s snapshot) public() model.Tools {
	return slices.DeleteFunc(model.ToolsOf(s.projects), func(name model.ToolName) bool { return !slices.ContainsFunc(s.projects[name].Excess, isPublic) })
}

// keepPublic reads again with keep_visibility, which keeps reading but no more.
func (e Inspector) keepPublic(ctx context.Context, s *stock) error {
	kept, failed := session.Across(ctx, e.Set, s.project.KeepVisibility, func(ctx context.Context, l *session.Session) (*tool.Project, error) {
		return l.FindProject(ctx, s.project)
	})
	for name, project := range kept {
		for _, grant := range s.projects[name].Excess {
			if isPublic(grant) {
				s.conflicts.add(s.key, name, StaysPublic, grant.Subject, "%s. Reading stays open: to close it, take the tool out of keep_visibility", grant.Detail)
			}
		}
		s.projects[name] = model.ValueOf(project)
	}
	return failed.AsReadError(s.project.Object())
}

func (e Inspector) readGroups(ctx context.Context, s *stock) error {
	s.groupTools = map[model.Group]model.Tools{}
	for group, held := range s.groups {
		refused := e.InEach(ctx, model.ToolsOf(held), func(ctx context.Context, l *session.Session) error {
			if _, err := model.ParseGroup(string(group)); err != nil {
				return notice.Refuse(tool.FieldGroup, "Invalid group", "%v", err)
			}
			return l.CheckGroup(ctx, tool.FieldGroup, l.GroupName(group))
		})
		s.groupTools[group] = model.ToolsOf(held).Without(model.ToolsOf(refused))
		for name, err := range refused {
			if _, isProblem := errors.AsType[*notice.Problem](err); !isProblem && !errors.Is(err, session.ErrNoGroup) {
				return notice.Failures{name: err}.AsReadError(access.Group(group).String())
			}
			s.conflicts.add(s.key, name, FindingKind(tool.GroupGrant), access.Group(group).String(), "holds %s, and gets no resource: %v", held[name], err)
		}
	}
	return nil
}

// readBelow spares a tool in which everyone holds one and the same role throughout, so that nobody's is lowered.
func (e Inspector) readBelow(ctx context.Context, s *stock) error {
	var tools model.Tools
	for _, held := range s.people {
		role := held.common(s.project.Tools).role
		tools = tools.With(held.where(func(one standing) bool { return one.trimmedTo(role) || one.trimmedTo(one.role) }))
	}
	var failed notice.Failures
	s.below, failed = session.Across(ctx, e.Set, tools, func(ctx context.Context, l *session.Session) (map[model.Username][]tool.Grant, error) {
		grants, err := l.GrantsAtStart(ctx, s.members[l.Name])
		byPerson := map[model.Username][]tool.Grant{}
		for _, grant := range grants {
			byPerson[l.Username(grant.Login)] = append(byPerson[l.Username(grant.Login)], grant)
		}
		return byPerson, err
	})
	return failed.AsReadError(s.project.Object())
}

// trimmedTo reports whether giving the role also takes the person's grants below the project that exceed it.
func (s standing) trimmedTo(role model.Role) bool {
	return slices.ContainsFunc(s.held, func(one appraised) bool {
		return one.Role == model.NoRole || one.Role.Above(role) || one.worth.Role.Above(role)
	})
}

func (e Inspector) readRobots(ctx context.Context, s *stock) error {
	byTool, failed := session.Across(ctx, e.Set, s.project.Tools, func(ctx context.Context, l *session.Session) ([]tool.Robot, error) {
		robots, err := l.Robots(ctx, s.key)
		if errors.Is(err, tool.ErrUnsupported) {
			return nil, nil
		}
		return robots, tool.IgnoreAbsent(err)
	})
	byName := map[model.RobotName]map[model.ToolName]tool.Robot{}
	for name, robots := range byTool {
		for _, robot := range robots {
			file(byName, robot.Name, name, robot)
		}
	}
	for _, name := range model.SortedKeys(byName) {
		robot, err := e.FindRobot(ctx, s.key, name, model.ToolsOf(byName[name]))
		if err != nil {
			return err
		}
		if reason := s.whyLeftOut(robot, byName[name]); reason != "" {
			s.conflicts.add(s.key, "", RobotLeftOut, "robot "+string(name), "%s. It is left as it is: to take it over, import a devops_project_robot with the ID %q", reason, robot.ID())
		} else {
			s.robots = append(s.robots, robot)
		}
	}
	return failed.AsReadError(s.project.Object())
}

// whyLeftOut is empty for a robot that applying leaves with the rights that it has.
func (s stock) whyLeftOut(robot spec.Robot, held map[model.ToolName]tool.Robot) string {
	for _, name := range model.ToolsOf(held) {
		if held[name].Disabled != "" {
			return "it is " + held[name].Disabled + " in " + string(name) + ", which applying would undo"
		} else if held[name].Role != robot.Role {
			return "it is no " + string(robot.Role) + " in " + string(name)
		}
	}
	if len(robot.DeliverTo) == 0 || len(robot.DeliverTo.Without(s.project.Tools)) > 0 {
		return "no tool of the project has its secret, so it needs deliver_to or secret_wo"
	}
	return ""
}
