package jenkins_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var faults = map[string]func(f *fixture, w http.ResponseWriter, r *http.Request) bool{
	"proxy 200": func(_ *fixture, w http.ResponseWriter, _ *http.Request) bool { return proxyPage(w, http.StatusOK) },
	"proxy 404": func(_ *fixture, w http.ResponseWriter, _ *http.Request) bool {
		return proxyPage(w, http.StatusNotFound)
	},
	"answer lost": func(f *fixture, w http.ResponseWriter, r *http.Request) bool {
		f.ServeHTTP(httptest.NewRecorder(), r)
		return proxyPage(w, http.StatusBadGateway)
	},
}

type operation struct {
	// options are the server's, and prepare comes before the faults.
	options jenkinssim.Options
	prepare func(f *fixture)
	run     func(f *fixture, client tool.Tool) error
	done    func(f *fixture) bool
	// dissolves tells that the bystander's membership ends too.
	dissolves bool
}

func lockAda(f *fixture, client tool.Tool) error {
	account, err := client.Account(f.Ctx(), "ada")
	if err != nil || account.Locked {
		return err
	}
	return client.Lock(f.Ctx(), account)
}

func deliverFirst(f *fixture) { require.NoError(f, f.deliver(f.NewRun(), firstStamp, "the first")) }

var operations = map[string]operation{
	"create account": {
		run: func(f *fixture, client tool.Tool) error {
			account, err := client.Account(f.Ctx(), "new")
			if errors.Is(err, tool.ErrNotFound) {
				_, err = client.CreateAccount(f.Ctx(), newAccount("new"))
			} else if account.Locked {
				err = client.Unlock(f.Ctx(), account, tool.Password{})
			}
			return err
		},
		done: func(f *fixture) bool { return f.CanLogIn("new", password) },
	},
	"set password": {
		run: func(f *fixture, client tool.Tool) error {
			return client.SetPassword(f.Ctx(), known("ada"), tool.Password{Secret: "another one"})
		},
		done: func(f *fixture) bool { return f.CanLogIn("ada", "another one") },
	},
	"lock": {
		run:  lockAda,
		done: func(f *fixture) bool { return !f.CanLogIn("ada", password) && f.CanWrite("PAY", "ada") },
	},
	"lock with tokens": {
		options: jenkinssim.Options{Directory: true, AuthenticatedCanRead: true},
		prepare: func(f *fixture) { f.Options.ManageUsers, f.secret = false, f.token("ada") },
		run:     lockAda,
		done:    func(f *fixture) bool { return f.opensPay("ada", f.secret) == http.StatusUnauthorized },
	},
	"unlock": {
		prepare: func(f *fixture) {
			f.Options.ManageUsers = false
			f.lock("ada")
		},
		run: func(f *fixture, client tool.Tool) error { return client.Unlock(f.Ctx(), known("ada"), tool.Password{}) },
		done: func(f *fixture) bool {
			return f.CanLogIn("ada", password) && len(f.roles(global)["devops-locked"]) == 0
		},
	},
	"new address": {
		run: func(f *fixture, client tool.Tool) error {
			return client.UpdateAccount(f.Ctx(), known("ada"), tool.Profile{FirstName: "Ada", Email: "new@example.com"})
		},
		done: func(f *fixture) bool { return f.Account("ada").Email == "new@example.com" },
	},
	"change a group's role": {
		options: jenkinssim.Options{Directory: true},
		prepare: func(f *fixture) { f.assign(project, "PAY-admin", "group", "staff") },
		run: func(f *fixture, client tool.Tool) error {
			_, err := as[tool.Groups](f, client).SetGroupRole(f.Ctx(), pay.Name, "staff", nil, model.Viewer)
			return err
		},
		done: func(f *fixture) bool {
			return slices.Equal(f.GroupRoles("PAY", "staff"), []sim.Role{"viewer"}) && len(f.roles(global)["devops-members"]) == 1
		},
	},
	"remove a group": {
		options: jenkinssim.Options{Directory: true},
		prepare: func(f *fixture) { f.giveGroup("staff", model.Viewer) },
		run: func(f *fixture, client tool.Tool) error {
			return as[tool.Groups](f, client).RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: "staff"})
		},
		done: func(f *fixture) bool {
			return len(f.GroupRoles("PAY", "staff"))+len(f.roles(global)["devops-members"]) == 0
		},
	},
	"deliver anew under one stamp": {
		prepare: deliverFirst,
		run:     func(f *fixture, client tool.Tool) error { return f.deliver(client, firstStamp, robotSecret) },
		done:    func(f *fixture) bool { return f.deliveredSecret() == robotSecret },
	},
	"undeliver": {
		prepare: deliverFirst,
		run: func(f *fixture, client tool.Tool) error {
			return as[tool.CredentialStore](f, client).Undeliver(f.Ctx(), pay.Name, harborSlot)
		},
		done: func(f *fixture) bool { return f.deliveredSecret() == "" },
	},
	"delete account": {
		run:  func(f *fixture, client tool.Tool) error { return client.DeleteAccount(f.Ctx(), known("ada")) },
		done: func(f *fixture) bool { return !f.HasAccount("ada") && !f.CanRead("PAY", "ada") },
	},
	"create project": {
		run: func(f *fixture, client tool.Tool) error {
			return client.EnsureProject(f.Ctx(), tool.ProjectSpec{Key: "WEB", Name: "WEB", Title: "Web"})
		},
		done: func(f *fixture) bool { return f.HasProject("WEB") && len(f.roles(project)) == 8 },
	},
	"change role": {
		run: func(f *fixture, client tool.Tool) error {
			return changeRole(f.Ctx(), client, pay.Name, known("ada"), model.Viewer)
		},
		done: func(f *fixture) bool { return slices.Equal(f.Roles("PAY", "ada"), []sim.Role{"viewer"}) },
	},
	"remove": {
		run:  func(f *fixture, client tool.Tool) error { return client.RemoveMember(f.Ctx(), pay.Name, member("ada")) },
		done: func(f *fixture) bool { return !f.CanRead("PAY", "ada") },
	},
	"retitle and retire": {
		run: func(f *fixture, client tool.Tool) error {
			return client.EnsureProject(f.Ctx(), tool.ProjectSpec{Key: "PAY", Name: "PAY", Title: "Former", Retired: true})
		},
		done: func(f *fixture) bool {
			roles := f.roles(project)
			return !f.CanWrite("PAY", "ada") && len(roles) == 4 && len(roles["PAY-developer"]) == 2 &&
				strings.Contains(f.byHand(http.MethodGet, "/job/PAY/api/json", ""), "Former")
		},
	},
	"destroy": {
		run:       func(f *fixture, client tool.Tool) error { return client.DeleteProject(f.Ctx(), pay, true) },
		done:      func(f *fixture) bool { return !f.HasProject("PAY") && len(f.roles(project)) == 0 },
		dissolves: true,
	},
}

