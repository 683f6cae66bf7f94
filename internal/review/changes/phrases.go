package changes

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

var eventPhrases = map[access.Reason]string{
	access.Retired:        "loses write access",
	access.Reactivated:    "can write again",
	access.AccountCreated: "new account",
	access.AccountAdopted: "existing account adopted",
	access.AccountLinked:  "linked to another sign-on identity",
	access.AccountDeleted: "account deleted",
	access.PasswordSet:    "new password",
	access.Invited:        "invited by e-mail",
	access.Locked:         "locked",
	access.Unlocked:       "unlocked",
	access.AdminWithdrawn: "no longer system administrator",
	access.Rotated:        "new secret",
}

var projectPhrases = map[access.Reason]string{
	access.Retired:        "retired: read-only for members and robots",
	access.Reactivated:    "reactivated: members and robots can write again",
	access.ProjectDeleted: "deleted",
}

var reasonRemarks = map[access.Reason]string{
	access.Drift:    "**drift**",
	access.Repaired: "**drift**",
	access.Unlisted: "**not in the configuration**",
	access.Expired:  "expired",
}

func describePrincipal(principal access.Principal) string {
	switch principal.Kind {
	case "":
		return "the project"
	case model.UserPrincipal:
		return code(principal.Label())
	default:
		return word(principal.Kind) + " " + code(principal.Label())
	}
}

func describeProject(key model.Key) string {
	if key == "" {
		return "account"
	}
	return code(key)
}

// phrase is the row as the table says it: "developer -> master", or "loses admin (in gitea; drift)".
func (r Row) phrase() string {
	text := r.change()
	if r.GivesAdmin {
		text = "**" + text + "**"
	}
	if r.Repository != "" && r.namesRole() {
		text += " on " + code(r.Repository)
	}
	remarks := slices.DeleteFunc([]string{r.deviation(), reasonRemarks[r.Reason]}, func(remark string) bool { return remark == "" })
	if len(remarks) > 0 {
		text += " (" + strings.Join(remarks, "; ") + ")"
	}
	return text
}

// namesRole is false for a native permission, whose own text names its repository.
func (r Row) namesRole() bool {
	return r.Kind == EndDate || slices.ContainsFunc(slices.Concat(r.Before, r.After), func(a Access) bool { return a.Role != model.NoRole })
}

// deviation names tools only where the change is not the same in all of them.
func (r Row) deviation() string {
	isOfOneTool := r.Repository != "" && r.Kind != EndDate
	switch {
	case isOfOneTool:
	case len(r.OtherTools) == 0, r.Reason == access.PortalRole:
		return ""
	case len(r.OtherTools) < len(r.Tools):
		return "except in " + joinEach(r.OtherTools, ", ", word)
	}
	return "in " + joinEach(r.Tools, ", ", word)
}

func (r Row) change() string {
	switch {
	case r.Kind == Event:
		return r.event()
	case r.Kind == EndDate:
		return describeEndDate(r.Before[0].Until, r.After[0].Until)
	case r.Kind == WaitingRole:
		return describeAll(r.After) + " later: " + r.Status.Describe()
	case len(r.Before) == 0:
		return "gains " + describeAll(r.After)
	case len(r.After) == 0:
		return "loses " + describeAll(r.Before)
	}
	return describeAll(r.Before) + " -> " + describeAll(r.After)
}

func (r Row) event() string {
	switch {
	case r.Principal.Kind == "" && projectPhrases[r.Reason] != "":
		return projectPhrases[r.Reason]
	case r.Reason == access.AccountCreated && !r.Gives:
		return "new account, locked"
	case r.Reason == access.AccountRenamed:
		return "renamed from " + describeAll(r.Before)
	case r.Reason == access.EmailChanged:
		return "e-mail address " + describeAll(r.Before) + " -> " + describeAll(r.After)
	case r.Reason == access.PortalRole:
		return "portal role " + word(r.Before[0].Native) + " -> " + word(r.After[0].Native)
	case eventPhrases[r.Reason] != "":
		return eventPhrases[r.Reason]
	}
	return code(r.Reason)
}

func describeEndDate(before, after model.Date) string {
	switch {
	case before == "":
		return "ends on " + word(after)
	case after == "":
		return "no longer ends on " + word(before)
	}
	return "ends on " + word(after) + " instead of " + word(before)
}

func describeAll(list []Access) string { return joinEach(list, " and ", Access.describe) }

func (a Access) describe() string {
	text := word(a.Role)
	if a.Native != "" || a.Role == model.NoRole {
		text = code(a.Native)
	}
	if a.Through != "" {
		text += ", through " + code(a.Through)
	}
	return text
}

// describeNatively gives the operations in the tools' own names, with the tools that agree together.
func describeNatively(operations []access.Operation) string {
	var changes []string
	tools := map[string]model.Tools{}
	for _, operation := range operations {
		change := nativeSide(operation.Before) + " -> " + nativeSide(operation.After)
		if operation.Reason == access.PasswordSet || operation.Reason == access.Invited {
			change = eventPhrases[operation.Reason]
		}
		if tools[change] == nil {
			changes = append(changes, change)
		}
		tools[change] = append(tools[change], operation.Tool)
	}
	return joinEach(changes, "; ", func(change string) string {
		return joinEach(model.NewTools(tools[change]...), ", ", word) + ": " + change
	})
}

func nativeSide(binding *access.Binding) string {
	if binding == nil || binding.Native == "" {
		return "none"
	}
	return code(binding.Describe())
}
