package agent

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/keytest"
)

// withSlowCard has two readers and the real typist. Card A takes nine seconds to type, and is laid on the first.
func withSlowCard(
	t *testing.T, otherKeys string, test func(r *rig, typist *keytest.Keyboard, first, second *sim.Reader),
) {
	synctest.Test(t, func(t *testing.T) {
		first := sim.NewReader(sim.UTrust5501, "")
		second := sim.NewReader(sim.UTrust5501.Named("Identiv uTrust 5501 Contactless Reader 1"), "")
		typist := &keytest.Keyboard{}
		rules := "[[rule]]\nuid_prefix = '26DE'\nkeys = 'a{DELAY 9s}b'\n[[rule]]\nkeys = '" + otherKeys + "'"
		r := start(t, sim.NewSystem(pcsc.PCSCLite, first, second), rules, func(o *Options) { o.Keyboard = typist })
		present(first, cardA(), 500*ms, 500*ms)
		test(r, typist, first, second)
	})
}

func wantTaken(r *rig, typist *keytest.Keyboard, want string) {
	r.Helper()
	time.Sleep(time.Minute)
	if got := typist.Take(); got != want {
		r.Errorf("typed %q, want %q\n%s", got, want, r.log.take())
	}
}

func TestTheDeadlineCoversTheWaitForTheKeyboard(t *testing.T) {
	withSlowCard(t, "{uid}", func(r *rig, typist *keytest.Keyboard, _, second *sim.Reader) {
		r.reader = second
		present(second, cardB(), 6*time.Second, 0)
		r.wantColours("R")
		testkit.WantText(r, r.log.take(), "code=too-late")
		wantTaken(r, typist, "ab")
	})
	withSlowCard(t, "{uid}", func(r *rig, typist *keytest.Keyboard, _, second *sim.Reader) {
		time.Sleep(4 * time.Second)
		second.Insert(cardB())
		wantTaken(r, typist, "ab1EA68671")
	})
}

func TestTheDeadlineRunsFromTheCardsArrival(t *testing.T) {
	withSlowCard(t, "{uid}", func(r *rig, typist *keytest.Keyboard, first, _ *sim.Reader) {
		first.Insert(cardB())
		wantTaken(r, typist, "ab")
		testkit.WantText(r, r.log.take(), "code=too-late")
	})
}

func TestItIsNeverTooLateToLock(t *testing.T) {
	withSlowCard(t, "{uid}{LOCK}", func(r *rig, typist *keytest.Keyboard, _, second *sim.Reader) {
		second.Insert(cardB())
		wantTaken(r, typist, "ab{LOCK}")
	})
}

func TestAPauseStopsTheKeysOfOnRemoveButNotItsLock(t *testing.T) {
	for onRemove, want := range map[string]string{"bye": "", "bye{LOCK}": "{LOCK}"} {
		on5501(t, "[[rule]]\nkeys = 'in'\non_remove = '"+onRemove+"'", func(r *rig) {
			r.reader.Insert(cardA())
			time.Sleep(time.Second)
			r.wantTyped("in")
			ctx, resume := context.WithCancel(r.Context())
			defer resume()
			r.Listen(ctx)
			r.reader.Remove()
			time.Sleep(2 * time.Second)
			r.wantTyped(want)
			testkit.WantText(r, r.log.take(), "on_remove types no keys")
			// A sample badge must not lock the set-up away.
			r.tap(cardB())
			r.wantTyped("")
		})
	}
}
