//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// askModule gives the module one tap through a stand-in WebSocket. It returns whether onTap ran, and what was sent.
const askModule = `async (source, onTap, timeLeft) => {
  const seen = [];
  let socket;
  window.WebSocket = class {
    static OPEN = 1;
    readyState = 1;
    constructor() { socket = this; }
    send(message) { seen.push(message); }
  };
  const { listen } = await import('data:text/javascript,' + encodeURIComponent(source));
  listen({ onTap: () => (seen.push('ran'), new Function(onTap)()) });
  socket.onmessage({ data: JSON.stringify({ event: 'tap', id: 'A', answer_by: Date.now() + timeLeft }) });
  await new Promise((resolve) => setTimeout(resolve));
  return seen.join(' ');
}`

func TestTheModuleAcceptsOnlyOnTrueAndInTime(t *testing.T) {
	t.Parallel()
	source, err := os.ReadFile(filepath.Join(testkit.Root(), "internal/web/module/utrust.js"))
	testkit.Must(t, err)
	page := rig.StartChromium(t, nil)
	const accepted, denied = `ran {"do":"accept","id":"A"}`, `ran {"do":"deny","id":"A"}`
	for _, c := range []struct {
		onTap    string
		timeLeft int
		want     string
	}{
		{"return true", 60000, accepted},
		{"return Promise.resolve(true)", 60000, accepted},
		{"return new Response('', { status: 500 })", 60000, denied},
		{"throw new Error()", 60000, denied},
		{"return true", -1, ""},
	} {
		if got := page.MustEval(askModule, string(source), c.onTap, c.timeLeft).Str(); got != c.want {
			t.Errorf("%s with %d ms left: got %q, want %q", c.onTap, c.timeLeft, got, c.want)
		}
	}
}
