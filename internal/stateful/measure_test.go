package stateful

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// rights is a set of things that someone can do.
type rights map[string]bool

// The rights that are not a tool's own permissions.
const (
	canRead            = "(read)"
	canWrite           = "(write)"
	hasGrantBelow      = "(a grant inside the project)"
	canClone           = "(clone api)"
	canPush            = "(push to api)"
	canAdministerRepos = "(administer api)"
)

func (r rights) add(names ...string) {
	for _, name := range names {
		r[name] = true
	}
}

func (r rights) addIf(has bool, name string) {
	if has {
		r.add(name)
	}
}

func (r rights) union(other rights) rights {
	all := rights{}
	maps.Copy(all, r)
	maps.Copy(all, other)
	return all
}

func (r rights) without(other rights) rights {
	rest := r.union(nil)
	maps.DeleteFunc(rest, func(name string, _ bool) bool { return other[name] })
	return rest
}

func (r rights) String() string { return "[" + strings.Join(slices.Sorted(maps.Keys(r)), ", ") + "]" }

type permissionWitness interface {
	Permissions(key, login string) []string
}

// ability is for what every tool's server has, although sim.Backstage does not list it.
func ability[T any](w *world, tool toolName) T {
	able, has := w.Servers[tool].Backstage.(T)
	if !has {
		panic(fmt.Sprintf("%s is no %T", tool, new(T)))
	}
	return able
}

type repositoryStage interface {
	AddRepository(key, name string) error
	CanOnRepository(key, name, login string) (read, write, administer bool)
}

// measurement is what everyone can do in one tool at one moment.
type measurement struct {
	truth
	// logsIn goes by the account's id.
	logsIn map[string]bool
	rights map[accountInPlace]rights
	// robots goes by the project's key.
	robots map[string]rights
}

// accountInPlace has two ids.
type accountInPlace struct{ account, place string }

func (t truth) clone() truth {
	return truth{accounts: slices.Clone(t.accounts), places: slices.Clone(t.places)}
}

func (w *world) measure() map[toolName]measurement {
	all := map[toolName]measurement{}
	for _, tool := range w.Tools {
		m := measurement{truth: w.truth[tool].clone(), logsIn: map[string]bool{}, rights: map[accountInPlace]rights{}, robots: map[string]rights{}}
		for _, a := range m.accounts {
			m.logsIn[a.id] = w.Servers[tool].CanLogIn(a.login, a.password)
			for _, p := range m.places {
				if m.logsIn[a.id] {
					m.rights[accountInPlace{a.id, p.id}] = w.rightsOf(tool, p.name, a.login)
				}
			}
		}
		for _, p := range m.places {
			m.robots[p.key] = w.robotRights(tool, p)
		}
		all[tool] = m
	}
	return all
}

func (w *world) permissions(tool toolName, name, login string) rights {
	return withLowerLevels(tool, ability[permissionWitness](w, tool).Permissions(name, login))
}

func (w *world) rightsOf(tool toolName, name, login string) rights {
	server, all := w.Servers[tool], w.permissions(tool, name, login)
	all.addIf(server.CanRead(name, login), canRead)
	all.addIf(server.CanWrite(name, login), canWrite)
	all.addIf(server.HasGrantBelow(name, login), hasGrantBelow)
	if stage, has := server.Backstage.(repositoryStage); has {
		read, write, administer := stage.CanOnRepository(name, repository, login)
		all.addIf(read, canClone)
		all.addIf(write, canPush)
		all.addIf(administer, canAdministerRepos)
	}
	return all
}
