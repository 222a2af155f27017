package agent

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

const (
	siteKey, uidKey = "00112233445566778899AABBCCDDEEFF", "0F0E0D0C0B0A09080706050403020100"
	tsRead          = `read = { content = "identiv-ts", key = "` + siteKey + `", uid_key = "` + uidKey +
		`", uid_key_number = 2 }` + "\n"
	// Both have facility 120.
	badge33593, badge802 = "10111100010000011001110011", "00111100000000011001000101"
	mixedBadges          = "[[rule]]\napplication = 'identiv-ts'\n" + tsRead +
		"[[rule]]\napplication = 'pkoc'\nkeys = '{pkoc|first 4}{ENTER}'\n[[rule]]\n"
)

func tsCard(serial int, bits string) *sim.Card {
	return sim.IdentivTS(fmt.Sprintf("04C1%010d", serial), bits, siteKey, uidKey)
}

func TestMixedBadgesAtOneDesk(t *testing.T) {
	on5501(t, mixedBadges, func(r *rig) {
		pkoc, number := sim.PKOC("04C10000000003", "one")
		for _, badge := range []*sim.Card{
			tsCard(1, badge33593), sim.WithRandomUID(tsCard(2, badge802)), pkoc, sim.SecureDESFire("04AD717A836480"), cardA(),
		} {
			r.tap(badge)
		}
		r.wantTyped("33593;802;" + number[:8] + ";04AD717A836480;26DEFAE7;")
		r.wantColours("GGGGG")
	})
}

func TestARejectedKeyIsTriedOnceAndNoOtherRuleIs(t *testing.T) {
	on5501(t, "log.card_numbers = true\n"+mixedBadges, func(r *rig) {
		present(r.reader, sim.IdentivTS("04C10000000001", badge33593, uidKey, uidKey), 3*time.Second, time.Second)
		r.wantTyped("")
		r.wantColours("R")
		if tries := strings.Count(fmt.Sprint(r.reader.TakeHistory()), "90 AA 00 00 01 01 00"); tries != 1 {
			t.Errorf("the key was tried %d times", tries)
		}
		said := r.log.take() + fmt.Sprint(r.Status())
		testkit.WantText(t, said, "key-rejected")
		if strings.Contains(said, siteKey[:8]) || strings.Contains(said, uidKey[:8]) {
			t.Errorf("a key is in %s", said)
		}
	})
}

func TestNoStrayStatusTurnsAProvedNumberIntoAUID(t *testing.T) {
	on5501(t, mixedBadges, func(r *rig) {
		for _, stray := range []string{"91A0", "911C", "6A82", "6A81", "6E00", "9000", "9100", "91AE", "91AF"} {
			for place := range 6 {
				var count atomic.Int32
				r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
					if !e.Escape && int(count.Add(1)) == place+1 {
						return testkit.Hex(stray), nil
					}
					return answer()
				})
				r.tap(tsCard(1, badge33593))
				if typed := r.typed.take(); typed != "" && typed != "33593{ENTER}" {
					t.Errorf("%s in place %d typed %s", stray, place, typed)
				}
			}
		}
	})
}

func TestARepeatIsToldByWhatTheCardCarries(t *testing.T) {
	on5501(t, mixedBadges, func(r *rig) {
		first := sim.WithRandomUID(tsCard(1, badge33593))
		for _, badge := range []*sim.Card{first, first, first, sim.WithRandomUID(tsCard(2, badge802))} {
			present(r.reader, badge, 100*ms, 100*ms)
		}
		r.wantTyped("33593;802;")
	})
}

func TestWhatAFileHolds(t *testing.T) {
	const uid = "04C10000000001"
	staff := func() *sim.Card {
		return sim.SecureDESFire(uid, sim.Applet{
			ID: "3012F5", AES: true, Keys: [][]byte{testkit.Hex(uidKey), sim.CardKey(siteKey, uid+"3012F5")},
			Files: map[byte]sim.DataFile{
				1: {Mode: sim.ModeFull, ReadKey: 1, Content: testkit.Hex("FF BC 41 9C C0")},
				4: {Mode: sim.ModeFull, Content: testkit.Hex("FF BC 41 9C C0")},
				2: {ReadKey: sim.FreeRead, Content: []byte("E-1007")},
			},
		})
	}
	const keyed = `read = { application = "F51230", file = 1, key_number = 1, key = "` + siteKey +
		`", diversify = "{uid}3012F5"`
	const plainKey = `read = { application = "F51230", file = 4, key = "` + uidKey + `"`
	posing := func(c *sim.Card) *sim.Card {
		c.UID = testkit.Hex("04BBBBBBBBBBBB")
		return c
	}
	const an10957 = `read = { content = "an10957", key = "` + siteKey + `" }` + "\n"
	for _, c := range []struct {
		rule       string
		card       *sim.Card
		typed, why string
	}{
		{
			tsRead + "facility = 120\nkeys = '{format} {facility}-{number} {uid}'", sim.WithRandomUID(tsCard(1, badge33593)),
			"H10301 120-33593 " + uid, "",
		},
		{tsRead + "facility = 121", tsCard(1, badge33593), "", "no-rule"},
		{tsRead, tsCard(1, badge33593[:25]+"0"), "", "damaged-bits"},
		{tsRead, sim.IClass("8A3C5F01F8FF12E0", badge33593), "", "no-application"},
		{tsRead + "keys = '{uid}'", sim.SecureDESFire(uid), "", "no-application"},
		{an10957 + "keys = '{facility}-{number}'", sim.AN10957(uid, uid, 1122, 65530, siteKey), "1122-65530", ""},
		{an10957, sim.AN10957(uid, "04C10000000002", 1122, 65530, siteKey), "", "proof-failed"},
		{keyed + ", bit_count = 26, bit_offset = 8 }", staff(), "33593;", ""},
		{keyed + ", bit_count = 26, bit_offset = 16 }", staff(), "", "bad-content"},
		{keyed + ", offset = 1, length = 2 }", staff(), "BC41;", ""},
		{keyed + ", length = 6 }", staff(), "", "out-of-range"},
		{keyed + " }", sim.WithRandomUID(staff()), "", "random-uid"},
		{keyed + `, uid_key = "` + uidKey + `" }`, sim.WithRandomUID(staff()), "FFBC419CC0;", ""},
		{"read = { application = 'F51230', file = 2 }\nkeys = '{data|text}'", sim.WithRandomUID(staff()), "E-1007", ""},
		{"read = { application = 'F51230', file = 3 }", staff(), "", "out-of-range"},
		{plainKey + " }\nkeys = '{uid}'", posing(staff()), uid, ""},
		{
			plainKey + ", bit_count = 26, bit_offset = 8 }\nfacility = 1\n[[rule]]\n" + plainKey +
				", bit_count = 26, bit_offset = 8 }\nkeys = '{uid}'", posing(staff()), uid, "",
		},
		{tsRead + "keys = '{number} {uid}'", sim.IdentivTS("1FC10001", badge802, siteKey, siteKey), "802 1FC10001", ""},
		{tsRead, sim.IdentivTS(uid+"010203", badge802, siteKey, siteKey), "802;", ""},
		{"application = 'pkoc'", sim.CopiedPKOC(uid, "one"), "", "proof-failed"},
	} {
		on5501(t, "[[rule]]\n"+c.rule, func(r *rig) {
			r.tap(c.card)
			r.wantTyped(c.typed)
			testkit.WantText(t, r.log.take(), c.why)
		})
	}
}

