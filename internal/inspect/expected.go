package inspect

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// Expected says who should be in which project.
type Expected struct {
	// Members leaves a project that it lacks free to have any.
	Members   map[model.Key]map[model.Username]model.Role
	ExpiresAt map[model.Key]map[model.Username]model.Date
	Groups    map[model.Key]map[model.Group]spec.ListedGroup
	// Robots is nil where all of the provider's own are expected.
	Robots   map[model.Key][]model.RobotName
	Accepted []Acceptance
}

func (x Expected) keys() []model.Key {
	return slices.Concat(model.SortedKeys(x.Members), model.SortedKeys(x.ExpiresAt), model.SortedKeys(x.Groups), model.SortedKeys(x.Robots))
}

// people lists everyone who may be a direct member of the project. It can repeat a name.
func (x Expected) people(key model.Key) []model.Username {
	people := model.SortedKeys(x.Members[key])
	for _, group := range x.Groups[key] {
		people = append(people, group.People...)
	}
	return people
}