func TestAFaultAtAnyRequest(t *testing.T) {
	for name, op := range operations {
		for kind, fault := range faults {
			t.Run(name+", "+kind, func(t *testing.T) {
				t.Parallel()
				for n := int64(1); ; n++ {
					f := startWithPay(t, op.options, map[string]model.Role{"ada": model.Developer, "bystander": model.Developer})
					if op.prepare != nil {
						op.prepare(f)
					}
					f.addCredential()
					f.Options.Transport.Retry.Max = 0
					client := f.NewRun()
					var requests atomic.Int64
					f.Intercept(func(w http.ResponseWriter, r *http.Request) bool { return requests.Add(1) == n && fault(f, w, r) })
					err := op.run(f, client)
					f.StopIntercepting()

					require.NotErrorIs(t, err, tool.ErrNotFound, "request %d", n)
					require.True(t, err != nil || op.done(f), "false success at request %d", n)
					require.False(t, f.Holds("ada", jobConfigure, "PAY") || f.CanRead("PAY", "outsider"), "request %d", n)
					require.True(t, op.dissolves || (f.CanRead("PAY", "bystander") && f.HasContent("PAY")), "request %d", n)

					// The caller repeats a method with the same client, or a new run does.
					if n%2 == 0 {
						client = f.NewRun()
					}
					require.NoError(t, op.run(f, client), "after request %d", n)
					require.True(t, op.done(f), "after request %d", n)
					if requests.Load() < n {
						return
					}
				}
			})
		}
	}
}

func TestAProxysPageIsNeverAbsence(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusNotFound} {
		f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Viewer})
		client := f.NewRun()
		_, err := client.Account(f.Ctx(), "ada")
		require.NoError(t, err)
		f.Intercept(func(w http.ResponseWriter, _ *http.Request) bool { return proxyPage(w, status) })

		_, accountErr := client.Account(f.Ctx(), "ada")
		_, listErr := client.ListAccounts(f.Ctx())
		_, projectErr := client.ReadProject(f.Ctx(), pay)
		_, membersErr := client.MemberList(f.Ctx(), pay.Name)
		_, contentErr := client.Content(f.Ctx(), pay)
		for _, err := range []error{accountErr, listErr, projectErr, membersErr, contentErr} {
			require.Error(t, err)
			assert.NotErrorIs(t, err, tool.ErrNotFound)
		}
	}
}

func TestAProxysPageIsNeverAnEmptyFolder(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusNotFound} {
		f := startWithPay(t, jenkinssim.Options{}, nil)
		f.addCredential()
		f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
			return strings.HasSuffix(r.URL.Path, "config.xml") && proxyPage(w, status)
		})
		require.Error(t, f.NewRun().DeleteProject(f.Ctx(), pay, false))
		assert.True(t, f.HasContent("PAY"))
	}
}