func TestAListThatGoesStaleShowsAndRefuses(t *testing.T) {
	folder := t.TempDir()
	issuer := sim.NewIssuer()
	testkit.Must(t, issuer.WriteTrust(folder))
	testkit.Must(t, os.WriteFile(filepath.Join(folder, "list.crl"),
		issuer.List(time.Date(2000, 1, 1, 0, 10, 0, 0, time.UTC)), 0o600))
	on5501(t, "[[rule]]\npiv_trust = '"+folder+"'", func(r *rig) {
		badge := issuer.Issue("04C10000000001", sim.Holder{Serial: 7})
		r.tap(badge)
		r.wantTyped("7b13d0e6-1f6e-478e-a0aa-000000000007;")
		if problem := r.Status().TrustProblem; problem != "" {
			t.Error(problem)
		}
		time.Sleep(11 * time.Minute)
		testkit.WantText(t, r.Status().TrustProblem, "list.crl (due on 2000-01-01)")
		r.tap(badge)
		r.wantTyped("")
		testkit.WantText(t, r.log.take(), "list-stale")
	})
}

func TestAnAndroidPhoneGetsPastADESFireRule(t *testing.T) {
	on5501(t, mixedBadges, func(r *rig) {
		phone, number := sim.PKOCPhone("one")
		r.tap(phone)
		r.wantTyped(number[:8] + ";")
		// From a DESFire that status is a failure, and must not lead to the rule for UIDs.
		r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if e.Command[0] == 0x90 {
				return testkit.Hex("6F00"), nil
			}
			return answer()
		})
		r.tap(tsCard(1, badge802))
		r.wantTyped("")
	})
}

func TestATapSaysWhetherItWasProved(t *testing.T) {
	pkoc, _ := sim.PKOC("04C10000000003", "one")
	for _, c := range []struct {
		rule   string
		card   *sim.Card
		proved bool
	}{
		{tsRead + "keys = '{number} {uid} {time}'", tsCard(1, badge802), true},
		{tsRead + "keys = '{number} {raw}'", tsCard(1, badge802), false},
		{"application = 'pkoc'", pkoc, true},
		{"application = 'pkoc'\nkeys = 'yes'", sim.CopiedPKOC("04C10000000003", "one"), false},
		{"keys = '{piv.uuid}'", sim.NewIssuer().Issue("04C10000000001", sim.Holder{}), false},
	} {
		on5501(t, "[[rule]]\n"+c.rule, func(r *rig) {
			taps := r.Listen(r.Context())
			r.tap(c.card)
			if tap := <-taps; tap.Proved != c.proved || tap.Refusal != "" {
				t.Errorf("%s: proved is %v; %s", c.rule, tap.Proved, tap.Refusal)
			}
		})
	}
}

func TestAnotherIssuersSignerCannotNameACard(t *testing.T) {
	folder := t.TempDir()
	root := sim.NewIssuer()
	other := root.Below("Other", func(*x509.Certificate) {})
	testkit.Must(t, errors.Join(os.WriteFile(filepath.Join(folder, "root.cer"), root.Root(), 0o600),
		os.WriteFile(filepath.Join(folder, "other.cer"), other.Root(), 0o600)))
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testkit.Must(t, err)
	_, certificate := root.Papers(sim.Holder{Serial: 1, Key: key, OnlyFASCN: true})
	chuid, _ := other.Papers(sim.Holder{Serial: 2, Key: key, OnlyFASCN: true})
	for keys, want := range map[string]string{"{piv.uuid}": "", "{piv.agency}": "4700"} {
		on5501(t, "[[rule]]\npiv_trust = '"+folder+"'\nkeys = '"+keys+"'", func(r *rig) {
			r.tap(sim.PIVWithKey("04C10000000001", chuid, certificate, key))
			r.wantTyped(want)
		})
	}
}
