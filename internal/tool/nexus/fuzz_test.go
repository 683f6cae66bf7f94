package nexus

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// FuzzExpression holds that any text can be read, and that a condition joined with "or" takes no reach away.
func FuzzExpression(f *testing.F) {
	for _, seed := range []string{
		`format == "docker" and (path == "/v2/" or path =^ "/v2/pay/")`, `path =~ '.*' && format != "raw"`, `((path =^ "/a/"`, `path =^ "\"`, `path == "`, "",
		strings.Repeat(`(path =^ "/a" or format == "raw") and `, 12) + `path == "/a"`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, expression string) {
		alone := selector{Expression: expression}.read()
		for _, l := range layouts {
			alone.describe(l)
		}
		own := share{layout: raw, path: "pay"}
		joined := selector{Expression: "(" + own.expression() + ") or " + expression}.read()
		assert.True(t, slices.ContainsFunc(joined.reach, own.liesIn))
	})
}

// FuzzPath holds that a path which is accepted opens exactly its own folder.
func FuzzPath(f *testing.F) {
	for _, seed := range []string{"pay", "@pay", "com.example.pay", "/a/b/", `a" or path =^ "`, "a/../b", "a%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, path string) {
		for _, l := range layouts {
			s, err := declaredShare("PAY", l.name, tool.Repository{Name: "shared", Path: path})
			if err != nil {
				continue
			}
			made := selector{Expression: s.expression()}.read()
			require.False(t, made.vague)
			assert.Equal(t, s.prefix(), made.describe(l))
			for _, reached := range l.content(made.reach) {
				assert.Equal(t, s.prefix(), reached.path)
			}
		}
	})
}

// FuzzNames holds that the names of a project's parts read back as they were made.
func FuzzNames(f *testing.F) {
	f.Add("PAY", "maven-public")
	f.Add("Pay-Team.eu", "raw-admin")
	f.Add("a-in-b", "x-raw-admin-in-y")
	f.Add("a-raw-admin-in-b", "x")
	f.Fuzz(func(t *testing.T, text, repository string) {
		name, roles := projectName(text), newRoleSet(defaultRoles())
		if roles.checkName(name) != nil || !namePattern.MatchString(repository) {
			return
		}
		for _, s := range []share{{layout: maven}, {layout: maven, repository: repository, extra: true}} {
			id := name.privilegeOn(s, model.Admin)
			like, extra := roles.cutExtra(id)
			assert.Equal(t, []string{name.privilege(maven, model.Admin), s.repository}, []string{like, extra})
			assert.Equal(t, map[projectName]bool{name: true}, parts{roleSet: roles, privileges: map[string]privilege{id: {}}}.projectNames())
		}
		assert.True(t, name.ownsRobot(name.robot("ci-admin")))
		assert.False(t, name.ownsRobot((name + ".eu").robot("ci")))
	})
}
