//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

type setupPage struct {
	*rod.Page
	t *testing.T
}

// linkOf waits for the link that the set-up prints.
func linkOf(t *testing.T, setup *rig.Process) string {
	setup.Out.Await(t, "\n")
	return strings.TrimSpace(setup.Out.String())
}

// openSetup shows the page at the smallest size that it is made for: in a window of x or, for nil, headless.
func openSetup(t *testing.T, x *rig.X, link string) setupPage {
	p := setupPage{rig.StartChromium(t, x), t}
	var complaints rig.Buffer
	go p.EachEvent(func(e *proto.RuntimeExceptionThrown) {
		_, _ = complaints.Write([]byte(e.ExceptionDetails.Exception.Description))
	}, func(e *proto.LogEntryAdded) {
		if e.Entry.Source == proto.LogLogEntrySourceSecurity {
			_, _ = complaints.Write([]byte(e.Entry.Text))
		}
	})()
	t.Cleanup(func() {
		if complaints.String() != "" {
			t.Errorf("the browser complained: %s", &complaints)
		}
	})
	p.MustSetViewport(1024, 600, 1, false)
	p.MustNavigate(link).MustWaitLoad()
	return p
}

// sees waits until a part of the page shows a text.
func (p setupPage) sees(selector, text string) {
	p.t.Helper()
	shown := ""
	if !rig.Eventually(func() bool {
		shown = p.MustEval(
			`(s) => { const e = document.querySelector(s); return e?.checkVisibility() ? e.innerText + (e.value ?? '') : ''; }`,
			selector).Str()
		return strings.Contains(shown, text)
	}) {
		p.shoot("failure")
		p.t.Fatalf("%s shows %q, and not %q", selector, shown, text)
	}
}

func (p setupPage) click(selector, text string) {
	p.t.Helper()
	p.MustElementR(selector, "^"+regexp.QuoteMeta(text)).MustClick()
}

func (p setupPage) press(keys ...input.Key) { testkit.Must(p.t, p.Keyboard.Type(keys...)) }

func (p setupPage) awaitFocus(selector string) {
	p.t.Helper()
	rig.Await(p.t, "the focus on "+selector, func() bool {
		return p.MustEval(`(s) => document.activeElement.matches(s)`, selector).Bool()
	})
}

// at waits for a screen by its title.
func (p setupPage) at(title string) {
	p.t.Helper()
	p.sees("#title", title)
}

func (p setupPage) push(id string) {
	p.t.Helper()
	p.MustElement(id + ":enabled").MustClick()
}

// enter replaces a field's text.
func (p setupPage) enter(id, text string) {
	p.t.Helper()
	p.MustElement(id).MustSelectAllText().MustInput(text)
}

// answer enters a number, and presses Enter.
func (p setupPage) answer(number string) {
	p.t.Helper()
	p.awaitFocus("#number")
	p.enter("#number", number)
	p.press(input.Enter)
}

func (p setupPage) tapSample(name string) {
	p.t.Helper()
	p.click("#tray button", name)
}

// drop lets go of a file over the page.
func (p setupPage) drop(name, content string) {
	p.MustEval(`(name, content) => {
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File([content], name));
		document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
	}`, name, content)
}

// shoot saves a picture where UTRUST_SCREENSHOTS names a folder.
func (p setupPage) shoot(name string) {
	if folder := os.Getenv("UTRUST_SCREENSHOTS"); folder != "" {
		p.MustScreenshot(filepath.Join(folder, name+".png"))
	}
}

// inspect checks a state of the page, light and dark: axe-core finds nothing, and the buttons and any error are in
// view.
func (p setupPage) inspect(name string) {
	p.t.Helper()
	if !p.MustEval(`() => 'axe' in window`).Bool() {
		_, err := proto.RuntimeEvaluate{Expression: rig.Axe(p.t)}.Call(p)
		testkit.Must(p.t, err)
	}
	p.Mouse.MustMoveTo(0, 0)
	for _, scheme := range []string{"dark", "light"} {
		testkit.Must(p.t, proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{
			{Name: "prefers-color-scheme", Value: scheme}, {Name: "prefers-reduced-motion", Value: "reduce"},
		}}.Call(p))
		faults := p.MustEval(`async () => {
			const hidden = [...document.querySelectorAll('#actions button, #error .note')].filter((part) => {
				const box = part.getBoundingClientRect();
				return box.top < 0 || box.bottom > innerHeight || box.right > innerWidth;
			});
			const found = (await axe.run()).violations.map((v) => v.id + ': ' + v.nodes.map((node) => node.target).join(', '));
			return [...found, ...hidden.map((part) => 'out of view: ' + part.innerText)].join('\n');
		}`).Str()
		if faults != "" {
			p.t.Errorf("%s, %s:\n%s", name, scheme, faults)
		}
		p.shoot(name + "-" + scheme)
	}
}
