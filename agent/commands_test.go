package agent

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// kindOfRead is a row of the table in docs/performance.md.
type kindOfRead struct {
	name  string
	model sim.Model
	rule  string
	card  *sim.Card
	typed string
	// commands counts those that go through the card's connection.
	commands int
}

func kindsOfRead(t testing.TB) []kindOfRead {
	const uid, idm, vicinityUID, ndefRule = "04A9DBA2853280", "012E4CE4621A8B3D", "0581D276500104E0", "keys = '{ndef}'"
	short := "123e4567-e89b-12d3-a456-426614174000"
	long := strings.Repeat("0123456789", 10)
	pkoc, number := sim.PKOC(uid, "one")
	issuer := sim.NewIssuer()
	trust := t.TempDir()
	testkit.Must(t, issuer.WriteTrust(trust))
	holder := sim.Holder{Serial: 1}
	return []kindOfRead{
		{"UID", sim.UTrust5501, "keys = '{uid}'", cardA(), "26DEFAE7", 1},
		{"iCLASS bits", sim.UTrust5501, "keys = '{number}'", sim.IClass("8A3C5F01F8FF12E0", badge33593), "33593", 3},
		{"NTAG, 36 characters", sim.UTrust5501, ndefRule, sim.NTAG(uid, short), short, 3},
		{"NTAG, 100 characters", sim.UTrust5501, ndefRule, sim.NTAG(uid, long), long, 7},
		{"NTAG, 36 characters, on an ACR122U", sim.ACR122, ndefRule, sim.NTAG(uid, short), short, 6},
		{"Classic, 48 bytes", sim.UTrust5501, "read = { block = 4, length = 48 }\nkeys = '{data|last 1}'", cardA(), "00", 5},
		{"Classic, 36 characters", sim.UTrust5501, ndefRule, sim.ClassicTag("26DEFAE7", short), short, 8},
		{"Classic, 100 characters", sim.UTrust5501, ndefRule, sim.ClassicTag("26DEFAE7", long), long, 14},
		{"ISO 15693, 36 characters, on a 3720 F", sim.UTrust3720, ndefRule, sim.Vicinity(vicinityUID, short), short, 4},
		{"ISO 15693, 36 characters, on a 5501 F", sim.UTrust5501, ndefRule, sim.Vicinity(vicinityUID, short), short, 15},
		{"FeliCa, 36 characters", sim.UTrust5501, ndefRule, sim.FeliCa(idm, short), short, 5},
		{"FeliCa, 100 characters", sim.UTrust5501, ndefRule, sim.FeliCa(idm, long), long, 6},
		{"Topaz, 36 characters", sim.UTrust5501, ndefRule, sim.Topaz("E4B10F00002500", short), short, 3},
		{"Type 4, 36 characters", sim.UTrust5501, ndefRule, sim.DESFire(uid, short), short, 7},
		{"Identiv TS", sim.UTrust5501, tsRead + "keys = '{number}'", tsCard(1, badge33593), "33593", 6},
		{
			"Identiv TS with a random UID", sim.UTrust5501, tsRead + "keys = '{number}'",
			sim.WithRandomUID(tsCard(1, badge33593)), "33593", 9,
		},
		{"Identiv TS, typing its UID", sim.UTrust5501, tsRead + "keys = '{uid}'", tsCard(1, badge33593), "04C10000000001", 7},
		{"PKOC", sim.UTrust5501, "keys = '{pkoc}'", pkoc, number, 4},
		{
			"PIV with P-256", sim.UTrust5501, "piv_trust = '" + trust + "'\nkeys = '{piv.uuid}'", issuer.Issue(uid, holder),
			holder.UUID(), 10,
		},
	}
}

func cardCommands(device *sim.Reader) []sim.Exchange {
	// An ACR122U is also signalled through the card.
	return slices.DeleteFunc(device.TakeHistory(), func(e sim.Exchange) bool {
		return e.Escape || bytes.HasPrefix(e.Command, []byte{0xFF, 0x00})
	})
}

func onModel(t *testing.T, model sim.Model, rule string, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(model, "5512")
		r := start(t, sim.NewSystem(pcsc.PCSCLite, device), "[[rule]]\n"+rule)
		r.reader = device
		test(r)
	})
}

