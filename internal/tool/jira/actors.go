package jira

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const userActorType, groupActorType = "atlassian-user-role-actor", "atlassian-group-role-actor"

// actor is a user or a group in a role.
type actor struct {
	Type string `json:"type"`
	Name string `json:"name"`
}

func userActor(login tool.Login) actor { return actor{userActorType, string(login)} }

func groupActor(name tool.GroupName) actor { return actor{groupActorType, string(name)} }

func (a actor) isUser() bool { return a.Type == userActorType }

func (a actor) is(other actor) bool {
	return a.Type == other.Type && strings.EqualFold(a.Name, other.Name)
}

// kind is the word by which writes name the actor.
func (a actor) kind() string {
	if a.isUser() {
		return "user"
	}
	return "group"
}

type actorList struct {
	Actors []actor `json:"actors"`
}

// named leaves out the actor of a user who is gone, which can lack a name.
func (l actorList) named() []actor {
	return slices.DeleteFunc(l.Actors, func(a actor) bool { return a.Name == "" })
}

// seat is one actor in one role of a project.
type seat struct {
	actor
	in projectRole
}

func (s seat) grant() tool.Grant { return s.holds("the project role " + s.in.Name) }

func (a actor) holds(detail string) tool.Grant {
	if a.isUser() {
		return tool.Grant{Kind: tool.WidenedRole, Login: tool.Login(a.Name), Detail: detail}
	}
	return tool.Grant{Kind: tool.GroupGrant, Subject: a.Name, Group: tool.GroupName(a.Name), Detail: detail}
}

type projectActors struct {
	seats []seat
	// leftovers are the default actors that Jira copied into a project that is still unfinished.
	leftovers []seat
	hidden    bool
}

func (p projectActors) hasRole(login tool.Login, role model.Role) bool {
	return slices.ContainsFunc(p.seats, func(s seat) bool { return s.in.role == role && s.is(userActor(login)) })
}

func (p projectActors) holdersOf(r projectRole, detail string) (ways []tool.Grant) {
	for _, s := range p.seats {
		if s.in.ID == r.ID {
			ways = append(ways, s.holds(detail))
		}
	}
	return ways
}

func rolePath(key projectKey, role string) string { return key.path() + rest.Path("/role/%s", role) }

func (c *client) forgetActors() {
	c.actorsByRole.ForgetAll()
	c.actors.ForgetAll()
}

func (c *client) rememberedActors(key projectKey, role string) *memo.Value[[]actor] {
	// Making the map cannot fail.
	byRole, _ := c.actorsByRole.At(key).Get(func() (*memo.Map[string, []actor], error) { return &memo.Map[string, []actor]{}, nil })
	return byRole.At(role)
}

func (c *client) roleActors(ctx context.Context, key projectKey, role string) ([]actor, error) {
	return c.rememberedActors(key, role).Get(func() ([]actor, error) { return c.fetchActors(ctx, key, role) })
}

func (c *client) fetchActors(ctx context.Context, key projectKey, role string) ([]actor, error) {
	list, err := rest.Get[actorList](ctx, c.api, rolePath(key, role), nil)
	// Another project's apply may have removed a deleted role since the caller listed the roles.
	if _, isRemoved := c.removedRoles.Load(role); isRemoved && answered(err, http.StatusNotFound) {
		return nil, nil
	}
	return list.named(), err
}

// changeActors runs a write to one role of a project, and remembers the actors that it left.
func (c *client) changeActors(key projectKey, role string, write func() ([]actor, error)) ([]actor, error) {
	defer c.actorWrites.Lock(rolePath(key, role))()
	defer c.actors.At(key).Forget()
	before := c.rememberedActors(key, role)
	actors, err := write()
	// If the actors were forgotten meanwhile, as when ada was renamed, the answer may be from before that.
	if remembered := c.rememberedActors(key, role); err == nil && remembered == before {
		remembered.Set(actors)
	} else {
		remembered.Forget()
	}
	return actors, err
}

