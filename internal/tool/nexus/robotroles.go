package nexus

import (
	"context"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// A robot keeps the default actions whatever is edited. So while developer is edited, the project PAY also has the
// role PAY-robot_developer, and its robots have that in place of PAY-developer.
var robotRoles = map[model.Role]model.Role{model.Viewer: "robot_viewer", model.Developer: "robot_developer"}

func isForRobots(r model.Role) bool {
	return r == robotRoles[model.Viewer] || r == robotRoles[model.Developer]
}

// robotRole is the one that a robot of that role is to have, in the project as it stands.
func (k *catalog) robotRole(name projectName, r model.Role) model.Role {
	_, exists := k.roles[name.role(robotRoles[r])]
	if _, isWanted := k.actions[robotRoles[r]]; exists || isWanted {
		return robotRoles[r]
	}
	return r
}

// robotMove takes a robot from the members' role to the robots' own, or back.
type robotMove struct {
	robot    userID
	role     model.Role
	from, to string
}

func (c *client) robotMoves(ctx context.Context, known *catalog, name projectName) ([]robotMove, error) {
	var moves []robotMove
	for r, forRobots := range robotRoles {
		if known.robotRole(name, r) == r {
			continue
		}
		move := robotMove{role: r, from: name.role(r), to: name.role(forRobots)}
		if _, isWanted := known.actions[forRobots]; !isWanted {
			move.from, move.to = move.to, move.from
		}
		for _, robot := range known.markedRobots(name) {
			move.robot = name.robot(robot)
			err := c.readDirectory(ctx, func(d *directory) {
				if p := d.people[move.robot]; p.isRobot() && p.wasGiven(move.from) {
					moves = append(moves, move)
				}
			})
			if err != nil {
				return nil, err
			}
		}
	}
	return moves, nil
}

// during returns the actions while the robots move: both roles exist, and neither allows more than the default.
func (t actionTable) during(moves []robotMove) actionTable {
	interim := maps.Clone(t)
	for _, move := range moves {
		interim[move.role] = common(t[move.role], defaultActions[move.role])
		interim[robotRoles[move.role]] = defaultActions[move.role]
	}
	return interim
}

func (c *client) moveRobots(ctx context.Context, moves []robotMove) error {
	return tool.Do(moves, func(move robotMove) error {
		return tool.IgnoreAbsent(c.amend(ctx, move.robot, func(p person) error {
			if slices.Contains(p[0].Roles, move.from) {
				p[0].Roles = append(tool.Without(p[0].Roles, []string{move.from, move.to}), move.to)
			}
			return nil
		}))
	})
}
