package acceptance

import (
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
)

// onWrite applies a fault to a tool's nth write, and first calls then, if it is set.
func onWrite(target int, fault proxy.Fault, then func()) proxy.Rule {
	var mu sync.Mutex
	writes := 0
	return func(_ int, request *http.Request) proxy.Fault {
		mu.Lock()
		defer mu.Unlock()
		if request.Method == http.MethodGet || request.Method == http.MethodHead {
			return proxy.None
		}
		if writes++; writes != target {
			return proxy.None
		}
		if then != nil {
			then()
		}
		return fault
	}
}

func TestOneToolDown(t *testing.T) {
	f := open(t, sandbox.Gitea, "gitlab", "harbor", "jenkins", "nexus")
	f.setProvider("max_retries = 0")
	key, ada, harbor := newKey(), newLogin(), f.Servers["harbor"]
	f.apply(user(ada), project(key), member(key, ada, "admin"))
	f.write("main.tf", user(ada), project(key))
	state := f.read("terraform.tfstate")

	harbor.Proxy.Reset(proxy.Always(proxy.PageNotFound))
	failure := f.fails("apply", "-auto-approve")
	assert.Contains(t, failure, `on_outage = "continue"`)
	assert.Equal(t, 1, strings.Count(failure, "Error:"), failure)
	assert.Equal(t, strings.Count(state, `"id"`), strings.Count(f.read("terraform.tfstate"), `"id"`), "state stays")

	assert.Contains(t, f.fails("apply", "-auto-approve", "-refresh=false"), "Done in gitea, gitlab, jenkins, nexus. Left in harbor")
	for name, server := range f.Servers {
		assert.Equal(t, name == "harbor", roles(server, key, ada) == "admin", name)
	}
	harbor.Proxy.Reset(nil)
	f.converge()
	f.everywhereHolds(key, ada, "")
}

// The sweep in package reconcile covers every request. This is a sample of it through the CLI.
func TestFaultsThroughTheCLI(t *testing.T) {
	f := open(t, sandbox.AllTools()...)
	f.setProvider("max_retries = 0")
	key, ada := newKey(), newLogin()
	steps := []struct{ config, role string }{
		{user(ada) + project(key) + member(key, ada, "admin"), "admin"},
		{user(ada) + project(key) + member(key, ada, "viewer"), "viewer"},
		{user(ada, "locked = true") + project(key) + member(key, ada, "viewer"), "viewer"},
		{user(ada, "locked = true") + project(key, "retired = true") + member(key, ada, "viewer"), "viewer"},
		{user(ada, "locked = true") + project(key, "retired = true"), ""},
		{"", ""},
	}
	for i, step := range steps {
		for j, name := range f.Tools {
			f.Servers[name].Proxy.Reset(onWrite(1, proxy.Faults()[(i+j)%len(proxy.Faults())], nil))
		}
		assert.Contains(t, f.fails(f.writing(step.config)...), "apply again to finish")
		assert.NotContains(t, f.read("terraform.tfstate"), "tainted")
		f.ResetProxies()
		f.converge()
		f.everywhereHolds(key, ada, step.role)
	}
}

func TestAnApplyThatIsCutShort(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"kill": syscall.SIGKILL, "Ctrl-C": syscall.SIGINT} {
		t.Run(name, func(t *testing.T) {
			f := open(t, sandbox.AllTools()...)
			key, ada := newKey(), newLogin()
			cutShort := func(atWrite int, parts ...string) {
				command := f.Command(t.Context(), f.writing(parts...)...)
				// Like a terminal, signal the CLI together with its provider.
				command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
				group := make(chan int, 1)
				f.Servers[sandbox.Gitea].Proxy.Reset(onWrite(atWrite, proxy.LostAnswer, func() { assert.NoError(t, syscall.Kill(-<-group, signal)) }))
				require.NoError(t, command.Start())
				group <- command.Process.Pid
				require.Error(t, command.Wait())
				f.ResetProxies()
				f.converge()
			}
			cutShort(3, user(ada), project(key), member(key, ada, "admin"))
			f.everywhereHolds(key, ada, "admin")
			for name, server := range f.Servers {
				assert.True(t, server.CanLogIn(ada, password), name)
			}
			cutShort(1, user(ada), project(key), member(key, ada, "viewer"))
			f.everywhereHolds(key, ada, "viewer")
		})
	}
}
