//go:build linux

package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// timedPage notes when it has a whole number: from the module, or at the Enter in its field.
const timedPage = `<!doctype html><input id="field" autofocus><script type="module">
import { listen } from 'http://127.0.0.1:%d/v1/utrust.js';
const note = (text) => { window.last = { text, at: performance.timeOrigin + performance.now() }; return true; };
listen({ onTap: ({ text }) => note(text), onState: () => { window.last = { text: 'ready' }; } });
field.onkeydown = ({ key }) => { if (key === 'Enter') { note(field.value); field.value = ''; } };
</script>`

// BenchmarkPageLatency times a card's arrival at the driver to a page's handler in Chromium, typed and sent in turn.
func BenchmarkPageLatency(b *testing.B) {
	x := rig.StartX(b)
	rig.Start(b, rig.Command([]string{x.Env()}, "openbox"))
	port := testkit.FreePort(b)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, timedPage, port) // the page then never gets ready
	}))
	b.Cleanup(server.Close)
	var contestants []*contestant
	for name, text := range map[string]string{
		"typed": "", "sent": fmt.Sprintf("web = { origins = '%s', port = %d }", server.URL, port),
	} {
		c := &contestant{name: name, reader: new5501()}
		contestants = append(contestants, c)
		rig.WithOwnAgent(b, func() {
			startAgent(b, []string{rig.StartPCSCD(b, c.reader).Env(), x.Env()}, "run", "--config", configFile(b, text))
		})
	}
	page := rig.StartChromium(b, x).MustNavigate(server.URL)
	noted := func(text string) func() bool {
		return func() bool { return page.MustEval(`() => window.last?.text ?? ''`).Str() == text }
	}
	rig.Await(b, "the page", noted("ready"))
	page.MustElement("#field").MustClick()
	turns := rand.New(rand.NewPCG(1, 1))
	for serial := 0; b.Loop(); {
		for _, i := range turns.Perm(len(contestants)) {
			c := contestants[i]
			serial++
			uid := fmt.Sprintf("04AD717A%06d", serial)
			time.Sleep(110 * time.Millisecond)
			began := time.Now()
			c.reader.Insert(sim.DESFire(uid, ""))
			time.Sleep(100 * time.Millisecond) // a question to the page would be in the tap's way
			rig.Await(b, uid, noted(uid))
			ended := time.UnixMicro(int64(page.MustEval(`() => window.last.at`).Num() * 1000))
			c.toEnter = append(c.toEnter, ended.Sub(began))
			c.reader.Remove()
		}
	}
	b.ReportMetric(0, "ns/op")
	for _, c := range contestants {
		b.ReportMetric(percentile(c.toEnter, 50), c.name+"-median-ms")
		b.ReportMetric(percentile(c.toEnter, 95), c.name+"-p95-ms")
	}
}
