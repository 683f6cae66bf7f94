package stateful

import (
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

const robotName = "ci"

type credential struct{ login, secret string }

// robotTools has no tools where the project has no robot, or no tool that could be given its secrets.
func (w *world) robotTools(c config, p project) (tools, stores model.Tools) {
	for _, tool := range c.toolsOf(p) {
		if _, has := w.Servers[tool].Backstage.(sim.RobotWitness); has {
			tools = append(tools, tool)
		}
		if _, has := w.Servers[tool].Backstage.(sim.DeliveryWitness); has {
			stores = append(stores, tool)
		}
	}
	if p.robot.role == "" || len(stores) == 0 {
		return nil, nil
	}
	return tools, stores
}

// delivered is what a job in the store gets for the tool.
func (w *world) delivered(store, tool toolName, key string) (found credential) {
	witness, has := w.Servers[store].Backstage.(sim.DeliveryWitness)
	if p := w.truth[store].placeOf(key); has && p != nil {
		found.login, found.secret = witness.Delivered(p.name, robotName, string(tool))
	}
	return found
}

func (w *world) rightsWith(tool toolName, p place, given credential) rights {
	all := rights{}
	if witness, has := w.Servers[tool].Backstage.(sim.RobotWitness); has && given.secret != "" {
		read, write := witness.RobotCan(p.name, given.login, given.secret)
		all.addIf(read, canRead)
		all.addIf(write, canWrite)
	}
	return all
}

// robotRights is what someone can do who has kept every secret that the project's jobs ever got.
func (w *world) robotRights(tool toolName, p place) (all rights) {
	at := projectIn{tool, p.key}
	for _, store := range w.Tools {
		if found := w.delivered(store, tool, p.key); found.secret != "" && !slices.Contains(w.credentials[at], found) {
			w.credentials[at] = append(w.credentials[at], found)
		}
	}
	for _, given := range w.credentials[at] {
		all = all.union(w.rightsWith(tool, p, given))
	}
	return all
}

// checkRobot wants each job's credential to allow just the robot's role, and no older secret to work.
func (j *judge) checkRobot(tool toolName, p project, at place) error {
	witness, has := j.Servers[tool].Backstage.(sim.RobotWitness)
	if !has {
		return nil
	}
	tools, stores := j.robotTools(j.config, p)
	secrets := witness.RobotSecrets(at.name, robotName)
	if !tools.Has(tool) {
		if j.hadInState(p.robotAddress()) && secrets > 0 {
			return fmt.Errorf("the destroyed robot of %s still has a secret", p.key)
		}
		return nil
	}
	if len(stores.Without(j.answering)) > 0 || j.lacksPlace(stores, p.key) {
		return nil
	}
	if secrets > 1 {
		return fmt.Errorf("the robot of %s has %d secrets", p.key, secrets)
	}
	for _, store := range stores {
		if store == "gitlab" && p.retired && j.hasOrphans {
			// An archived group hides its variables, also an old one that a backup has brought back.
			continue
		}
		can := j.rightsWith(tool, at, j.delivered(store, tool, p.key))
		writes := p.robot.role == developer && !p.retired
		// Retiring in Bitbucket archives the repositories, so a project without any shows nothing of it.
		showsNoRetirement := p.retired && tool == "bitbucket" && !at.hasRepository
		if !can[canRead] || (can[canWrite] != writes && !showsNoRetirement) {
			return fmt.Errorf("the robot of %s is a %s, and a job in %s can %s", p.key, p.robot.role, store, can)
		}
	}
	return nil
}

func (w *world) lacksPlace(tools model.Tools, key string) bool {
	return slices.ContainsFunc(tools, func(tool toolName) bool { return w.lacksOwn(tool, key) })
}
