package agent

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestTheTray(t *testing.T) {
	on5501(t, "", func(r *rig) {
		for _, sample := range sim.DemoCards() {
			r.tap(sample.Card)
		}
		const numbers = "26DEFAE7;1EA68671;04A9DBA2853280;04AD717A836480;27040024;012E4CE4621A8B3D;E4B10F00002500;E004015076D28105;" +
			"33593;1603;1603;40037;5512;0F0368568B;"
		r.wantTyped(numbers)
		r.wantColours("GGGGGGGGGGGGGGR")
		log := r.log.take()
		testkit.WantText(r.T, log, "bad parity", "random UID")
		for _, number := range strings.Fields("26DEFAE7 33593 40037 08A1B2C3 0F0368568B") {
			if strings.Contains(log, number) {
				r.Errorf("%s is in the log", number)
			}
		}
	})
}

func TestNumbersAreLoggedOnRequest(t *testing.T) {
	on5501(t, "log.card_numbers = true", func(r *rig) {
		r.tap(cardA())
		testkit.WantText(r.T, r.log.take(), "mifare-classic:26DEFAE7")
	})
}

func TestOneCommandAndThenTheSignal(t *testing.T) {
	on5501(t, "", func(r *rig) {
		present(r.reader, cardA(), ms, time.Second)
		got := fmt.Sprint(r.reader.TakeHistory())
		if want := "[FF CA 00 00 00 escape B2 01 escape 19 00 00 escape 19 01 01 escape 51 01 escape 51 00 escape B2 00]"; got != want {
			r.Errorf("got  %s\nwant %s", got, want)
		}
	})
}

func TestRepeats(t *testing.T) {
	on5501(t, "", func(r *rig) {
		for range 10 {
			present(r.reader, cardA(), 50*ms, 900*ms)
		}
		r.wantTyped("26DEFAE7;")
		time.Sleep(100 * ms)
		present(r.reader, cardA(), time.Minute, ms)
		present(r.reader, cardB(), ms, ms)
		present(r.reader, cardA(), ms, ms)
		r.wantTyped("26DEFAE7;1EA68671;")
	})
}

func TestAFlickerTooShortToReadIsNoNewTap(t *testing.T) {
	on5501(t, "", func(r *rig) {
		present(r.reader, cardA(), 50*ms, 700*ms)
		r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if !e.Escape {
				r.reader.Remove()
			}
			return answer()
		})
		present(r.reader, cardA(), ms, 700*ms)
		r.reader.SetFault(nil)
		r.tap(cardA())
		r.wantTyped("26DEFAE7;")
		r.wantColours("G")
	})
}

func TestOnRemove(t *testing.T) {
	on5501(t, "[[rule]]\non_remove = '-{uid|first 1}{WIN+L}'", func(r *rig) {
		present(r.reader, cardA(), time.Second, 200*ms)
		present(r.reader, cardA(), time.Minute, 200*ms)
		r.wantTyped("26DEFAE7;")
		r.tap(cardB())
		r.wantTyped("-26{WIN+L}1EA68671;-1E{WIN+L}")
	})
}

func TestGreenMeansTyped(t *testing.T) {
	on5501(t, "", func(r *rig) {
		r.typed.failWith(refusal.New(refusal.NoFocus, "", "click the field"))
		present(r.reader, cardA(), 100*ms, 150*ms)
		r.typed.failWith(nil)
		r.tap(cardA())
		r.wantTyped("26DEFAE7;")
		r.wantColours("RG")
		if status := r.Status(); status.Typed != 1 || status.Refused != 1 ||
			status.Refusals[0].Reason != "no window has the focus: click the field" {
			r.Errorf("got %+v", status)
		}

		r.typed.failWith(keyboard.ErrPartial)
		present(r.reader, cardA(), 100*ms, 100*ms)
		r.typed.failWith(nil)
		r.tap(cardA())
		r.wantTyped("")
	})
}

func TestAFailedPACSReadDoesNotTypeTheUID(t *testing.T) {
	on5501(t, "", func(r *rig) {
		r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if !e.Escape && e.Command[1] == 0xF9 {
				return []byte{0x63, 0x00}, nil
			}
			return answer()
		})
		present(r.reader, sim.IClass("8A3C5F01F8FF12E0", "10111100010000011001110011"), 3*time.Second, time.Second)
		r.wantTyped("")
		r.wantColours("R")
	})
}

// Without its type, a badge would pass over its own rule and reach the one for any UID.
func TestACardWithoutAnATRIsRefused(t *testing.T) {
	on5501(t, "", func(r *rig) {
		badge := sim.IClass("8A3C5F01F8FF12E0", "10111100010000011001110011")
		badge.ATR = []byte{}
		present(r.reader, badge, 3*time.Second, time.Second)
		r.wantTyped("")
		r.wantColours("R")
	})
}

func TestTheNextCardIsNotReadAsTheLastOnesType(t *testing.T) {
	on5501(t, "[[rule]]\ncard = 'mifare-classic'\nkeys = 'C{uid}'\n[[rule]]\nkeys = 'N{uid}'", func(r *rig) {
		next := sim.NTAG("04A9DBA2853280", "")
		r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if !e.Escape {
				r.reader.Swap(next)
			}
			return answer()
		})
		r.tap(cardA())
		r.wantTyped("N04A9DBA2853280")
	})
}

func TestCollisionCheck(t *testing.T) {
	on5501(t, "reader.collision_check = true", func(r *rig) {
		r.tap(cardA())
		r.reader.SetCollision(true)
		r.tap(cardB())
		r.wantTyped("26DEFAE7;")
		testkit.WantText(r.T, r.log.take(), "more than one card")
	})
}

