package jira

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

type schemeID int64

const (
	defaultSchemeID schemeID = 0

	extendedAttribute = "/attribute/ADMINISTER_PROJECTS.extended.enabled"
	extendedOn        = "on"
)

func (id schemeID) path() string { return fmt.Sprintf("/permissionscheme/%d", id) }

type scheme struct {
	ID          schemeID `json:"id,omitempty"`
	Name        string   `json:"name,omitempty"`
	Description string   `json:"description,omitempty"`
	Grants      []grant  `json:"permissions,omitempty"`
}

func (s scheme) grantsTo(r projectRole) []grant {
	return slices.DeleteFunc(slices.Clone(s.Grants), func(g grant) bool { return g.Holder != r.holder() })
}

func (s scheme) revocation(g grant) rest.Request {
	return rest.Request{Method: http.MethodDelete, Path: fmt.Sprintf("%s/permission/%d", s.ID.path(), g.ID)}
}

// schemeDetails has no list of grants, so writing it keeps them.
type schemeDetails struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

// sharedScheme is a scheme of the provider's, as the server holds it.
type sharedScheme struct {
	scheme
	exists bool
	// extended tells whether extended project administration is on.
	extended string
}

func (c *client) scheme(ctx context.Context, id schemeID) (scheme, error) {
	return c.schemes.At(id).Get(func() (scheme, error) {
		return rest.Get[scheme](ctx, c.api, id.path(), url.Values{"expand": {"permissions"}})
	})
}

func (c *client) sharedScheme(ctx context.Context, name string) (sharedScheme, error) {
	return c.shared.At(name).Get(func() (sharedScheme, error) {
		id, exists, err := c.findSharedScheme(ctx, name)
		if err != nil || !exists {
			return sharedScheme{extended: tool.Missing}, err
		}
		found, err := c.scheme(ctx, id)
		if err != nil {
			return sharedScheme{}, err
		}
		extended, err := c.extendedAdministration(ctx, id)
		return sharedScheme{scheme: found, exists: true, extended: extended}, err
	})
}

func (c *client) forgetSchemes() {
	c.schemes.ForgetAll()
	c.shared.ForgetAll()
}

func (c *client) listSchemes(ctx context.Context, query url.Values) ([]scheme, error) {
	list, err := rest.Get[struct {
		Schemes []scheme `json:"permissionSchemes"`
	}](ctx, c.api, "/permissionscheme", query)
	return list.Schemes, err
}

// findSharedScheme picks the oldest, so that runs which each made a scheme at once agree on one.
// The others are left: deleting a scheme would move its projects to the open default scheme.
func (c *client) findSharedScheme(ctx context.Context, name string) (id schemeID, exists bool, err error) {
	schemes, err := c.listSchemes(ctx, nil)
	named := slices.DeleteFunc(schemes, func(s scheme) bool { return !strings.EqualFold(s.Name, name) })
	if err != nil || len(named) == 0 {
		return 0, false, err
	}
	id = slices.MinFunc(named, func(a, b scheme) int { return cmp.Compare(a.ID, b.ID) }).ID
	if id == defaultSchemeID {
		return 0, false, unfitScheme(name)
	}
	if len(named) > 1 {
		tool.Warn(ctx, fmt.Sprintf("the scheme %q exists more than once", name),
			"%d permission schemes are named %q. The one with the ID %d is used; delete the others once they have no projects.",
			len(named), name, id)
	}
	return id, true, nil
}

func (c *client) extendedAdministration(ctx context.Context, id schemeID) (string, error) {
	attribute, err := rest.Get[keyValue[string]](ctx, c.api, id.path()+extendedAttribute, nil)
	switch {
	case transport.Status(err) == http.StatusNotFound:
		return "not set", nil
	case attribute.Value == "true":
		return extendedOn, nil
	}
	return "off", err
}

// sharedParts is all that the projects have in common.
type sharedParts struct {
	roles   roleList
	known   map[permissionKey]permissionState
	readers audience
	// schemeName is set also where the scheme is missing.
	schemeName string
	scheme     sharedScheme
	diff       grantDiff
}

func (p sharedParts) inOrder() bool {
	hasWantedGrants := len(p.diff.missing)+len(p.diff.extra) == 0 && p.ledgerIsCurrent()
	return p.scheme.exists && p.scheme.extended == extendedOn && hasWantedGrants
}

func (c *client) sharedParts(ctx context.Context, readers audience) (parts sharedParts, err error) {
	parts.readers, parts.schemeName = readers, c.schemeFor(readers)
	err = tool.Together(
		func() (err error) { parts.roles, err = c.allRoles(ctx); return err },
		func() (err error) { parts.scheme, err = c.sharedScheme(ctx, parts.schemeName); return err },
		func() (err error) { parts.known, err = c.serverPermissions(ctx); return err },
	)
	parts.diff = parts.diffOf(parts.scheme.scheme)
	return parts, err
}

