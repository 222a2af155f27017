package setup

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/testkit"
)

type browser struct {
	*testing.T
	*Server
	path string
}

func serve(t *testing.T, configText string) browser {
	path := filepath.Join(t.TempDir(), "config.toml")
	testkit.Must(t, os.WriteFile(path, []byte(configText), 0o600))
	ctx, cancel := context.WithCancel(context.Background())
	server, err := Start(ctx, Options{ConfigPath: path, Demo: true})
	testkit.Must(t, err)
	t.Cleanup(func() {
		cancel()
		testkit.Must(t, server.Wait())
	})
	return browser{t, server, path}
}

func (c browser) send(ctx context.Context, method, url, body string, change func(*http.Request)) *http.Response {
	c.Helper()
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	testkit.Must(c, err)
	request.Header.Set("Origin", "http://"+c.host)
	if change != nil {
		change(request)
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	testkit.Must(c, err)
	c.Cleanup(func() { _ = response.Body.Close() })
	return response
}

// ask returns the status and the body. For the event stream that is its first event.
func (c browser) ask(method, name, body string) string {
	c.Helper()
	response := c.send(c.Context(), method, c.Link()+name, body, nil)
	if name == "events" {
		line, _ := bufio.NewReader(response.Body).ReadString('\n')
		return line
	}
	content, _ := io.ReadAll(response.Body)
	return response.Status + " " + string(content)
}

func (c browser) await(what string, holds func() bool) {
	c.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.Fatal("timed out waiting for " + what)
		}
	}
}

func TestOnlyThePageItselfIsServed(t *testing.T) {
	c := serve(t, "")
	root := "http://" + c.host + "/"
	header := func(name, value string) func(*http.Request) {
		return func(r *http.Request) { r.Header.Set(name, value) }
	}
	for name, test := range map[string]struct {
		method, url string
		change      func(*http.Request)
	}{
		"no token":           {"GET", root, nil},
		"a script, no token": {"GET", root + "main.js", nil},
		"a wrong token":      {"GET", root + strings.Repeat("A", len(c.token)) + "/events", nil},
		"another host": {"GET", c.Link(), func(r *http.Request) {
			r.Host = "localhost" + strings.TrimPrefix(c.host, "127.0.0.1")
		}},
		"another origin":    {"GET", c.Link() + "events", header("Origin", "http://127.0.0.1:1")},
		"a post, no origin": {"POST", c.Link() + "save", header("Origin", "")},
	} {
		if status := c.send(t.Context(), test.method, test.url, "{}",
			test.change).StatusCode; status != http.StatusForbidden {
			t.Errorf("%s: status %d", name, status)
		}
	}
	response := c.send(t.Context(), "GET", c.Link(), "", header("Origin", ""))
	if !strings.HasPrefix(c.host, "127.0.0.1:") || response.StatusCode != http.StatusOK ||
		!strings.HasPrefix(response.Header.Get("Content-Security-Policy"), "default-src 'none'") {
		t.Errorf("%s: %s, %v", c.host, response.Status, response.Header)
	}
	c.ticket.Store(new("TICKET"))
	for _, want := range []int{http.StatusSeeOther, http.StatusForbidden} {
		if status := c.send(t.Context(), "GET", root+"TICKET", "", nil).StatusCode; status != want {
			t.Errorf("the ticket: status %d, want %d", status, want)
		}
	}
}

func TestCardKeysNeverReachThePage(t *testing.T) {
	c := serve(t, "[[rule]]\nread = { block = 4, key = 'A0A1A2A3A4A5' } # was B0B1B2B3B4B5\nkeys = '{data}'\n")
	seen := c.ask("POST", "keys", `{"text": "{data|hex}"}`) + c.ask("GET", "events", "") +
		c.ask("GET", "config.toml", "") + c.ask("POST", "save", "{}")
	if strings.Contains(seen, "A0A1") || strings.Contains(seen, "B0B1") {
		t.Errorf("a key is in:\n%s", seen)
	}
	saved, _ := os.ReadFile(c.path)
	testkit.WantText(t, string(saved), "'A0A1A2A3A4A5' } # was B0B1B2B3B4B5\nkeys = \"{data|hex}\"")
}

