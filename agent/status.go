package agent

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/web"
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
	// Problem says why no tap can be read now, or that a reader keeps coming and going. ProblemWhy has the same in parts.
	Problem       string      `json:"problem"`
	ProblemWhy    refusal.Why `json:"problem_why,omitzero"`
	Config        string      `json:"config"`
	ConfigProblem string      `json:"config_problem"`
	// ConfigDigest is the same on desks whose configuration and tables are the same.
	ConfigDigest string `json:"config_digest,omitempty"`
	// TrustProblem says which revocation list is out of date, or which file of a trust folder cannot be used.
	TrustProblem string `json:"trust_problem,omitempty"`
	// Web is the zero value while no page may connect.
	Web web.Status `json:"web,omitzero"`
	// ConfigLoaded is when the configuration in use was loaded.
	ConfigLoaded time.Time `json:"config_loaded,omitzero"`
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
	// Reason is one sentence. Why has the same in parts.
	Reason string `json:"reason"`
	refusal.Why
}

const keptRefusals = 10

var (
	errStarting = refusal.New(refusal.Starting, "the readers are being opened", "wait a moment")
	errNoReader = refusal.New(refusal.NoReader, "no contactless reader is connected", reader.NoReaderCure)
)

// Starting reports whether it is too early to say if a reader is there.
func (s Status) Starting() bool { return s.Problem == errStarting.Error() }

// Status returns the state at this moment.
func (a *Agent) Status() Status {
	backend := ""
	if a.options.Keyboard != nil {
		backend = a.options.Keyboard.Name()
	}
	var pages web.Status
	if a.options.Pages != nil {
		pages = a.options.Pages.Status()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	status := a.status
	status.Web = pages
	status.Backend = backend
	status.Paused = len(a.listeners) > 0
	status.Config = a.config.Load().Path
	status.ConfigDigest = a.config.Load().Digest
	status.TrustProblem = a.config.Load().StaleLists(time.Now())
	status.Readers = []ReaderStatus{}
	status.Refusals = append([]Refusal{}, status.Refusals...)
	var whyNotReady, whyUnstable refusal.Why
	for _, name := range slices.Sorted(maps.Keys(a.readerStates)) {
		s := a.readerStates[name]
		if s.unstable() {
			whyUnstable = refusal.Of(errUnstable(name))
		}
		if s.worker == nil {
			continue
		}
		problem := s.problem
		if s.unavailable {
			problem = refusal.Of(reader.ErrUnavailable)
		}
		whyNotReady = cmp.Or(whyNotReady, problem)
		status.Readers = append(status.Readers, ReaderStatus{
			Name: name, Model: s.id.Model.Name, Serial: s.id.Serial, Problem: problem.Sentence(),
			Signals: s.id.Model.Has(reader.ACR122Signals) || (s.id.Escapes && s.id.NeedsEscapes()),
			Ready:   s.ready && !s.unavailable && !time.Now().Before(s.worker.settled),
		})
	}
	status.ProblemWhy = cmp.Or(whyUnstable, status.ProblemWhy)
	if !slices.ContainsFunc(status.Readers, func(r ReaderStatus) bool { return r.Ready }) {
		status.ProblemWhy = cmp.Or(status.ProblemWhy, whyNotReady, refusal.Of(errStarting))
	}
	status.Problem = status.ProblemWhy.Sentence()
	return status
}

// setProblem logs a problem when it begins. Nil means that there is none.
func (a *Agent) setProblem(problem error) {
	why := refusal.Of(problem)
	a.mu.Lock()
	changed := a.status.ProblemWhy != why
	a.status.ProblemWhy = why
	a.mu.Unlock()
	if changed {
		a.emit(News{})
	}
	if changed && problem != nil {
		a.logLimited(slog.LevelWarn, "waiting", slog.String("why", why.Sentence()), slog.String("code", string(why.Code)))
	}
}

func (a *Agent) noteTyped() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.status.Typed++
}

func (a *Agent) noteRefusal(latest Refusal) {
	latest.Time = time.Now()
	latest.Reason = latest.Sentence()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.status.Refused++
	kept := a.status.Refusals[:min(len(a.status.Refusals), keptRefusals-1)]
	a.status.Refusals = append([]Refusal{latest}, kept...)
}
