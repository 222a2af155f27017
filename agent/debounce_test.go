package agent

import (
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/testkit"
)

// Each event is "MILLISECONDS WHAT [CARD] [= RESULT]". A card whose name is in lower case has an on_remove.
// The repeat delay is a second, unless the first event says otherwise.
var visitCases = map[string][]string{
	"a card that stays is typed once": {"0 comes A = new tap", "60000 leaves", "60999 comes A = repeat"},
	"the delay counts from leaving":   {"0 comes A = new tap", "500 leaves", "1500 comes A = new tap"},
	"each repeat starts the delay again": {
		"0 comes A = new tap", "10 leaves", "900 comes A = repeat", "910 leaves", "1800 comes A = repeat",
	},
	"another card in between changes nothing": {
		"0 comes A = new tap", "10 leaves", "20 comes B = new tap", "30 leaves", "40 comes A = repeat",
	},
	"no delay still covers the moment of reading": {
		"0 delay", "0 comes A = new tap", "10 leaves", "59 comes A = repeat", "60 leaves", "110 comes A = new tap",
	},
	"a refused card may come again at once": {"0 refused A = new tap", "10 leaves", "20 comes A = new tap"},
	"a flicker keeps the card's visit alive": {
		"0 comes A = new tap", "10 leaves", "900 brushes = flicker", "1800 comes A = repeat",
	},
	"a card that leaves unread by itself is refused": {
		"0 brushes = new tap", "10 comes A = new tap", "20 leaves", "1020 brushes = new tap",
	},
	"a card that stays unread is no flicker": {"0 comes A = new tap", "10 leaves", "20 fails = new tap"},
	"a card that lay there is no tap": {
		"0 lies a = lay there", "5000 leaves", "5100 comes a = repeat", "5200 leaves", "9000 due =", "9000 comes a = new tap",
	},
	"nor is one that cannot be read at the start": {"0 stirs = stirred"},
	"on_remove waits, and comes once": {
		"0 comes a = new tap", "100 leaves", "1099 due =", "1100 due = a", "5000 due =",
	},
	"on_remove waits a second at most": {"60000 delay", "0 comes a = new tap", "100 leaves", "1100 due = a"},
	"coming back calls on_remove off": {
		"0 comes a = new tap", "100 leaves", "200 comes a = repeat", "5000 due =", "6000 leaves", "7000 due = a",
	},
	"a flicker puts on_remove off": {
		"0 comes a = new tap", "100 leaves", "900 brushes = flicker", "1899 due =", "1900 due = a",
	},
	"a flicker does not bring a second on_remove": {
		"60000 delay", "0 comes a = new tap", "100 leaves", "1100 due = a", "1200 brushes = flicker", "9000 due =",
	},
	"on_remove comes before the next card's keys": {
		"0 comes a = new tap", "100 leaves", "200 comes B = new tap", "200 due = a",
	},
	"two on_removes keep their order": {
		"0 comes b = new tap", "10 leaves", "20 comes a = new tap", "20 due = b", "30 leaves",
		"40 comes b = repeat", "50 leaves", "50 due = a", "1050 due = b",
	},
	"losing the reader is no removal": {"0 comes a = new tap", "100 lost", "5000 due ="},
	"on_remove outlives a restart": {
		"0 comes a = new tap", "100 lost", "60000 lies a = lay there", "61000 leaves", "62000 due = a",
	},
	"but does not pass to another card": {
		"0 comes a = new tap", "100 lost", "60000 lies b = lay there", "61000 leaves", "62000 due =",
	},
}

func TestVisits(t *testing.T) {
	for name, events := range visitCases {
		t.Run(name, func(t *testing.T) {
			player := visitPlayer{repeatDelay: time.Second}
			for _, event := range events {
				action, want, _ := strings.Cut(event, "=")
				if got := player.play(t, action); got != strings.TrimSpace(want) {
					t.Fatalf("%s: got %q", event, got)
				}
			}
		})
	}
}

type visitPlayer struct {
	debounce    debouncer
	repeatDelay time.Duration
}

func (p *visitPlayer) play(t *testing.T, action string) (result string) {
	words := append(strings.Fields(action), "")
	elapsed, err := time.ParseDuration(words[0] + "ms")
	testkit.Must(t, err)
	now := time.Unix(0, 0).Add(elapsed)
	switch words[1] {
	case "delay":
		p.repeatDelay = elapsed
	case "leaves":
		p.debounce.left(now, now, p.repeatDelay)
	case "lost":
		p.debounce.readerLost(now)
	case "due":
		for _, action := range p.debounce.takeRemovals(now) {
			sequence := action.keys
			result += sequence.String()
		}
	default:
		return p.arrive(words[1], words[2], now)
	}
	return result
}

func (p *visitPlayer) arrive(how, card string, now time.Time) string {
	came := map[string]arrival{
		"lies": {early: true}, "stirs": {early: true, unread: true}, "fails": {unread: true},
		"brushes": {unread: true, gone: true},
	}[how]
	came.card = card
	came.at = now
	judged := p.debounce.arrived(came, now, p.repeatDelay)
	if judged == newTap && how == "comes" {
		var onRemove keys.Sequence
		if card == strings.ToLower(card) {
			onRemove = keys.Sequence{{Text: card}}
		}
		p.debounce.answered(card, removalAction{keys: onRemove}, now)
	}
	return string(judged)
}