func TestCommandsOfEachRead(t *testing.T) {
	page, err := os.ReadFile("../docs/performance.md")
	testkit.Must(t, err)
	for _, kind := range kindsOfRead(t) {
		for _, keepsCRC := range []bool{false, true} {
			onModel(t, kind.model.With(sim.Quirks{KeepsCRC: keepsCRC}), kind.rule, func(r *rig) {
				r.tap(kind.card)
				r.wantTyped(kind.typed)
				if sent := cardCommands(r.reader); len(sent) != kind.commands || r.reader.Violations() != nil {
					t.Errorf("%s takes %d commands, and not %d: %v", kind.name, len(sent), kind.commands, sent)
				}
			})
		}
		if row := fmt.Sprintf("| %s | %d |", kind.name, kind.commands); !bytes.Contains(page, []byte(row)) {
			t.Errorf("docs/performance.md lacks %s", row)
		}
	}
}

func TestAReaderThatRefusesLongReadsIsAskedBlockByBlock(t *testing.T) {
	for _, kind := range kindsOfRead(t) {
		onModel(t, kind.model.With(sim.Quirks{OneBlockOnly: true}), kind.rule, func(r *rig) {
			r.tap(kind.card)
			r.wantTyped(kind.typed)
		})
	}
}

func TestAResetBringsBackATagThatALongReadHasLost(t *testing.T) {
	for _, quirks := range []sim.Quirks{
		{SilencedTag: true}, {RemovedAfterFailure: true}, {RemovedAfterFailure: true, ResetIsArrival: true},
	} {
		quirks.OneBlockOnly = true
		for _, kind := range kindsOfRead(t) {
			onModel(t, kind.model.With(quirks), kind.rule, func(r *rig) {
				r.tap(kind.card)
				r.wantTyped(kind.typed)
			})
		}
	}
}

func TestLongReadsComeBackAfterAStrayFailure(t *testing.T) {
	onModel(t, sim.UTrust5501, "keys = '{ndef}'", func(r *rig) {
		tag := sim.NTAG("04A9DBA2853280", "Room 12")
		r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if bytes.HasPrefix(e.Command, []byte{0xFF, 0xB1}) {
				return []byte{0x63, 0x00}, nil
			}
			return answer()
		})
		r.tap(tag)
		r.reader.SetFault(nil)
		time.Sleep(time.Minute)
		r.reader.TakeHistory()
		r.tap(tag)
		r.wantTyped("Room 12Room 12")
		if sent := cardCommands(r.reader); len(sent) != 3 {
			t.Errorf("sent %v", sent)
		}
	})
}

// A tag answers a read across its end with its first pages, which would be typed as data.
func TestNoReadWrapsRoundATag(t *testing.T) {
	for _, model := range []sim.Model{sim.UTrust5501, sim.Omnikey} {
		onModel(t, model, "read = { block = 14, length = 12 }", func(r *rig) {
			r.tap(sim.Ultralight("04A9DBA2853280"))
			r.wantTyped("")
			lookalike := sim.NTAG("04A9DBA2853280", "")
			copy(lookalike.Memory[4*15:], lookalike.UID)
			r.tap(lookalike)
			r.wantTyped("0000000004A9DBA285328000;")
		})
	}
}

// BenchmarkReads times each kind of read from the card's arrival to its keys, where every command costs 5 ms.
func BenchmarkReads(b *testing.B) {
	for _, kind := range kindsOfRead(b) {
		b.Run(kind.name, func(b *testing.B) {
			device := sim.NewReader(kind.model, "5512")
			device.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
				if !e.Escape {
					time.Sleep(5 * time.Millisecond)
				}
				return answer()
			})
			taps := make(chan Tap, 1)
			go New(Options{
				PCSC: sim.NewSystem(pcsc.PCSCLite, device), Keyboard: &notebook{}, Log: slog.New(slog.DiscardHandler),
				Config: parse(b, "reader.repeat_delay = '0s'\n[[rule]]\n"+kind.rule), OnTap: func(tap Tap) { taps <- tap },
			}).Run(b.Context())
			time.Sleep(2 * settleTime)
			for b.Loop() {
				device.Insert(kind.card)
				if tap := <-taps; tap.Keys.Text() != kind.typed {
					b.Fatal(tap.Refusal)
				}
				b.StopTimer()
				device.Remove()
				time.Sleep(2 * shortestRepeatDelay)
				b.StartTimer()
			}
		})
	}
}
