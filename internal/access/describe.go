package access

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// NoAccess is what the access attributes show for a target that has no binding and no status.
const NoAccess = "none"

// statusTexts are what the access attributes show for a target without a binding. They are released values.
var statusTexts = map[Status]string{
	Waiting:       "waits for the account",
	Withheld:      "withheld from another account of this name",
	Unseen:        "unknown: the directory hides the account",
	ThroughPeople: "through its people",
	Vanished:      "no longer exists in the tool",
	Covered:       "covered by the project role",
}

// Describe is what the access attributes show for a status.
func (s Status) Describe() string { return statusTexts[s] }

// Describe is what the access attributes show for the target. Nothing but the upgrade of old state reads this text.
func (x Index) Describe(target Target) string {
	if bindings := x.At(target); len(bindings) > 0 {
		return DescribeAll(bindings)
	}
	if grants := x.RepositoryGrants(target.Principal); len(grants) > 0 && target.Scope.IsProject() {
		return "no role, but " + model.JoinSome(sortedTexts(grants))
	}
	if text := x.StatusOf(target).Describe(); text != "" {
		return text
	}
	return NoAccess
}

// DescribeAll lists bindings as the access attributes do: "Admin, Viewer".
func DescribeAll(bindings []Binding) string {
	if len(bindings) == 0 {
		return NoAccess
	}
	return strings.Join(sortedTexts(bindings), ", ")
}

func sortedTexts(bindings []Binding) []string {
	return slices.Sorted(slices.Values(tool.Map(bindings, Binding.Describe)))
}
