package access_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	today     model.Date = "2027-03-10"
	yesterday model.Date = "2027-03-09"
	nextMonth model.Date = "2027-04-10"

	// A triager may do something that a developer may not, and the other way round.
	triager model.Role = "triager"
	// An auditor is a viewer by another name, which the tool cannot tell from one.
	auditor model.Role = "auditor"
)

var roles = tool.RoleTable{
	model.Viewer:    {Name: "Reader", OnRepository: "read", Covers: model.Viewer, Rights: []string{"read"}},
	auditor:         {Name: "Reader", OnRepository: "read", Covers: model.Viewer, Rights: []string{"read"}},
	triager:         {Name: "Triager", Covers: model.Viewer, Rights: []string{"read", "triage"}},
	model.Developer: {Name: "Writer", OnRepository: "write", Covers: model.Developer, Rights: []string{"read", "push"}},
	model.Master:    {Name: "Maintainer", OnRepository: "maintain", Covers: model.Master, Rights: []string{"read", "push", "triage"}},
	model.Admin:     {Name: "Owner", OnRepository: "admin", Covers: model.Admin, Rights: []string{"read", "push", "triage", "members"}},
}

var (
	ada  = access.Target{Principal: access.User("ada")}
	bob  = access.Target{Principal: access.User("bob")}
	devs = access.Target{Principal: access.Group("devs")}
)

type bindings = []access.Binding

func inRepository(target access.Target, name string) access.Target {
	target.Scope.Repository = name
	return target
}

func wants(target access.Target, role model.Role) access.Binding {
	return access.Binding{Target: target, Role: role}
}

func has(target access.Target, role model.Role) access.Binding {
	if target.Scope.Repository != "" {
		return access.Binding{Target: target, Role: role, Native: roles[role].OnRepository}
	}
	return access.Binding{Target: target, Role: role, Native: roles[role].Name}
}

func inherits(target access.Target, role model.Role) access.Binding {
	target.Scope.Inherited = true
	return access.Binding{Target: target, Role: role, Through: "devs"}
}

func until(binding access.Binding, date model.Date) access.Binding {
	binding.Until = date
	return binding
}

// collaborates is a repository permission that no configuration declares.
func collaborates(target access.Target, repository string, level model.Role) access.Binding {
	return access.Binding{Target: inRepository(target, repository), Native: string(level), Grant: repository, Level: level}
}

func withRights(binding access.Binding, role model.Role) access.Binding {
	binding.Rights = tool.NewRightSet(roles[role].Rights)
	return binding
}

func namedBy(binding access.Binding, role model.Role) access.Binding {
	binding.RightsIfNamed = tool.NewRightSet(roles[role].Rights)
	return binding
}

func inUnmanagedTeam(target access.Target, level model.Role) access.Binding {
	return access.Binding{Target: target, Native: "releasers", Unmanaged: true, Level: level}
}

func observed(bindings ...access.Binding) access.Observed { return access.Observed{Bindings: bindings} }

// line shows an operation as "ada@api: write -> none (lowered, takes)".
func line(operation access.Operation) string {
	side := func(binding *access.Binding) string {
		if binding == nil || operation.Precaution {
			return "none"
		}
		return binding.Describe()
	}
	target := operation.Principal().String()
	if scope := operation.Target().Scope; scope.Inherited {
		target += "@inherited"
	} else if scope.Repository != "" {
		target += "@" + scope.Repository
	}
	facts := []string{string(operation.Reason)}
	if operation.Gives {
		facts = append(facts, "gives")
	}
	if operation.Takes {
		facts = append(facts, "takes")
	}
	return fmt.Sprintf("%s: %s -> %s (%s)", target, side(operation.Before), side(operation.After), strings.Join(facts, ", "))
}

type diffCase struct {
	observed access.Observed
	desired  access.Desired
	want     []string
	notices  []access.NoticeKind
}

