package stateful

import (
	"fmt"
	"hash/fnv"
	"net/http"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
)

// trouble is what goes wrong with one tool during one step. The zero trouble is none.
type trouble struct {
	tool            toolName
	inPlan, inApply proxy.Rule
	// continues sets on_outage = "continue".
	continues bool
	// isOutage is set where the tool answers nothing, and isHarmless where one more try is enough.
	isOutage, isHarmless bool
	description          string
}

func (w *world) drawTrouble(seed uint64) trouble {
	d := w.draw(seed)
	t := trouble{tool: d.tool, continues: d.IntN(3) > 0}
	switch d.IntN(8) {
	case 0, 1:
		t.inPlan, t.inApply = proxy.Always(proxy.Unavailable), proxy.Always(proxy.Unavailable)
		t.isOutage = true
		t.description = "is down"
	case 2:
		t.inApply = proxy.Always(proxy.Unavailable)
		t.isOutage = true
		t.description = "goes down after the plan"
	case 3:
		t.inPlan = proxy.Always(proxy.Unavailable)
		t.isOutage = true
		t.description = "is down during the plan"
	case 4:
		t.inApply = once(w.some(d, 3, proxy.RateLimited))
		t.isHarmless = true
		t.description = "limits the rate once"
	case 5:
		t.inPlan = w.some(d, 10, proxy.Unavailable)
		t.description = "fails some reads of the plan"
	default:
		fault := pick(d.Rand, proxy.Unavailable, proxy.Dropped, proxy.LostAnswer, proxy.PageOK, proxy.PageNotFound)
		t.inApply = w.some(d, 8, fault)
		t.description = "fails some requests of the apply with " + string(fault)
	}
	t.description = fmt.Sprintf("%s %s (on_outage = continue: %t)", t.tool, t.description, t.continues)
	return t
}

// some fails one kind of request in so many. It goes by the request and not by its position, which parallel calls make vary.
func (w *world) some(d draw, oneIn uint32, fault proxy.Fault) proxy.Rule {
	salt := d.Uint32()
	return func(_ int, request *http.Request) proxy.Fault {
		hash := fnv.New32a()
		_, _ = fmt.Fprint(hash, salt, request.Method, request.URL.Path) // A hash takes every write.
		if (hash.Sum32()>>8)%oneIn != 0 {
			return proxy.None
		}
		w.failedRequests.Store(request.Method+" "+request.URL.Path, true)
		return fault
	}
}

func once(rule proxy.Rule) proxy.Rule {
	var isSpent atomic.Bool
	return func(n int, request *http.Request) proxy.Fault {
		if isSpent.Load() {
			return proxy.None
		}
		if fault := rule(n, request); fault != proxy.None && !isSpent.Swap(true) {
			return fault
		}
		return proxy.None
	}
}

func (t trouble) settings() object {
	settings := object{"max_retries": 0, "on_outage": "fail"}
	if t.continues {
		settings["on_outage"] = "continue"
	}
	if t.isHarmless {
		settings["max_retries"] = 1
	}
	return settings
}

// during runs a plan or an apply while the rule is in force.
func (w *world) during(tool toolName, rule proxy.Rule, run func() (outcome, error)) (outcome, error) {
	if rule != nil {
		w.Servers[tool].Proxy.Reset(rule)
	}
	result, err := run()
	w.ResetProxies()
	for _, server := range w.Servers {
		server.HangUp()
	}
	for request := range w.failedRequests.Range {
		w.logf("    failed request: %s", request)
	}
	w.failedRequests.Clear()
	return result, err
}