// actorsOf reads every role and not just the configured ones, because workflows and security levels can name any.
func (c *client) actorsOf(ctx context.Context, p project) (projectActors, error) {
	return c.actors.At(p.Key).Get(func() (projectActors, error) {
		roles, err := c.allRoles(ctx)
		if err != nil {
			return projectActors{}, err
		}
		seats, err := tool.Gather(roles, func(r projectRole) ([]seat, error) {
			actors, err := c.roleActors(ctx, p.Key, r.ID.String())
			return tool.Map(actors, func(a actor) seat { return seat{a, r} }), err
		})
		switch {
		case p.Archived && len(seats) == 0 && (err == nil || withheld(err)):
			return projectActors{hidden: true}, nil
		case err != nil || !p.unfinished():
			return projectActors{seats: seats}, err
		}
		return c.splitLeftovers(ctx, seats)
	})
}

func (c *client) splitLeftovers(ctx context.Context, seats []seat) (split projectActors, err error) {
	for _, s := range seats {
		switch isDefault, err := c.isDefaultActor(ctx, s); {
		case err != nil:
			return projectActors{}, err
		case isDefault && !s.is(userActor(c.self)):
			split.leftovers = append(split.leftovers, s)
		default:
			split.seats = append(split.seats, s)
		}
	}
	return split, nil
}

func (c *client) isDefaultActor(ctx context.Context, s seat) (bool, error) {
	defaults, err := c.defaultActors.At(s.in.ID).Get(func() ([]actor, error) {
		list, err := rest.Get[actorList](ctx, c.api, "/role/"+s.in.ID.String()+"/actors", nil)
		return list.Actors, err
	})
	return slices.ContainsFunc(defaults, s.is), err
}

// addActor reports whether the role lists the actor afterwards. Jira declines a repeat, so a refusal is checked.
func (c *client) addActor(ctx context.Context, key projectKey, role roleID, a actor) (listed bool, err error) {
	var addErr error
	actors, err := c.changeActors(key, role.String(), func() ([]actor, error) {
		var list actorList
		list, addErr = rest.Call[actorList](ctx, c.api, rest.Request{
			Method: http.MethodPost, Path: rolePath(key, role.String()), Body: map[string][]string{a.kind(): {a.Name}},
		})
		if addErr != nil && !declined(addErr) {
			return nil, addErr
		}
		if slices.ContainsFunc(list.Actors, a.is) {
			return list.named(), nil
		}
		return c.fetchActors(ctx, key, role.String())
	})
	if slices.ContainsFunc(actors, a.is) {
		return true, nil
	}
	return false, cmp.Or(err, addErr)
}

// dropActor reads back, because neither a success nor a 404 tells whether the actor is gone.
func (c *client) dropActor(ctx context.Context, key projectKey, role string, a actor) error {
	var dropErr error
	actors, err := c.changeActors(key, role, func() ([]actor, error) {
		dropErr = c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: rolePath(key, role), Query: url.Values{a.kind(): {a.Name}}})
		if dropErr != nil && !answered(dropErr, http.StatusBadRequest, http.StatusNotFound, http.StatusGone) {
			return nil, dropErr
		}
		return c.fetchActors(ctx, key, role)
	})
	switch {
	case err != nil, !slices.ContainsFunc(actors, a.is):
		return err
	case answered(dropErr, http.StatusGone):
		tool.Warn(ctx, fmt.Sprintf("%s still lists %s", key, a.Name),
			"The %[1]s %[2]s does not exist, and Jira does not let the API take such a %[1]s out of a role. It lets nobody in unless the name comes back: "+
				"remove it in the settings of %[3]s, under Users and roles.", a.kind(), a.Name, key)
		return nil
	}
	return fmt.Errorf("removing the %s %s from a project role: %w", a.kind(), a.Name, cmp.Or(dropErr, errNoEffect))
}

// repairActors clears a new project of default actors, and makes the provisioning account a member:
// Jira shows issues to no one else, not even to an administrator who is about to delete them.
func (c *client) repairActors(ctx context.Context, p project, roles roleList) error {
	actors, err := c.actorsOf(ctx, p)
	if err != nil {
		return err
	}
	for _, leftover := range actors.leftovers {
		if err := c.dropActor(ctx, p.Key, leftover.in.ID.String(), leftover.actor); err != nil {
			return err
		}
	}
	if actors.hasRole(c.self, model.Admin) {
		return nil
	}
	admin, _ := roles.find(model.Admin)
	if listed, err := c.addActor(ctx, p.Key, admin.ID, userActor(c.self)); !listed {
		return fmt.Errorf("adding the provisioning account to the project role %s: %w", admin.Name, cmp.Or(err, errNoEffect))
	}
	return nil
}