func check(t *testing.T, cases map[string]diffCase) {
	t.Helper()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			operations, notices := access.Diff(c.observed, c.desired, roles, today)
			assert.Equal(t, strings.Join(c.want, "\n"), strings.Join(tool.Map(operations, line), "\n"))
			assert.ElementsMatch(t, c.notices, tool.Map(notices, func(notice access.Notice) access.NoticeKind { return notice.Kind }))
		})
	}
}

func unchanged(wanted ...access.Binding) access.Desired {
	return access.Desired{Bindings: wanted, Previous: wanted}
}

func changed(previous, next access.Binding) access.Desired {
	return access.Desired{Previous: bindings{previous}, Bindings: bindings{next}}
}

func TestDiffGivesExactlyOneRole(t *testing.T) {
	check(t, map[string]diffCase{
		"nothing to do": {observed: observed(has(ada, model.Viewer)), desired: unchanged(wants(ada, model.Viewer))},
		"a new member": {
			desired: access.Desired{Bindings: bindings{wants(ada, model.Viewer)}},
			want:    []string{"ada: none -> Reader (added, gives)"},
		},
		"a promotion": {
			observed: observed(has(ada, model.Viewer)),
			desired:  changed(wants(ada, model.Viewer), wants(ada, model.Admin)),
			want:     []string{"ada: Reader -> Owner (changed, gives)"},
		},
		"a change that gives one right and takes another": {
			observed: observed(has(ada, model.Developer)),
			desired:  changed(wants(ada, model.Developer), wants(ada, triager)),
			want:     []string{"ada: Writer -> Triager (changed, gives, takes)"},
		},
		"two roles that the tool cannot tell apart": {observed: observed(has(ada, model.Viewer)), desired: unchanged(wants(ada, auditor))},
		"a promotion by hand": {
			observed: observed(has(ada, model.Admin)),
			desired:  unchanged(wants(ada, model.Viewer)),
			want:     []string{"ada: Owner -> Reader (drift, takes)"},
		},
		"a second, lower role": {
			observed: observed(has(ada, model.Viewer), has(ada, model.Admin)),
			desired:  unchanged(wants(ada, model.Admin)),
			want:     []string{"ada: Reader -> none (drift)"},
		},
		"a hand-made team with the name of a role": {
			observed: observed(access.Binding{Target: ada, Native: "Reader"}),
			desired:  unchanged(wants(ada, model.Viewer)),
			want:     []string{"ada: Reader -> Reader (drift, gives, takes)"},
		},
		"an unmanaged team within the role": {
			observed: observed(has(ada, model.Master), inUnmanagedTeam(ada, model.Developer)),
			desired:  unchanged(wants(ada, model.Master)),
		},
		"an unmanaged team that has no level, and whose rights are within the role": {
			observed: observed(has(ada, model.Master), withRights(inUnmanagedTeam(ada, model.NoRole), model.Developer)),
			desired:  unchanged(wants(ada, model.Master)),
		},
		"an unmanaged team whose rights are above the role, whatever its level": {
			observed: observed(has(ada, model.Viewer), withRights(inUnmanagedTeam(ada, model.Viewer), model.Developer)),
			desired:  unchanged(wants(ada, model.Viewer)),
			want:     []string{"ada: releasers -> none (drift, takes)"},
		},
		"an unmanaged team above the role, which the role names": {
			observed: observed(has(ada, model.Viewer), namedBy(inUnmanagedTeam(ada, model.Developer), model.Viewer)),
			desired:  unchanged(wants(ada, model.Viewer)),
		},
		"an unmanaged team above the role, which only another role names": {
			observed: observed(has(ada, model.Viewer), namedBy(inUnmanagedTeam(ada, model.Admin), model.Developer)),
			desired:  unchanged(wants(ada, model.Viewer)),
			want:     []string{"ada: releasers -> none (drift, takes)"},
		},
		"an unmanaged team above the role": {
			observed: observed(has(ada, model.Viewer), inUnmanagedTeam(ada, model.Developer)),
			desired:  unchanged(wants(ada, model.Viewer)),
			want:     []string{"ada: releasers -> none (drift, takes)"},
		},
		"an acting user may not repair upwards": {
			desired: access.Desired{Bindings: bindings{wants(ada, model.Admin)}, Previous: bindings{wants(ada, model.Admin)}, WithholdRepairs: true},
			notices: []access.NoticeKind{access.RepairWithheld},
		},
	})
}

