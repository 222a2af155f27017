package setup

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// typingTest is the last step: the real agent types a known badge into the page.
type typingTest struct {
	// typed, accepted and since are the agent's counts and the time at the last try, so that only what follows counts.
	typed, accepted uint64
	since           time.Time
	// passed is what arrived, once it was right.
	passed keys.Sequence
}

type typingTestView struct {
	// Expected is what the first badge should type. It is empty until one is known that is not refused.
	Expected keys.Sequence `json:"expected"`
	// Obstacle says why a tap could not be typed now, and Waiting is set where that will pass by itself.
	Obstacle string `json:"obstacle"`
	Waiting  bool   `json:"waiting"`
	// Refusal is that of a tap since the last try. Typed is set once the agent says that it has typed one.
	Refusal refusal.Why   `json:"refusal,omitzero"`
	Typed   bool          `json:"typed"`
	Passed  keys.Sequence `json:"passed"`
	// Page is set where badges go to a web page.
	Page *pageTestView `json:"page"`
}

func (z *wizard) beginTypingTest() error {
	if z.isUnsaved() {
		return errors.New("there are changes that are not saved: save or discard them first")
	}
	z.stage = testingStage
	z.typingTest = typingTest{typed: z.health.Typed, accepted: z.health.Web.Accepted, since: time.Now()}
	return nil
}

func (p typingTest) sawTyping(status agent.Status) bool {
	return p.rose(p.typed, status.Typed, status.Started)
}

// rose reports whether one of the agent's counts has risen, allowing for a restart.
func (p typingTest) rose(before, now uint64, started time.Time) bool {
	return now > before || (started.After(p.since) && now > 0)
}

// expected returns what each known badge types under the saved rules.
func (z *wizard) expected() (sequences []keys.Sequence) {
	for _, badge := range z.badges() {
		if result, err := z.savedConfig.Rules.Decide(badge, nil); err == nil && result.Keys.Text() != "" {
			sequences = append(sequences, result.Keys)
		}
	}
	return sequences
}

// inField is what a text field makes of a sequence, with Enter and Tab written as the page writes them.
func inField(sequence keys.Sequence) string {
	var text strings.Builder
	for _, stroke := range sequence {
		text.WriteString(stroke.Text)
		if stroke.Modifiers == 0 {
			text.WriteString(map[keys.Key]string{keys.Enter: "\n", keys.Tab: "\t", keys.Space: " "}[stroke.Key])
		}
	}
	return text.String()
}

var keyWords = strings.NewReplacer("\n", " and Enter", "\t", " and Tab")

// prove takes what has arrived in the page's field.
func (z *wizard) prove(r actionBody) error {
	status, err := z.source.Status()
	if err != nil {
		return err
	}
	byAgent := z.typingTest.sawTyping(status)
	z.typingTest = typingTest{typed: status.Typed, since: time.Now()}
	z.health.Typed = status.Typed
	if !byAgent {
		return errors.New("that did not come from the reader: leave the keyboard alone, and tap the badge")
	}
	return z.compare(r.Text)
}

func (z *wizard) compare(arrived string) error {
	expected := z.expected()
	if z.stage != testingStage || len(expected) == 0 {
		return errors.New("no tap is expected now: reload the page")
	}
	at := slices.IndexFunc(expected, func(sequence keys.Sequence) bool { return inField(sequence) == arrived })
	if at < 0 {
		return fmt.Errorf("what arrived was %.80s, and not %s. If that was another badge, tap the first one. "+
			"If not, look at Typing under Settings",
			keyWords.Replace(arrived), keyWords.Replace(inField(expected[0])))
	}
	z.typingTest.passed = expected[at]
	z.stage = finished
	return nil
}

func (z *wizard) typingTestView() (v typingTestView) {
	v.Passed = z.typingTest.passed
	if z.stage == testingStage || z.stage == finished {
		v.Page = z.pageTestView()
	}
	if z.stage != testingStage {
		return v
	}
	if expected := z.expected(); len(expected) > 0 {
		v.Expected = expected[0]
	}
	h := z.health
	switch typing := z.typingView(); {
	case typing.State == typingAbsent, typing.State == typingFaulty:
		v.Obstacle = typing.Text
	case z.isElsewhere():
		v.Obstacle = "The agent that is running follows " + h.ConfigPath +
			", and not this file. Stop it, or run the set-up without `--config`."
	case z.demoCards == nil && h.ConfigLoaded.Before(z.savedAt), h.Starting(), h.Paused && v.Expected != nil &&
		z.listening:
		v.Waiting = true
	case h.Paused && v.Expected != nil:
		v.Obstacle = typing.Text
	}
	v.Typed = z.typingTest.sawTyping(h.Status)
	if len(h.Refusals) > 0 && h.Refusals[0].Time.After(z.typingTest.since) {
		v.Refusal = h.Refusals[0].Why
	}
	return v
}

func (z *wizard) isElsewhere() bool { return z.health.ConfigPath != "" && !z.health.Follows(z.path) }
