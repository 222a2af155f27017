package agent

import (
	"cmp"
	"slices"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/reader"
)

// Status is the agent's state. It holds no card's number.
type Status struct {
	Started time.Time      `json:"started"`
	Readers []ReaderStatus `json:"readers"`
	Backend string         `json:"backend"`
	Paused  bool           `json:"paused"`
	Typed   uint64         `json:"typed"`
	Refused uint64         `json:"refused"`
	// Refusals are the latest, newest first.
	Refusals []Refusal `json:"refusals"`
	// Problem says why no tap can be read now, and is empty when one can.
	Problem       string `json:"problem"`
	Config        string `json:"config"`
	ConfigProblem string `json:"config_problem"`
}

// ReaderStatus is one slot that is being watched.
type ReaderStatus struct {
	Name   string `json:"name"`
	Model  string `json:"model"`
	Serial string `json:"serial"`
	// Signals is set where the agent can drive the reader's LEDs.
	Signals bool `json:"signals"`
	// Ready is set once a card that arrives counts as a tap.
	Ready   bool   `json:"ready"`
	Problem string `json:"problem,omitempty"`
}

// Refusal is a tap that typed nothing.
type Refusal struct {
	Time   time.Time `json:"time"`
	Reader string    `json:"reader"`
	Card   card.Type `json:"card"`
	Reason string    `json:"reason"`
}

const (
	keptRefusals = 10
	starting     = "the readers are being opened: wait a moment"
	noReader     = "no contactless reader is connected: " + reader.NoReaderCure
)

// Starting reports whether it is too early to say if a reader is there.
func (s Status) Starting() bool { return s.Problem == starting }

// Status returns the state at this moment.
func (a *Agent) Status() Status {
	backend := ""
	if a.options.Keyboard != nil {
		backend = a.options.Keyboard.Name()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	status := a.status
	status.Backend, status.Paused, status.Config = backend, len(a.listeners) > 0, a.config.Load().Path
	status.Readers, status.Refusals = []ReaderStatus{}, append([]Refusal{}, status.Refusals...)
	for _, d := range a.stations {
		if d.worker != nil {
			status.Readers = append(status.Readers, ReaderStatus{
				Name: d.id.Name, Model: d.id.Model.Name, Serial: d.id.Serial, Problem: d.problem,
				Signals: d.id.Model.Has(reader.ACR122Signals) || (d.id.Escapes && d.id.NeedsEscapes()),
				Ready:   d.ready && !time.Now().Before(d.worker.settled),
			})
		}
	}
	slices.SortFunc(status.Readers, func(a, b ReaderStatus) int { return cmp.Compare(a.Name, b.Name) })
	if !slices.ContainsFunc(status.Readers, func(r ReaderStatus) bool { return r.Ready }) {
		for _, r := range status.Readers {
			status.Problem = cmp.Or(status.Problem, r.Problem)
		}
		status.Problem = cmp.Or(status.Problem, starting)
	}
	return status
}

// setProblem logs a problem when it begins.
func (a *Agent) setProblem(problem string) {
	a.mu.Lock()
	changed := a.status.Problem != problem
	a.status.Problem = problem
	a.mu.Unlock()
	if changed && problem != "" {
		a.log.Warn("waiting: " + problem)
	}
}
