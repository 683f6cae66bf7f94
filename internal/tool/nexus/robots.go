package nexus

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// A robot is a local user. Its mark and its stamp are in an empty role of its own,
// since a user can rewrite their name and address, but not their roles.

const (
	robotPrefix = "robot."
	markSuffix  = ".mark"
	markText    = "Grants nothing. Marks a robot of the devops provider. Its secret is of "
)

// robot names one user for each project and name, since a robot's name has no dot.
func (n projectName) robot(name model.RobotName) userID {
	return userID(robotPrefix + n.folded() + "." + string(name))
}

func (n projectName) robotName(id userID) (model.RobotName, bool) {
	text, prefixed := strings.CutPrefix(string(id), string(n.robot("")))
	if !prefixed {
		return "", false
	}
	name, err := model.ParseRobotName(text)
	return name, err == nil && string(name) == text
}

func (n projectName) ownsRobot(id userID) bool {
	_, own := n.robotName(id)
	return own
}

func (id userID) mark() string { return string(id) + markSuffix }

func isRobotMark(role string) bool {
	return strings.HasPrefix(role, robotPrefix) && strings.HasSuffix(role, markSuffix)
}

func (u user) isRobot() bool {
	return u.local() && isRobotMark(u.ID.mark()) && slices.Contains(u.Roles, u.ID.mark())
}

func (p person) isRobot() bool { return len(p) == 1 && p[0].isRobot() }

// markedRobots returns, sorted, the project's robots that have a mark. Their users may be gone.
func (k *catalog) markedRobots(name projectName) (robots []model.RobotName) {
	for id := range k.roles {
		if !isRobotMark(id) {
			continue
		}
		if robot, own := name.robotName(userID(strings.TrimSuffix(id, markSuffix))); own {
			robots = append(robots, robot)
		}
	}
	slices.Sort(robots)
	return robots
}

func (c *client) CheckRobot(spec tool.RobotSpec) error {
	if mark := projectName(spec.Project).robot(spec.Name).mark(); len(mark) > maxTextLength {
		return tool.BreaksRule(tool.FieldRobotName, "the role %s would have more than %d characters: choose a shorter name", mark, maxTextLength)
	}
	if secret := spec.Secret.Secret; secret != "" && strings.TrimSpace(secret) == "" {
		return tool.BreaksRule(tool.FieldSecret, "a secret must be more than white space")
	}
	return nil
}

func (c *client) Robots(ctx context.Context, project tool.ProjectName) (robots []tool.Robot, err error) {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return nil, err
	}
	marked := known.markedRobots(name)
	if len(marked) == 0 {
		return nil, nil
	}
	err = c.readDirectory(ctx, func(d *directory) {
		for _, robot := range marked {
			for _, u := range d.people[name.robot(robot)] {
				if u.isRobot() {
					robots = append(robots, known.describeRobot(name, robot, u))
				}
			}
		}
	})
	return robots, err
}

func (k *catalog) describeRobot(name projectName, robot model.RobotName, u user) tool.Robot {
	mark := k.roles[u.ID.mark()]
	found := tool.Robot{Name: robot, Login: tool.Login(u.ID), Stamps: []tool.Stamp{tool.FindStamp(mark.Description)}}
	for _, r := range []model.Role{model.Viewer, model.Developer} {
		// An edit that is not applied yet is the project's change, and no reason for a new secret.
		given := name.role(robotRoles[r])
		if _, exists := k.roles[given]; !exists {
			given = name.role(r)
		}
		if sameSet(u.Roles, []string{mark.ID, given}) && len(mark.Privileges)+len(mark.Roles) == 0 {
			found.Role = r
		}
	}
	if u.locked() {
		found.Disabled = string(statusDisabled)
	}
	return found
}

func (c *client) IssueRobot(ctx context.Context, spec tool.RobotSpec) (tool.Credential, error) {
	known, name, err := c.findProject(ctx, spec.Project)
	if err == nil {
		err = cmp.Or(c.CheckRobot(spec), known.checkRole(name, known.robotRole(name, spec.Role)))
	}
	if err != nil {
		return tool.Credential{}, err
	}
	id := name.robot(spec.Name)
	secret := tool.Password{Secret: cmp.Or(spec.Secret.Secret, tool.RandomPassword())}
	defer c.userLocks.Lock(id)()
	observed, exists, err := c.localUser(ctx, id)
	if exists && !observed.isRobot() {
		err = fmt.Errorf("%w: the user %s is no robot of the provider's: delete it, or choose another name", tool.ErrNameTaken, id)
	}
	if err == nil {
		err = c.stamp(ctx, known, id, spec.Stamp)
	}
	if err != nil {
		return tool.Credential{}, err
	}
	wanted := user{
		ID: id, FirstName: "Robot " + string(spec.Name), LastName: string(name), Email: noAddress,
		Source: localSource, Status: statusActive, Roles: []string{id.mark(), name.role(known.robotRole(name, spec.Role))},
	}
	if exists {
		err = c.renewRobot(ctx, observed, wanted, secret)
	} else {
		wanted.Source = ""
		_, err = c.createUser(ctx, wanted, secret)
	}
	if err != nil {
		return tool.Credential{}, err
	}
	return tool.Credential{Login: tool.Login(id), Secret: secret}, nil
}

func (c *client) stamp(ctx context.Context, known *catalog, id userID, stamp tool.Stamp) error {
	mark := role{ID: id.mark(), Name: id.mark(), Description: markText + string(stamp) + "."}
	_, exists := known.roles[mark.ID]
	if err := c.api.Do(ctx, save(rolesPath, mark.ID, exists, mark)); err != nil {
		c.catalog.Forget()
		return err
	}
	c.recordRole(mark)
	return nil
}

// renewRobot changes the password first, so that the old one never gains a right or comes back to life.
func (c *client) renewRobot(ctx context.Context, observed, wanted user, secret tool.Password) error {
	err := c.changePassword(ctx, observed.ID, secret)
	if err == nil && (observed.locked() || !sameSet(observed.Roles, wanted.Roles)) {
		err = c.replaceUser(ctx, wanted)
	}
	if err != nil {
		c.directory.forget()
		return err
	}
	c.directory.record(wanted.ID, person{wanted})
	return nil
}

// RevokeOthers has nothing to do: a user has one password.
func (c *client) RevokeOthers(context.Context, tool.RobotSpec) error { return nil }

func (c *client) DeleteRobot(ctx context.Context, project tool.ProjectName, robot model.RobotName) error {
	id := projectName(project).robot(robot)
	defer c.userLocks.Lock(id)()
	observed, _, err := c.localUser(ctx, id)
	if observed.isRobot() {
		err = c.deleteUser(ctx, observed, id.mark())
	}
	if err != nil {
		return err
	}
	if err := unlessGone(c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: rest.Path(rolesPath+"/%s", id.mark())})); err != nil {
		c.catalog.Forget()
		return err
	}
	c.catalog.Update(func(known *catalog) *catalog { return known.withRoles(map[string]role{id.mark(): {}}, nil) })
	return nil
}

func (c *client) deleteRobots(ctx context.Context, known *catalog, name projectName) error {
	return tool.Do(known.markedRobots(name), func(robot model.RobotName) error { return c.DeleteRobot(ctx, tool.ProjectName(name), robot) })
}
