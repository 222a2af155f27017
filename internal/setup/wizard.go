package setup

import (
	"context"
	"errors"
	"io/fs"
	"reflect"
	"slices"
	"sync"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/demo"
	"utrust-agent/internal/doctor"
	"utrust-agent/internal/safefile"
	"utrust-agent/internal/session"
	"utrust-agent/internal/sim"
)

// wizard is all that the page shows and changes. The page itself keeps nothing, so it can be reloaded at any time.
type wizard struct {
	path   string
	source session.TapSource
	doctor *doctor.Doctor
	tray   *tray

	mu sync.Mutex
	// changed is closed and replaced at every change.
	changed chan struct{}

	draft *config.Document
	// config is the draft's, which is always valid.
	config *config.Config
	// withoutGuide is the draft before the guide's rule went in, so that a corrected rule can take its place.
	withoutGuide *config.Document
	savedText    string
	file         fileView
	guide        guide

	readers       readersView
	listenProblem string
	taps          []agent.Tap
	// earlier are the service's refusals from before the page was opened.
	earlier []agent.Refusal
}

const keptTaps = 10

func newWizard(path string) *wizard {
	z := &wizard{path: path, changed: make(chan struct{}), guide: guide{ending: "enter"}, readers: readersView{Looking: true}}
	z.open()
	return z
}

func (z *wizard) open() {
	z.file = fileView{Path: z.path}
	z.withoutGuide = nil
	draft, err := config.Open(z.path)
	if err != nil {
		draft = config.Afresh(z.path)
		z.file.Notice = "The file has a fault, so this page starts from the defaults. Saving replaces the file, and keeps it as a backup. " + err.Error()
	}
	if errors.Is(err, fs.ErrPermission) {
		z.file.Notice = "You may not read the present configuration, so this page starts from the defaults."
	}
	if safefile.Writable(z.path) != nil {
		z.file.Denied = "You do not have the right to save here. To get it, end `utrust-agent setup` and " + config.AdminCure +
			". Or download the file, and have an administrator run `utrust-agent service install --config` with it."
	}
	z.draft = draft
	z.savedText = draft.Text()
	z.config, _ = draft.Config() // Open has checked it
}

// update runs a change under the lock, and tells every open page.
func (z *wizard) update(change func() error) error {
	z.mu.Lock()
	defer z.mu.Unlock()
	err := change()
	close(z.changed)
	z.changed = make(chan struct{})
	return err
}

// edit applies a change to a copy of from, and makes that the draft only if it is valid.
func (z *wizard) edit(from *config.Document, change func(*config.Document) error) error {
	next := from.Clone()
	if err := change(next); err != nil {
		return err
	}
	c, err := next.Config()
	if err != nil {
		return err
	}
	z.draft = next
	z.config = c
	z.file.Saved = false
	if z.tray != nil {
		c = demo.Adapt(c)
	}
	z.source.Use(c)
	return nil
}

func (z *wizard) receive(tap agent.Tap) {
	_ = z.update(func() error {
		// Every open page listens, and each gets the same tap.
		if len(z.taps) == 0 || !z.taps[0].Credential.Time.Equal(tap.Credential.Time) {
			z.taps = slices.Insert(z.taps[:min(len(z.taps), keptTaps-1)], 0, tap)
			z.guide.see(tap)
		}
		return nil
	})
}

// followReaders keeps the first step up to date. It asks the doctor only when something has changed, or is wrong.
func (z *wizard) followReaders(ctx context.Context) {
	var last readersView
	for round := 0; ctx.Err() == nil; round++ {
		status, err := z.source.Status()
		now := readersView{Found: status.Readers, Problem: status.Problem, Looking: status.Starting(), Findings: last.Findings}
		if err != nil {
			now.Problem = err.Error()
		}
		if z.doctor != nil && !now.Looking && (!reflect.DeepEqual(now, last) || (now.Problem != "" && round%10 == 0)) {
			now.Findings = slices.DeleteFunc(z.doctor.Readers(), func(f doctor.Finding) bool { return f.Grade == doctor.OK })
			for i, f := range now.Findings {
				now.Findings[i] = doctor.Finding{Check: f.Check, Grade: f.Grade, Detail: f.Detail, Cure: f.Cure, Code: f.Code, Fixable: f.Fixable}
			}
		}
		if !reflect.DeepEqual(now, last) {
			_ = z.update(func() error {
				z.readers = now
				z.earlier = status.Refusals
				return nil
			})
		}
		last = now
		time.Sleep(300 * time.Millisecond)
	}
}

// tray is the demonstration's cards.
type tray struct {
	mu      sync.Mutex
	reader  *sim.Reader
	samples []sim.TrayCard
}

func (t *tray) tap(index int) error {
	if t == nil || index < 0 || index >= len(t.samples) {
		return errors.New("there is no such sample card: reload the page")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reader.Insert(t.samples[index].Card)
	time.Sleep(150 * time.Millisecond)
	t.reader.Remove()
	return nil
}
