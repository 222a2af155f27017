package storm

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

const siteKey, uidKey = "00112233445566778899AABBCCDDEEFF", "0F0E0D0C0B0A09080706050403020100"

var issuer = sync.OnceValue(sim.NewIssuer)

// WriteConfig returns the path of a configuration that types each card's UID beside what it carries, so that a mixture
// of two cards shows as a wrong number. Each line ends with the given key. It is put into the folder, with its
// certificates.
func WriteConfig(t testing.TB, folder, ending string) string {
	trust := filepath.Join(folder, "piv")
	testkit.Must(t, issuer().WriteTrust(trust))
	text := fmt.Sprintf(`
reader.collision_check = true

[[rule]]
card = "iclass"
keys = "{uid}={number}%[1]s"

[[rule]]
card = "mifare-ultralight"
keys = "{uid}={ndef}%[1]s"

[[rule]]
application = "identiv-ts"
read = { content = "identiv-ts", key = %[2]q, uid_key = %[3]q, uid_key_number = 2 }
keys = "{uid}={number}%[1]s"

[[rule]]
application = "pkoc"
keys = "{uid}={pkoc|first 4}%[1]s"

[[rule]]
application = "piv"
piv_trust = %[4]q
keys = "{uid}={piv.uuid}%[1]s"

[[rule]]
keys = "{uid}%[1]s"
`, ending, siteKey, uidKey, trust)
	path := filepath.Join(folder, "config.toml")
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// badge is a card that was never tapped before.
type badge struct {
	*sim.Card
	line string
	kind badgeKind
}

type badgeKind int

// Those from desfireBadge on prove themselves.
const (
	classicBadge badgeKind = iota
	ntagBadge
	iClassBadge
	desfireBadge
	hiddenDESFireBadge
	pkocBadge
	pivBadge
	badgeKinds
)

// forbidden returns a card that must not be typed.
func (s *Storm) forbidden(kind badgeKind) badge {
	s.serial++
	s.Taps++
	uid := fmt.Sprintf("04%012X", s.serial)
	number := s.serial % 65536
	switch kind {
	case classicBadge:
		uid = fmt.Sprintf("1%07X", s.serial)
		return badge{sim.Classic(uid), uid, kind}
	case ntagBadge:
		return badge{sim.NTAG(uid, fmt.Sprint("tag ", s.serial)), fmt.Sprint(uid, "=tag ", s.serial), kind}
	case iClassBadge:
		uid = fmt.Sprintf("%08XF8FF12E0", s.serial)
		return badge{sim.IClass(uid, wiegand26(number)), fmt.Sprint(uid, "=", number), kind}
	case pkocBadge:
		card, x := sim.PKOC(uid, uid)
		return badge{card, uid + "=" + x[:8], kind}
	case pivBadge:
		holder := sim.Holder{Serial: s.serial}
		return badge{issuer().Issue(uid, holder), uid + "=" + holder.UUID(), kind}
	}
	card := sim.IdentivTS(uid, wiegand26(number), siteKey, uidKey)
	if kind == hiddenDESFireBadge {
		card = sim.WithRandomUID(card)
	}
	return badge{card, fmt.Sprint(uid, "=", number), kind}
}

func wiegand26(number int) string {
	bits := fmt.Sprintf("%08b%016b", 77, number)
	parity := func(half string, odd byte) string {
		for i := range len(half) {
			odd ^= half[i] & 1
		}
		return string('0' + odd)
	}
	return parity(bits[:12], 0) + bits + parity(bits[12:], 1)
}

func (s *Storm) badgeOf(kind badgeKind) badge {
	b := s.forbidden(kind)
	s.allowed[b.line] = 0
	return b
}

// kindIn picks one from first up to, and not with, end.
func (s *Storm) kindIn(first, end badgeKind) badgeKind {
	return first + badgeKind(s.random.IntN(int(end-first)))
}

func (s *Storm) badge() badge { return s.badgeOf(s.kindIn(classicBadge, badgeKinds)) }

// commands is about how many a read of it takes. It is never more, so that a fault among them is sure to come.
func (b badge) commands() int {
	return map[badgeKind]int{
		classicBadge: 1, ntagBadge: 3, iClassBadge: 3, desfireBadge: 6, hiddenDESFireBadge: 9, pkocBadge: 8, pivBadge: 16,
	}[b.kind]
}
