package identity_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/identity"
)

// secondFacts has, for every kind of object, the facts of the remembered one and those of another.
var secondFacts = map[string]struct{ own, other identity.Object }{
	"account with a creation time": {
		own:   identity.Object{Created: "2026-01-05T10:00:00Z", Label: "bob@example.com"},
		other: identity.Object{Created: "2026-03-01T09:00:00Z", Label: "bob@example.com"},
	},
	"account with an e-mail address": {own: identity.Object{Label: "bob@example.com"}, other: identity.Object{Label: "eve@example.com"}},
	"group":                          {own: identity.Object{Created: "2026-01-05T10:00:00Z"}, other: identity.Object{Created: "2026-03-01T09:00:00Z"}},
	"project with a title":           {own: identity.Object{Label: "Payments"}, other: identity.Object{Label: "Operations"}},
	"project with a creation time":   {own: identity.Object{Created: "1767607200"}, other: identity.Object{Created: "1772355600"}},
	"repository or robot":            {own: identity.Object{Created: "2026-01-05T10:00:00Z"}, other: identity.Object{Created: "2026-01-05T10:00:01Z"}},
}

func object(facts identity.Object, id, name string) *identity.Object {
	facts.ID, facts.Name = id, name
	return &facts
}

type resolveCase struct {
	remembered    identity.Object
	named, withID *identity.Object
	want          identity.Result
}

// casesFor has the configured name "bob" throughout, and the remembered ID 7.
func casesFor(own, other identity.Object) map[string]resolveCase {
	bob, robert := object(own, "7", "bob"), object(own, "7", "robert")
	namesake, eve := object(other, "9", "bob"), object(other, "7", "eve")
	idAlone := identity.Object{ID: "7"}
	moved := *bob
	moved.OtherServer = true

	cases := map[string]resolveCase{
		"nothing known, nothing there": {want: identity.Result{Outcome: identity.Gone}},
		"first sight":                  {named: bob, want: identity.Result{Outcome: identity.New, Remember: *bob}},
		"unchanged":                    {remembered: *bob, named: bob, want: identity.Result{Outcome: identity.Same, Remember: *bob}},
		"another spelling": {
			remembered: *bob, named: object(own, "7", "Bob"),
			want: identity.Result{Outcome: identity.Same, Remember: *object(own, "7", "Bob")},
		},
		"a reading without the second fact": {
			remembered: *bob, named: object(identity.Object{}, "7", "bob"),
			want: identity.Result{Outcome: identity.Same, Remember: *bob},
		},
		"renamed": {remembered: *bob, withID: robert, want: identity.Result{Outcome: identity.Renamed, Remember: *robert}},
		"renamed, and another took the name": {
			remembered: *bob, named: namesake, withID: robert,
			want: identity.Result{Outcome: identity.Renamed, Remember: *robert},
		},
		"deleted": {remembered: *bob, want: identity.Result{Outcome: identity.Gone, Remember: *bob}},
		"deleted, and another took the name": {
			remembered: *bob, named: namesake,
			want: identity.Result{Outcome: identity.Replaced, Remember: *bob},
		},
		"a restored server gave the ID to another": {
			remembered: *bob, withID: eve,
			want: identity.Result{Outcome: identity.Gone, Remember: *bob, IDReusedBy: "eve"},
		},
		"others have the ID and the name": {
			remembered: *bob, named: namesake, withID: eve,
			want: identity.Result{Outcome: identity.Replaced, Remember: *bob, IDReusedBy: "eve"},
		},
		"released state learns the second fact": {
			remembered: idAlone, named: bob,
			want: identity.Result{Outcome: identity.Same, Remember: *bob},
		},
		"released state cannot prove a rename, and learns nothing from it": {
			remembered: idAlone, withID: eve,
			want: identity.Result{Outcome: identity.Renamed, Remember: idAlone, Unproven: true},
		},
		"state without IDs follows the tool's redirect, unproven": {
			remembered: identity.Object{Name: "bob"}, withID: robert,
			want: identity.Result{Outcome: identity.Renamed, Remember: idAlone, Unproven: true},
		},
		"the same server under a new URL": {
			remembered: moved, withID: robert,
			want: identity.Result{Outcome: identity.Renamed, Remember: *robert},
		},
		"a new server with new IDs": {
			remembered: moved, named: namesake, withID: eve,
			want: identity.Result{Outcome: identity.New, Remember: *namesake},
		},
	}
	// An e-mail address or a title can change, so only a creation time tells two objects of one ID and name apart.
	twin := object(other, "7", "bob")
	want := identity.Result{Outcome: identity.Same, Remember: *twin}
	if own.Created != "" {
		want = identity.Result{Outcome: identity.Replaced, Remember: *bob}
	}
	cases["the same ID and name with another second fact"] = resolveCase{remembered: *bob, named: twin, want: want}
	return cases
}

func TestResolve(t *testing.T) {
	for kind, facts := range secondFacts {
		for name, c := range casesFor(facts.own, facts.other) {
			t.Run(kind+"/"+name, func(t *testing.T) {
				assert.Equal(t, c.want, identity.Resolve(c.remembered, identity.Evidence{Name: "bob", Named: c.named, WithID: c.withID}))
			})
		}
	}
}

func TestWithoutIDsTheRememberedLoginIsTheID(t *testing.T) {
	bob2 := identity.Object{ID: "bob2", Name: "bob2"}
	colleague := identity.Object{ID: "bob", Name: "bob"}

	result := identity.Resolve(bob2, identity.Evidence{Name: "bob", Named: &colleague, WithID: &bob2})

	assert.Equal(t, identity.Result{Outcome: identity.Renamed, Remember: bob2}, result)
}
