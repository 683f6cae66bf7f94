package confluence

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// position is the operation's row in spacePermissions, or the row after the last for one that a later version adds.
func (o operation) position() int {
	if row := slices.IndexFunc(spacePermissions, func(p permission) bool { return p.operation == o }); row >= 0 {
		return row
	}
	return len(spacePermissions)
}

func (o operation) String() string { return o.Target + "/" + o.Key }

// permissionSet is in the order of spacePermissions, without repeats.
type permissionSet []operation

func newPermissionSet(operations []operation) permissionSet {
	return slices.Compact(slices.SortedFunc(slices.Values(operations), func(a, b operation) int {
		return cmp.Or(a.position()-b.position(), cmp.Compare(a.Target, b.Target), cmp.Compare(a.Key, b.Key))
	}))
}

// observedIn reads back the sets that ref wrote into each Ref.
func observedIn(assignments []tool.Assignment) permissionSet {
	var operations []operation
	for _, assignment := range assignments {
		// Only ref writes a Ref, so it parses.
		keys, _ := url.ParseQuery(assignment.Ref)
		for target := range keys {
			operations = append(operations, tool.Map(keys[target], func(key string) operation { return operation{target, key} })...)
		}
	}
	return newPermissionSet(operations)
}

func (s permissionSet) labels() []string {
	labels := make([]string, len(s))
	for i, o := range s {
		labels[i] = o.String()
		if row := o.position(); row < len(spacePermissions) {
			labels[i] = spacePermissions[row].label
		}
	}
	return labels
}

func (s permissionSet) String() string {
	return cmp.Or(strings.Join(s.labels(), ", "), "none")
}

// nearestRole is the default role that differs in the fewest permissions, and the lower of two that tie.
func (s permissionSet) nearestRole() model.Role {
	distance := func(role model.Role) int {
		wanted := defaultPermissions(role)
		return len(tool.Without(s, wanted)) + len(tool.Without(wanted, s))
	}
	lowestFirst := model.Roles()
	slices.Reverse(lowestFirst)
	return slices.MinFunc(lowestFirst, func(a, b model.Role) int { return distance(a) - distance(b) })
}

func (s permissionSet) ref() string {
	keys := url.Values{}
	for _, o := range s {
		keys.Add(o.Target, o.Key)
	}
	return keys.Encode()
}

// name is the nearest default role, and the difference from it: "Viewer (extra Comments: Add)".
func (s permissionSet) name() string {
	role := s.nearestRole()
	var differences []string
	if extra := tool.Without(s, defaultPermissions(role)); len(extra) > 0 {
		differences = append(differences, "extra "+extra.String())
	}
	if missing := tool.Without(defaultPermissions(role), s); len(missing) > 0 {
		differences = append(differences, "missing "+missing.String())
	}
	if len(differences) == 0 {
		return roleNames[role]
	}
	return fmt.Sprintf("%s (%s)", roleNames[role], strings.Join(differences, "; "))
}