func TestDiffRevokes(t *testing.T) {
	everyone := access.Authority{Users: true, Groups: true}
	check(t, map[string]diffCase{
		"a leaver loses unmanaged teams too": {
			observed: observed(has(ada, model.Master), inUnmanagedTeam(ada, model.Viewer)),
			desired:  access.Desired{Previous: bindings{wants(ada, model.Master)}},
			want:     []string{"ada: Maintainer -> none (removed, takes)", "ada: releasers -> none (removed, takes)"},
		},
		"a leaver whom the tool does not show": {
			desired: access.Desired{Previous: bindings{wants(ada, model.Master)}},
			want:    []string{"ada: none -> none (removed)"},
		},
		"a single member removes nobody else": {observed: observed(has(bob, model.Admin), has(devs, model.Admin))},
		"grants come first, and groups before users": {
			observed: observed(has(ada, model.Admin), has(devs, model.Viewer)),
			desired:  access.Desired{Bindings: bindings{wants(bob, model.Admin)}, Authority: everyone},
			want: []string{
				"bob: none -> Owner (added, gives)", "group devs: Reader -> none (unlisted, takes)", "ada: Owner -> none (unlisted, takes)",
			},
		},
		"the ignored stay": {
			observed: observed(has(ada, model.Admin)),
			desired:  access.Desired{Authority: everyone, Ignore: []access.Principal{ada.Principal}},
		},
		"an entry that may be a group stays": {
			observed: observed(has(ada, model.Admin)).With(ada, access.Ambiguous),
			desired:  access.Desired{Authority: everyone},
			notices:  []access.NoticeKind{access.AmbiguousStays},
		},
		"a role ends on its date": {
			observed: observed(has(ada, model.Viewer)),
			desired:  unchanged(until(wants(ada, model.Viewer), today)),
			want:     []string{"ada: Reader -> none (expired, takes)"},
		},
		"a role that has ended": {desired: unchanged(until(wants(ada, model.Viewer), yesterday))},
		"a tool that keeps dates gets a new one": {
			observed: observed(has(ada, model.Viewer)),
			desired:  access.Desired{Previous: bindings{wants(ada, model.Viewer)}, Bindings: bindings{until(wants(ada, model.Viewer), nextMonth)}, KeepsDates: true},
			want:     []string{"ada: Reader -> Reader until 2027-04-10 (changed, takes)"},
		},
	})
}

