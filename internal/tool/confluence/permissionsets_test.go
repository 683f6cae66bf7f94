package confluence

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// FuzzHoldingKeepsItsPermissions takes the names of permissions from the server, where apps can add some.
func FuzzAssignmentKeepsItsPermissions(f *testing.F) {
	f.Add("space", "read")
	f.Add("my app", "a/b")
	f.Add("a/b", "%zz")
	f.Add("", "")
	f.Fuzz(func(t *testing.T, target, key string) {
		set := newPermissionSet([]operation{viewSpace, {target, key}})
		assert.Equal(t, set, observedIn([]tool.Assignment{{Ref: set.ref()}}))
	})
}