func (c *client) serverPermissions(ctx context.Context) (map[permissionKey]permissionState, error) {
	return c.knownPermissions.Get(func() (map[permissionKey]permissionState, error) {
		list, err := rest.Get[permissionList](ctx, c.api, "/permissions", nil)
		if _, listed := list.Permissions[browseProjects]; err == nil && !listed {
			err = fmt.Errorf("the server's list of permissions lacks %s, which every Jira has", browseProjects)
		}
		return list.Permissions, err
	})
}

// warnOfSchemeRepair is for a new project, whose creation brings the scheme in line with this configuration's roles.
func (c *client) warnOfSchemeRepair(ctx context.Context) error {
	parts, err := c.sharedParts(ctx, nil)
	if err != nil || !parts.scheme.exists {
		return err
	}
	for _, g := range slices.Concat(parts.diff.extra, parts.diff.missing) {
		r, _ := parts.roles.behind(g.Holder)
		isInUse := len(parts.scheme.grantsTo(r)) > 0
		if r.role != model.NoRole && isInUse {
			tool.WarnOfSharedRole(ctx, r.role)
		}
	}
	return nil
}

// ensureShared makes or repairs the roles and the scheme, once for all projects of a run.
// A write that is declined may have lost a race with another run, so only the next read judges it.
func (c *client) ensureShared(ctx context.Context, readers audience) (sharedParts, error) {
	if _, err := c.ensureRoles(ctx); err != nil {
		return sharedParts{}, err
	}
	c.sharedWrites.Lock()
	defer c.sharedWrites.Unlock()
	parts, err := c.sharedParts(ctx, readers)
	if err != nil || parts.inOrder() {
		return parts, err
	}
	// One round makes the scheme, the next completes it, the third trims its ledger, and the last allows for a lost race.
	const rounds = 4
	var refusal error
	for round := 0; ; round++ {
		c.forgetSchemes()
		if parts, err = c.sharedParts(ctx, readers); err != nil || parts.inOrder() {
			return parts, err
		}
		if round == rounds {
			return parts, fmt.Errorf("setting up the permission scheme %q: %w", parts.schemeName, cmp.Or(refusal, errNoEffect))
		}
		refusal = nil
		for _, write := range parts.schemeWrites() {
			err := c.api.Do(ctx, write)
			if err != nil && !declined(err) {
				c.forgetSchemes()
				return parts, fmt.Errorf("setting up the permission scheme %q: %w", parts.schemeName, err)
			}
			refusal = cmp.Or(refusal, err)
		}
	}
}

// schemeWrites change one grant at a time, because replacing the list would undo what others add meanwhile.
func (p sharedParts) schemeWrites() (writes []rest.Request) {
	if !p.scheme.exists {
		made := scheme{Name: p.schemeName, Description: "The DevOps role model. Managed by Terraform.", Grants: p.diff.missing}
		made.Description = made.descriptionWith(p.wantedLedger())
		return []rest.Request{{Method: http.MethodPost, Path: "/permissionscheme", Body: made}}
	}
	path := p.scheme.ID.path()
	if !p.ledgerIsCurrent() {
		details := schemeDetails{Name: p.scheme.Name, Description: p.scheme.descriptionWith(p.wantedLedger())}
		writes = append(writes, rest.Request{Method: http.MethodPut, Path: path, Body: details})
	}
	for _, g := range p.diff.extra {
		writes = append(writes, p.scheme.revocation(g))
	}
	for _, g := range p.diff.missing {
		writes = append(writes, rest.Request{Method: http.MethodPost, Path: path + "/permission", Body: g})
	}
	if p.scheme.extended != extendedOn {
		writes = append(writes, rest.Request{
			Method: http.MethodPut, Path: path + extendedAttribute, Body: rest.Raw{ContentType: "text/plain", Data: []byte("true")},
		})
	}
	return writes
}

func (c *client) assignedScheme(ctx context.Context, state *projectState) (schemeID, error) {
	return state.scheme.Get(func() (schemeID, error) {
		assigned, err := rest.Get[scheme](ctx, c.api, state.key.path()+"/permissionscheme", nil)
		return assigned.ID, err
	})
}

func (c *client) schemeOf(ctx context.Context, state *projectState) (scheme, error) {
	id, err := c.assignedScheme(ctx, state)
	if err != nil {
		return scheme{}, err
	}
	return c.scheme(ctx, id)
}

func (c *client) assignScheme(ctx context.Context, state *projectState, to scheme) error {
	state.scheme.Forget()
	if err := c.api.Do(ctx, rest.Request{Method: http.MethodPut, Path: state.key.path() + "/permissionscheme", Body: scheme{ID: to.ID}}); err != nil {
		return fmt.Errorf("the project is on a permission scheme that may let everyone in, until a run assigns %q: %w", to.Name, err)
	}
	assigned, err := c.assignedScheme(ctx, state)
	if err == nil && assigned != to.ID {
		return fmt.Errorf("assigning the permission scheme %q: %w", to.Name, errNoEffect)
	}
	return err
}