func TestDiffLowersEverything(t *testing.T) {
	declared := collaborates(ada, "docs", model.Developer)
	declared.Managed = true
	check(t, map[string]diffCase{
		"a demotion takes the permissions above the new role, first": {
			observed: observed(has(ada, model.Admin), collaborates(ada, "api", model.Admin), collaborates(ada, "web", model.Developer)),
			desired:  changed(wants(ada, model.Admin), wants(ada, model.Developer)),
			want:     []string{"ada@api: admin -> none (lowered, takes)", "ada: Owner -> Writer (changed, takes)"},
		},
		"a permission that fits no role goes": {
			observed: observed(has(ada, model.Admin), collaborates(ada, "api", model.NoRole)),
			desired:  changed(wants(ada, model.Admin), wants(ada, model.Master)),
			want:     []string{"ada@api:  -> none (lowered, takes)", "ada: Owner -> Maintainer (changed, takes)"},
		},
		"a promotion takes none": {
			observed: observed(has(ada, model.Viewer), collaborates(ada, "api", model.Admin)),
			desired:  changed(wants(ada, model.Viewer), wants(ada, model.Developer)),
			want:     []string{"ada: Reader -> Writer (changed, gives)"},
		},
		"a demotion that was made by hand first": {
			observed: observed(has(ada, model.Viewer), collaborates(ada, "api", model.Admin)),
			desired:  changed(wants(ada, model.Admin), wants(ada, model.Viewer)),
			want:     []string{"ada@api: admin -> none (lowered, takes)"},
		},
		"a demotion through a group": {
			observed: observed(collaborates(ada, "api", model.Admin), collaborates(ada, "web", model.Viewer)),
			desired:  changed(inherits(ada, model.Admin), inherits(ada, model.Viewer)),
			want:     []string{"ada@inherited: Owner -> Reader (changed, takes)", "ada@api: admin -> none (lowered, takes)"},
		},
		"a move into a group of the same role": {
			observed: observed(has(ada, model.Developer), collaborates(ada, "api", model.Admin)),
			desired:  changed(wants(ada, model.Developer), inherits(ada, model.Developer)),
			want:     []string{"ada@inherited: none -> Writer (added, gives)", "ada: Writer -> none (moved_to_group)"},
		},
		"a permission that another resource declares stays": {
			observed: observed(has(ada, model.Admin), declared),
			desired:  changed(wants(ada, model.Admin), wants(ada, model.Viewer)),
			want:     []string{"ada: Owner -> Reader (changed, takes)"},
			notices:  []access.NoticeKind{access.ManagedGrantStays},
		},
		"permissions that could not be read": {
			observed: observed(has(ada, model.Admin)).With(ada, access.GrantsUnreadable),
			desired:  changed(wants(ada, model.Admin), wants(ada, model.Viewer)),
			want:     []string{"ada: Owner -> Reader (changed, takes)"},
			notices:  []access.NoticeKind{access.GrantsUnknown},
		},
		"a repository is one more scope": {
			observed: observed(has(inRepository(bob, "api"), model.Admin)),
			desired:  access.Desired{Bindings: bindings{wants(inRepository(ada, "api"), model.Developer)}, Authority: access.Authority{Repositories: true}},
			want:     []string{"ada@api: none -> write (added, gives)", "bob@api: admin -> none (unlisted, takes)"},
		},
	})
}

func TestDiffGivesNothingWhereIdentityIsInDoubt(t *testing.T) {
	promoted := changed(wants(ada, model.Viewer), wants(ada, model.Admin))
	listed := promoted
	listed.Authority.Users = true
	members := bindings{has(ada, model.Viewer), has(bob, model.Admin)}
	check(t, map[string]diffCase{
		"no account yet":    {observed: observed().With(ada, access.Waiting), desired: promoted},
		"a namesake":        {observed: observed().With(ada, access.Withheld), desired: promoted},
		"a vanished group":  {observed: observed().With(devs, access.Vanished), desired: unchanged(wants(devs, model.Viewer))},
		"another's project": {observed: access.Observed{Status: access.OtherProject, Bindings: members}, desired: listed},
		"an unproven project": {
			observed: access.Observed{Status: access.UnprovenProject, Bindings: members},
			desired:  listed,
			notices:  []access.NoticeKind{access.GrantWithheld},
		},
		"an unproven rename is given nothing": {
			observed: observed(has(ada, model.Viewer)).With(ada, access.Unproven),
			desired:  promoted,
			notices:  []access.NoticeKind{access.GrantWithheld},
		},
		"an unproven rename is still demoted": {
			observed: observed(has(ada, model.Admin)).With(ada, access.Unproven),
			desired:  changed(wants(ada, model.Admin), wants(ada, model.Viewer)),
			want:     []string{"ada: Owner -> Reader (changed, takes)"},
		},
	})
}