func TestListeningPausesTyping(t *testing.T) {
	on5501(t, "[[rule]]\nkeys = '{uid}'", func(r *rig) {
		ctx, stopListening := context.WithCancel(r.Context())
		taps := r.Listen(ctx)
		r.tap(sim.IClass("8A3C5F01F8FF12E0", "1011"))
		if tap := <-taps; tap.Outcome != Shown || !tap.Readable() || tap.Credential.Bits != "1011" ||
			tap.Keys.String() != "8A3C5F01F8FF12E0" {
			r.Errorf("got %+v", tap)
		}
		r.wantColours("")
		stopListening()
		synctest.Wait()
		r.tap(cardA())
		r.wantTyped("26DEFAE7")
	})
}

func TestReload(t *testing.T) {
	on5501(t, "", func(r *rig) {
		r.Reload(parse(r.T, "reader.poll = 'iso14443a'\n[[rule]]\nkeys = '{uid|dec}'"), nil)
		r.Reload(nil, errors.New("line 3: bad"))
		r.tap(cardA())
		r.wantTyped("652147431")
		if altered := fmt.Sprint(r.reader.Altered()); altered != "[keyboard=00 mask=01000000]" ||
			r.Status().ConfigProblem != "line 3: bad" {
			r.Errorf("got %s, %+v", altered, r.Status())
		}
	})
}

func TestAReloadAtRestTakesUpAnotherReader(t *testing.T) {
	on5501(t, "reader.name = 'OMNIKEY'", func(r *rig) {
		for _, rest := range []time.Duration{20 * time.Second, 22 * time.Second} {
			r.Reload(parse(r.T, "reader.name = 'OMNIKEY'"), nil)
			time.Sleep(rest)
			r.Reload(parse(r.T, "reader.name = '5501'"), nil)
			time.Sleep(time.Second)
			r.tap(cardA())
			r.wantTyped("26DEFAE7;")
		}
	})
}

func TestBlockedEscapes(t *testing.T) {
	for _, stack := range []pcsc.Stack{pcsc.PCSCLite, pcsc.WinSCard, pcsc.MacOS} {
		synctest.Test(t, func(t *testing.T) {
			device := sim.NewReader(sim.UTrust5501, "5512")
			system := sim.NewSystem(stack, device)
			system.BlockEscapes()
			r := start(t, system, "reader.poll = 'mifare-classic'\n[[rule]]\nkeys = '{serial}/{uid}{ENTER}'")
			r.reader = device
			r.tap(sim.FeliCa("012E4CE4621A8B3D", ""))
			r.tap(sim.NTAG("04A9DBA2853280", ""))
			system.Unplug(device)
			time.Sleep(2 * time.Second)
			system.Plug(device)
			time.Sleep(2 * time.Second)
			r.tap(cardA())
			r.wantTyped("5512/26DEFAE7;")
			if sent, told := fmt.Sprint(device.TakeHistory()),
				strings.Count(r.log.take(), "stay with the firmware"); sent != "[FF CC 00 00 01 1E FF CA 00 00 00]" || told != 1 {
				t.Errorf("%s: sent %s, and advised %d times", stack, sent, told)
			}
		})
	}
}

func TestOtherSlotsAreSentNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sam := sim.NewContactSlot(sim.UTrust5501.Named("Identiv uTrust 5501 SAM Reader 00 00"), "")
		unnamed := sim.NewContactSlot(sim.UTrust5501.Named("Identiv uTrust 5501 F 00 00"), "")
		other := sim.NewReader(sim.Generic, "")
		r := start(t, sim.NewSystem(pcsc.PCSCLite, sam, unnamed, other), "")
		present(sam, cardA(), time.Second, time.Second)
		present(unnamed, &sim.Card{ATR: testkit.Hex("3B 02 14 50")}, time.Second, time.Second)
		present(other, cardB(), time.Second, time.Second)
		r.stop()
		r.wantTyped("1EA68671;")
		if sent := fmt.Sprint(sam.TakeHistory(), unnamed.TakeHistory(),
			other.TakeHistory()); sent != "[] [] [FF CA 00 00 00]" {
			t.Errorf("sent %s", sent)
		}
	})
}

func TestInAndOutReaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, out := sim.NewReader(sim.UTrust3721, "111"),
			sim.NewReader(sim.UTrust3721.Named("Identiv uTrust 3721 Contactless Reader 01 00"), "222")
		r := start(t, sim.NewSystem(pcsc.PCSCLite, in, out),
			"[[rule]]\nserial = '111'\nkeys = 'in{uid}.'\n[[rule]]\nserial = 222\nkeys = 'out{uid}.'")
		for range 200 {
			in.Insert(cardA())
			present(out, cardA(), ms, 0)
			in.Remove()
			time.Sleep(2 * time.Second)
			if got := r.typed.take(); got != "in26DEFAE7.out26DEFAE7." && got != "out26DEFAE7.in26DEFAE7." {
				t.Fatalf("typed %s", got)
			}
		}
	})
}

func TestASecondAgentWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		system, holder := sim.NewSystem(pcsc.PCSCLite, device), make(chan bool, 1)
		claiming := func(o *Options) {
			o.Claim = func(string) (func(), error) {
				select {
				case holder <- true:
					return func() { <-holder }, nil
				default:
					return nil, errors.New("process 7 has this reader")
				}
			}
		}
		first, second := start(t, system, "", claiming), start(t, system, "", claiming)
		present(device, cardA(), time.Second, time.Second)
		testkit.WantText(t, second.Status().Problem, "process 7")
		first.stop()
		time.Sleep(2 * time.Second)
		present(device, cardB(), time.Second, time.Second)
		second.stop()
		first.wantTyped("26DEFAE7;")
		second.wantTyped("1EA68671;")
	})
}
