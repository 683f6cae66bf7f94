package jira_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestFullLicence(t *testing.T) {
	for _, lenient := range []bool{false, true} {
		f := start(t, jirasim.Options{Seats: 3, CreatesWithoutSeat: lenient})
		client, logins := f.NewRun(), []string{"a", "b", "c", "d", "e"}
		made := 0
		failures := make([]error, len(logins))
		var group sync.WaitGroup
		for i, login := range logins {
			group.Go(func() { _, failures[i] = client.CreateAccount(t.Context(), newAccount(tool.Login(login))) })
		}
		group.Wait()
		for i, login := range logins {
			if failures[i] == nil {
				made++
				assert.True(t, f.CanLogIn(login, password))
			} else {
				require.ErrorContains(t, failures[i], "licence is full")
				assert.False(t, f.HasAccount(login))
			}
		}
		assert.Equal(t, 2, made)

		f.answer("GET /applicationrole", http.StatusOK, `[{"key":"jira-software","remainingSeats":1}]`)
		_, err := client.CreateAccount(t.Context(), newAccount("late"))
		require.ErrorContains(t, err, "licence is full", "someone else took the last seat")
	}
}

func TestReadOnlyDirectory(t *testing.T) {
	for _, status := range []int{http.StatusBadRequest, http.StatusForbidden} {
		f := start(t, jirasim.Options{ReadOnlyDirectory: status})
		ada, client, ctx := f.person("ada"), f.NewRun(), t.Context()
		_, createErr := client.CreateAccount(ctx, newAccount("bob"))
		deleteErr := client.DeleteAccount(ctx, ada)
		require.ErrorIs(t, deleteErr, tool.ErrRefused)
		for _, err := range []error{
			createErr, deleteErr, client.Lock(ctx, ada), client.UpdateAccount(ctx, ada, newAccount("ada").Profile),
			client.SetPassword(ctx, ada, tool.Password{Secret: "an0ther-Sample"}),
		} {
			require.ErrorContains(t, err, "directory is read-only: set manage_users = false")
		}
		assert.True(t, f.CanLogIn("ada", password))
	}
}

func TestAccountThatSurvivesItsDeletion(t *testing.T) {
	f := start(t, jirasim.Options{})
	ada := f.person("ada")
	f.answer("DELETE /user", http.StatusNoContent, "")
	require.ErrorIs(t, f.NewRun().DeleteAccount(t.Context(), ada), tool.ErrRefused)
}

func TestInvitation(t *testing.T) {
	f := start(t, jirasim.Options{})
	for login, invite := range map[string]bool{"ada": true, "bob": false} {
		account := newAccount(tool.Login(login))
		account.Invite = invite
		_, err := f.NewRun().CreateAccount(t.Context(), account)
		require.NoError(t, err)
		assert.Equal(t, invite, f.WasInvited(login))
		assert.True(t, f.CanLogIn(login, password))
	}
}

func TestEchoedPasswordStaysOutOfErrors(t *testing.T) {
	f := start(t, jirasim.Options{})
	ada, client := f.person("ada"), f.NewRun()
	echo := `{"errors":{"password":"` + password + ` is too weak"}}`
	f.answer("POST /user", http.StatusBadRequest, echo)
	_, err := client.CreateAccount(t.Context(), newAccount("bob"))
	require.ErrorContains(t, err, "[redacted] is too weak")
	f.answer("PUT /user", http.StatusBadRequest, echo)
	require.ErrorContains(t, client.SetPassword(t.Context(), ada, tool.Password{Secret: password}), "[redacted] is too weak")
}

func TestAccountRules(t *testing.T) {
	client := start(t, jirasim.Options{}).NewRun()
	for login, field := range map[string]tool.Field{"r&d": tool.FieldUsername, strings.Repeat("a", 250): tool.FieldEmail} {
		simtest.RequireRule(t, client.CheckAccount(newAccount(tool.Login(login))), field)
	}
}

func TestListingGetsPastEveryCap(t *testing.T) {
	t.Parallel()
	const people = 1100
	for _, version := range []string{"9.12.4", "10.3.24", "10.7.1", "11.2.1"} {
		f := start(t, jirasim.Options{Version: version})
		for i := range people {
			require.NoError(t, f.AddAccount(fmt.Sprint("user", i), "user@example.com", "Sam Sample", password))
			require.NoError(t, f.SetLocked(fmt.Sprint("user", i), i%2 == 0))
		}
		accounts, err := f.NewRun().ListAccounts(t.Context())
		require.NoError(t, err)
		assert.Len(t, accounts, people+1, version)
	}
}

func TestLastLogin(t *testing.T) {
	f := start(t, jirasim.Options{})
	assert.Empty(t, f.person("ada").LastLogin)
	before := model.DateOf(time.Now())
	f.logIn("ada")
	assert.GreaterOrEqual(t, f.Account("ada").LastLogin, before)
}

func TestAnEmptyUserSearchIsNotAnEmptyServer(t *testing.T) {
	f := start(t, jirasim.Options{Version: "9.12.4"})
	f.person("ada")
	f.answer("GET /user/search", http.StatusOK, "[]")
	accounts, err := f.NewRun().ListAccounts(f.Ctx())
	require.NoError(t, err)
	assert.Len(t, accounts, 2)
	assert.Contains(t, f.Warned(), "Browse Users")
}

func TestSeatsAreCountedDownAndTheLastOnesReadAfresh(t *testing.T) {
	const seats = 70
	f := start(t, jirasim.Options{Seats: seats, CreatesWithoutSeat: true})
	client := f.NewRun()
	create := func(n int) error {
		_, err := client.CreateAccount(f.Ctx(), newAccount(tool.Login(fmt.Sprint("user", n))))
		return err
	}
	require.NoError(t, create(1))
	assert.Equal(t, []string{"POST " + apiPrefix + "/user"}, f.Sent(func() { require.NoError(t, create(2)) }))
	for n := 3; n < seats; n++ {
		require.NoError(t, create(n))
	}
	require.ErrorContains(t, create(seats), "licence is full")
	assert.False(t, f.HasAccount(fmt.Sprint("user", seats)))
}
