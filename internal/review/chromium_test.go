package review_test

import (
	"bufio"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
)

// browser is one tab of a headless Chromium, driven through the DevTools protocol on a pipe.
type browser struct {
	t        *testing.T
	commands *os.File
	answers  *bufio.Reader
	session  string
	lastID   int

	loaded bool
	// requests has the URLs that the tab asked for, and console all that it logged or threw.
	requests []string
	console  []string
}

type params map[string]any

type message struct {
	ID      int             `json:"id,omitempty"`
	Session string          `json:"sessionId,omitempty"`
	Method  string          `json:"method,omitempty"`
	Params  json.RawMessage `json:"params,omitempty"`
	Result  json.RawMessage `json:"result,omitempty"`
	Error   json.RawMessage `json:"error,omitempty"`
}

func startBrowser(t *testing.T) *browser {
	t.Helper()
	if testing.Short() {
		t.Skip("-short starts no browser")
	}
	chromium, err := programs.FindChromium()
	if programs.MaySkip(err) {
		t.Skip(err)
	}
	require.NoError(t, err)

	theirInput, commands, err := os.Pipe()
	require.NoError(t, err)
	answers, theirOutput, err := os.Pipe()
	require.NoError(t, err)
	profile, err := os.MkdirTemp("", "chromium-") //nolint:usetesting // A late write by Chromium would fail the clean-up of t.TempDir.
	require.NoError(t, err)
	arguments := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		arguments = append(arguments, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 5*time.Minute)
	process := exec.CommandContext(ctx, chromium, append(arguments, "about:blank")...)
	process.ExtraFiles = []*os.File{theirInput, theirOutput}
	require.NoError(t, process.Start())
	theirInput.Close()
	theirOutput.Close()
	t.Cleanup(func() {
		// Chromium ends when its pipe closes. How it ends does not matter, and its helpers may still write to the profile.
		commands.Close()
		_ = process.Wait()
		cancel()
		answers.Close()
		os.RemoveAll(profile)
	})

	b := &browser{t: t, commands: commands, answers: bufio.NewReader(answers)}
	var tab struct{ TargetID, SessionID string }
	require.NoError(t, json.Unmarshal(b.call("Target.createTarget", params{"url": "about:blank"}), &tab))
	require.NoError(t, json.Unmarshal(b.call("Target.attachToTarget", params{"targetId": tab.TargetID, "flatten": true}), &tab))
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Network", "Runtime", "Log"} {
		b.call(domain+".enable", params{})
	}
	return b
}

func (b *browser) call(method string, arguments params) json.RawMessage {
	b.t.Helper()
	b.lastID++
	command := message{ID: b.lastID, Session: b.session, Method: method, Params: json.RawMessage(jsonOf(b.t, arguments))}
	_, err := b.commands.WriteString(jsonOf(b.t, command) + "\x00")
	require.NoError(b.t, err)
	for {
		if answer := b.receive(); answer.ID == command.ID {
			require.Empty(b.t, string(answer.Error), method)
			return answer.Result
		}
	}
}

func (b *browser) receive() (m message) {
	text, err := b.answers.ReadBytes(0)
	require.NoError(b.t, err, "Chromium has ended")
	require.NoError(b.t, json.Unmarshal(text[:len(text)-1], &m))
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Network.requestWillBeSent":
		var event struct{ Request struct{ URL string } }
		require.NoError(b.t, json.Unmarshal(m.Params, &event))
		b.requests = append(b.requests, event.Request.URL)
	case "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown":
		b.console = append(b.console, string(m.Params))
	}
	return m
}

func (b *browser) open(url string) {
	b.loaded = false
	b.requests = nil
	b.call("Page.navigate", params{"url": url})
	for !b.loaded {
		b.receive()
	}
}

// evaluate runs an expression that gives a string.
func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	var answer struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	require.NoError(b.t, json.Unmarshal(b.call("Runtime.evaluate", params{"expression": expression}), &answer))
	require.Empty(b.t, string(answer.ExceptionDetails))
	return answer.Result.Value
}

func (b *browser) typeKeys(text string) {
	for _, key := range text {
		b.call("Input.dispatchKeyEvent", params{"type": "keyDown", "key": string(key), "text": string(key)})
	}
}

func (b *browser) press(key string, code int) {
	b.call("Input.dispatchKeyEvent", params{"type": "rawKeyDown", "key": key, "windowsVirtualKeyCode": code})
}
