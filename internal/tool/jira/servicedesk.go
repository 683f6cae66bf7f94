package jira

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// What Jira Service Management adds to a project.
const (
	serviceProject = "service_desk"
	portalHolder   = "sd.customer.portal.only"
	customerRole   = "Service Desk Customers"
)

// isCustomer tells a seat that opens only the customer portal. Whoever has it is no member.
func (p project) isCustomer(s seat) bool {
	return p.Type == serviceProject && s.in.Name == customerRole
}

func (p project) oddity() string {
	if p.Type == serviceProject {
		return "a service project"
	}
	return ""
}

// keepPortal copies the customers' grants to the scheme that the project is moving to. Without them no customer can log in.
func (c *client) keepPortal(ctx context.Context, from scheme, to sharedParts) error {
	portal := slices.DeleteFunc(slices.Clone(from.Grants), func(g grant) bool { return g.Holder.Type != portalHolder })
	if len(portal) == 0 {
		return nil
	}
	c.sharedWrites.Lock()
	defer c.sharedWrites.Unlock()
	defer c.forgetSchemes()
	target, err := c.scheme(ctx, to.scheme.ID)
	if err != nil {
		return err
	}
	for _, g := range portal {
		if slices.ContainsFunc(target.Grants, g.sameAs) {
			continue
		}
		g.ID = 0
		if err := c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: target.ID.path() + "/permission", Body: g}); err != nil {
			return fmt.Errorf("giving the portal's customers their permissions in the scheme %q: %w", target.Name, err)
		}
	}
	return nil
}