func TestBadRequestsChangeNothing(t *testing.T) {
	c := serve(t, "")
	for _, bad := range [][3]string{
		{"number", `{"text": "1"}`, "tap one first"}, {"confirm", `{}`, "tap one first"},
		{"pick", `{"index": -1}`, "tap one first"},
		{"tap", `{"index": 99}`, "no such sample"}, {"remove", `{"index": 2}`, "no such rule"}, {"raise", `{}`, "rule"},
		{"setting", `{"key": "rule.0.read.key", "text": "00"}`, "not a value"},
		{"setting", `{"key": "keyboard.mode", "text": "\"\n[x]"}`, "unknown mode"},
		{"keys", `{"text": "{uid|x}"}`, `"pointer"`}, {"ending", `{"text": "escape"}`, "unknown ending"},
		{"save", `[`, "reload"},
		{"keep", `{}`, "tap one first"}, {"holders", `{}`, "no list"}, {"column", `{}`, "no list"}, {"list", "", "empty"},
		{"undo", `{}`, "nothing to undo"},
		{"restore", `{"text": "/etc/passwd"}`, "no such backup"}, {"lower", `{"index": 1}`, "rule"},
		{"add", `{"list": ["visa"], "text": "{uid}"}`, "unknown card type"},
		{"facility", `{"text": "x"}`, "no facility code"}, {"around", `{"text": "\n"}`, "plain text"},
		{"prove", `{"text": "1"}`, "did not come from the reader"},
		{"install", `{}`, "cannot install"}, {"fix", `{}`, "changes nothing"},
	} {
		testkit.WantText(t, c.ask("POST", bad[0], bad[1]), "422", bad[2])
	}
	testkit.WantText(t, c.ask("GET", "events", ""), `"unsaved":false`)
}

func (c browser) isPaused() bool {
	c.wizard.mu.Lock()
	defer c.wizard.mu.Unlock()
	status, _ := c.wizard.source.Status()
	return status.Paused
}

func TestTypingIsPausedOnlyWhileThePageListens(t *testing.T) {
	c := serve(t, "")
	ctx, closePage := context.WithCancel(t.Context())
	c.send(ctx, "GET", c.Link()+"events?listen", "", nil)
	c.await("the pause", c.isPaused)
	closePage()
	c.await("its end", func() bool { return !c.isPaused() })
}

func TestAForgottenPageStopsPausingTheDesk(t *testing.T) {
	c := serve(t, "")
	c.send(t.Context(), "GET", c.Link()+"events?listen", "", nil)
	c.await("the pause", c.isPaused)
	_ = c.wizard.update(func() error {
		c.wizard.lastAction = time.Now().Add(-3*time.Minute - time.Second)
		return nil
	})
	c.await("its end", func() bool {
		return !c.isPaused() && strings.Contains(c.ask("GET", "events", ""), `"listening":false,"resting":true`)
	})
	c.ask("POST", "listen", "{}")
	c.await("the next pause", c.isPaused)
}

func TestAFaultyFileIsReplacedOnlyWhenAskedAndThenKept(t *testing.T) {
	const faulty = "[[rule]]\nread = { block = 4, key = 'A0A1A2A3A4GG' }\n"
	c := serve(t, faulty)
	shown := c.ask("GET", "events", "")
	testkit.WantText(t, shown+c.ask("POST", "save", "{}"), `"step":"fault"`, `"line":2`, `"text":"read = ..."`,
		"not replaced unasked")
	if strings.Contains(shown, "A0A1") {
		t.Errorf("a key is in %s", shown)
	}
	testkit.WantText(t, c.ask("POST", "afresh", "{}")+c.ask("POST", "save", "{}"), "204 No Content 204")
	if backup, _ := os.ReadFile(c.path + ".bak"); string(backup) != faulty {
		t.Errorf("the backup holds %q", backup)
	}
}

func TestASetupFromTheMenuEndsOnceItsPageHasGone(t *testing.T) {
	z := newWizard(filepath.Join(t.TempDir(), "config.toml"), Options{})
	for _, test := range []struct {
		pages        int
		closed, used time.Duration
		want         bool
	}{
		{1, time.Minute, time.Minute, false}, {0, time.Second, time.Second, false}, {0, time.Minute, time.Minute, true},
		{1, time.Hour, time.Hour, true},
	} {
		z.idleTracker = idleTracker{
			pages: test.pages, lastPageClosed: time.Now().Add(-test.closed), lastAction: time.Now().Add(-test.used),
		}
		if z.isAbandoned() != test.want {
			t.Errorf("%+v", test)
		}
	}
}
