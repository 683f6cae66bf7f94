package jira_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
)

func TestServiceProjectKeepsItsCustomers(t *testing.T) {
	f := start(t, jirasim.Options{ServiceManagement: true})
	f.person("customer")
	f.byHand("POST /permissionscheme/0/permission", `{"permission":"CREATE_ISSUES","holder":{"type":"sd.customer.portal.only"}}`)
	f.byHand("POST /project", `{"key":"PAY","name":"Project PAY","lead":"provisioner","projectTypeKey":"service_desk"}`)
	f.byHand("POST /role", `{"name":"Service Desk Customers"}`)
	f.byHand(fmt.Sprint("POST /project/PAY/role/", f.roleID("Service Desk Customers")), `{"user":["customer"]}`)
	assert.Equal(t, "a service project", f.Read(pay).UnsupportedKind)

	f.Ensure(pay)
	f.requireNoDrift(pay)
	assert.Empty(t, f.Written(func() { f.Ensure(pay) }))
	assert.Contains(t, string(f.byHand("GET /project/PAY/permissionscheme?expand=permissions", "")), "sd.customer.portal.only")

	memberList, err := f.NewRun().MemberList(t.Context(), "PAY")
	require.NoError(t, err)
	assert.Len(t, memberList.Members, 1, "only the provisioning account")
	others, err := f.NewRun().OtherGrants(t.Context(), "PAY")
	require.NoError(t, err)
	assert.Subset(t, losers(others), []string{"widened_role customer", "widened_role the customers of the portal"})
	for _, grant := range others {
		assert.True(t, grant.Inherited, "no removal takes %s", grant.Detail)
	}
}
