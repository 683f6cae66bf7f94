package confluence

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	subjectUser      = "user"
	subjectGroup     = "group"
	subjectAnonymous = "anonymous"
)

// subject is who holds a permission.
type subject struct {
	Type    string  `json:"type"`
	UserKey userKey `json:"userKey"`
	Name    string  `json:"name"`
}

var anonymous = subject{Type: subjectAnonymous}

func userSubject(key userKey) subject { return subject{Type: subjectUser, UserKey: key} }

func groupSubject(name string) subject { return subject{Type: subjectGroup, Name: name} }

// canonical drops what does not identify the subject. A grant that names nobody is the anonymous user's.
func (s subject) canonical() subject {
	switch {
	case s.UserKey != "":
		return userSubject(s.UserKey)
	case s.Type == subjectAnonymous, s == subject{}:
		return anonymous
	}
	return s
}

type grantRow struct {
	Operation   operation   `json:"operation"`
	Subject     subject     `json:"subject"`
	SpaceNumber json.Number `json:"spaceId"`
}

// spaceGrants is what each subject holds in one space.
type spaceGrants struct {
	of map[subject]permissionSet
	// spaceNumber is the space's ID, if a row tells it.
	spaceNumber json.Number
}

func permissionsPath(name tool.ProjectName) string { return rest.Path("/space/%s/permissions", name) }

func subjectPath(name tool.ProjectName, principal subject) string {
	switch principal.Type {
	case subjectAnonymous:
		return permissionsPath(name) + "/anonymous"
	case subjectGroup:
		return permissionsPath(name) + rest.Path("/group/%s", principal.Name)
	}
	return permissionsPath(name) + rest.Path("/user/%s", principal.UserKey)
}

func (c *client) getGrants(ctx context.Context, path string) (spaceGrants, error) {
	rows, err := rest.Get[[]grantRow](ctx, c.api, path, nil)
	grants := spaceGrants{of: map[subject]permissionSet{}}
	for _, row := range rows {
		principal := row.Subject.canonical()
		grants.of[principal], grants.spaceNumber = append(grants.of[principal], row.Operation), row.SpaceNumber
	}
	for principal, operations := range grants.of {
		grants.of[principal] = newPermissionSet(operations)
	}
	return grants, err
}

// sharedGrants is the one read behind a space's anonymous access, its member list and its group grants.
func (c *client) sharedGrants(ctx context.Context, name tool.ProjectName) (spaceGrants, error) {
	return c.grants.At(idOf(name)).Get(func() (spaceGrants, error) { return c.getGrants(ctx, permissionsPath(name)) })
}

// readGrants asks the space itself whether it exists: the answer for a missing space's permissions is not defined.
func (c *client) readGrants(ctx context.Context, name tool.ProjectName) (spaceGrants, error) {
	grants, err := c.sharedGrants(ctx, name)
	if err != nil || grants.spaceNumber == "" {
		c.spaces.At(idOf(name)).Forget()
		found, spaceErr := c.knownSpace(ctx, name)
		if spaceErr != nil {
			return spaceGrants{}, spaceErr
		}
		grants.spaceNumber = found.Number
	}
	return grants, err
}

// setPermissions leaves the subject with exactly wanted. It starts from observed, which may be out of date.
func (c *client) setPermissions(ctx context.Context, name tool.ProjectName, principal subject, observed, wanted permissionSet) error {
	defer c.grants.At(idOf(name)).Forget()
	return c.despiteArchive(ctx, name, func() error {
		if err := c.applyDifference(ctx, name, principal, observed, wanted); err != nil {
			return err
		}
		if fitsPath(principal.Name) {
			own, err := c.getGrants(ctx, subjectPath(name, principal))
			if err != nil || slices.Equal(own.of[principal], wanted) {
				return err
			}
		}
		// The subject's own read may count what groups give, so the whole list decides.
		for repaired := false; ; repaired = true {
			all, err := c.getGrants(ctx, permissionsPath(name))
			if err != nil || slices.Equal(all.of[principal], wanted) {
				return err
			}
			if repaired {
				return fmt.Errorf("%w: the permissions are still: %s", errIgnored, all.of[principal])
			}
			if err := c.applyDifference(ctx, name, principal, all.of[principal], wanted); err != nil {
				return err
			}
		}
	})
}

// applyDifference grants and then revokes. It uses the route that sets permissions in one step only where no other
// takes the group's name: some versions lack it, and it takes an entry without a name for the anonymous user.
func (c *client) applyDifference(ctx context.Context, name tool.ProjectName, principal subject, observed, wanted permissionSet) error {
	if !fitsPath(principal.Name) {
		entry := groupEntry{Name: principal.Name, Operations: append(permissionSet{}, wanted...)}
		return c.write(ctx, rest.Request{Method: http.MethodPost, Path: permissionsPath(name), Body: []groupEntry{entry}})
	}
	if missing := tool.Without(wanted, observed); len(missing) > 0 && principal != anonymous {
		if err := c.grant(ctx, name, principal, missing); err != nil {
			return err
		}
	}
	extra := tool.Without(observed, wanted)
	if len(extra) == 0 {
		return nil
	}
	// View goes last, because the others may depend on it.
	slices.Reverse(extra)
	revocation := rest.Request{Method: http.MethodPut, Path: subjectPath(name, principal) + "/revoke", Body: extra}
	err := c.write(ctx, revocation)
	if refused(err) && slices.Contains(extra, administerSpace) {
		return c.relieveLastAdmin(ctx, name, principal, revocation, err)
	}
	return err
}

type groupEntry struct {
	Name       string        `json:"groupName"`
	Operations permissionSet `json:"operations"`
}

// grant never grants to the anonymous user, whom a subject without a key or a name stands for.
func (c *client) grant(ctx context.Context, name tool.ProjectName, principal subject, operations permissionSet) error {
	if principal.UserKey == "" && principal.Name == "" {
		return tool.ErrNoAccount
	}
	return c.write(ctx, rest.Request{Method: http.MethodPut, Path: subjectPath(name, principal) + "/grant", Body: operations})
}

// relieveLastAdmin repeats a refused revocation with the provisioning account as the space's admin,
// if the principal is the only one. As a superuser, that account gains nothing.
func (c *client) relieveLastAdmin(ctx context.Context, name tool.ProjectName, principal subject, revocation rest.Request, refusal error) error {
	grants, err := c.getGrants(ctx, permissionsPath(name))
	if err != nil {
		return errors.Join(err, refusal)
	}
	for other, observed := range grants.of {
		if other != principal && slices.Contains(observed, administerSpace) {
			return refusal
		}
	}
	if err := c.grant(ctx, name, userSubject(c.self.Key), defaultPermissions(model.Admin)); err != nil {
		return err
	}
	return c.write(ctx, revocation)
}
