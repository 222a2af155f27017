package chip

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

const siteKey = "00112233445566778899AABBCCDDEEFF"

var suites = []struct {
	cipher card.Cipher
	key    string
}{
	{card.AES, siteKey}, {card.AESEV2, siteKey}, {card.TripleDES, siteKey[:16]},
	{card.TripleDES, siteKey[:16] + siteKey[:16]},
	{card.TripleDES, siteKey}, {card.TripleDES, siteKey + "0102030405060708"}, {card.Legacy, siteKey[:16]},
	{card.Legacy, siteKey},
}

var modes = map[card.Protection]sim.FileMode{card.Plain: sim.ModePlain, card.MAC: sim.ModeMAC, card.Full: sim.ModeFull}

func staffCard(cipher card.Cipher, key string, mode sim.FileMode, content []byte) *sim.Card {
	return sim.SecureDESFire(sevenUID, sim.Applet{
		ID: "3012F5", AES: cipher.IsAES(), Keys: [][]byte{testkit.Hex(key)},
		Files: map[byte]sim.DataFile{5: {Mode: mode, Content: content}},
	})
}

func staffFile(cipher card.Cipher, key string, protection card.Protection) *card.Memory {
	return &card.Memory{
		Application: testkit.Hex("F51230"), File: new(5), Cipher: cipher, Key: testkit.Hex(key), Protection: protection,
	}
}

func TestEveryCipherReadsEveryModeAndSize(t *testing.T) {
	for _, suite := range suites {
		for protection, mode := range modes {
			for size := 1; size <= 130; size++ {
				// Content that ends as padding does must not be taken for it.
				content := bytes.Repeat([]byte{0x31, 0x80, 0x00}, size)[:size]
				badge, _ := lay(t, uTrust3700, sim.WithRandomUID(staffCard(suite.cipher, suite.key, mode, content)))
				memory := staffFile(suite.cipher, suite.key, protection)
				for _, memory.Length = range []int{0, size} {
					if memory.Length == 0 && suite.cipher == card.Legacy {
						testkit.WantError(t, memory.Validate(), "add length")
						continue
					}
					file, err := badge.ReadFile(memory)
					if err != nil || !bytes.Equal(file.Data, content) || file.UID.String() != sevenUID {
						t.Fatalf("%v, %s, %d of %d bytes: %+v, %v", suite, protection, memory.Length, size, file, err)
					}
				}
			}
		}
	}
}

func TestACardCannotLowerTheProtection(t *testing.T) {
	for _, suite := range suites {
		for _, pair := range [][2]card.Protection{{card.Full, card.MAC}, {card.Full, card.Plain}, {card.MAC, card.Plain}} {
			// An EV1 gives a plain file the same MAC as any other.
			if pair[0] == card.MAC && (suite.cipher == card.AES || suite.cipher == card.TripleDES) {
				continue
			}
			for size := 1; size <= 40; size++ {
				badge, _ := lay(t, uTrust3700, staffCard(suite.cipher, suite.key, modes[pair[1]], bytes.Repeat([]byte{'7'}, size)))
				memory := staffFile(suite.cipher, suite.key, pair[0])
				if suite.cipher == card.Legacy {
					memory.Length = size
				}
				if file, err := badge.ReadFile(memory); !IsFinal(err) {
					t.Errorf("%v, %v, %d bytes: %+v, %v", suite, pair, size, file, err)
				}
			}
		}
	}
}

// everyFlip runs read once for each byte of each answer, with one bit of that byte flipped.
func everyFlip(t *testing.T, fresh func() *sim.Card, read func(*Chip)) {
	for target, reached := 0, true; reached; target++ {
		badge, device := lay(t, uTrust3700, fresh())
		left := target
		device.SetFault(func(_ sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			reply, err := answer()
			if left >= 0 && left < len(reply) {
				reply[left] ^= 1 << (target % 8)
			}
			left -= len(reply)
			return reply, err
		})
		read(badge)
		reached = left < 0
	}
}

// The session keys are seeded, since legacy's CRC-16 lets one damaged read in 65,536 through.
func TestNoFlippedBitChangesAProtectedFile(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	content := bytes.Repeat([]byte("E-1007"), 10)
	for _, suite := range suites {
		for _, protection := range []card.Protection{card.MAC, card.Full} {
			memory := staffFile(suite.cipher, suite.key, protection)
			if suite.cipher == card.Legacy {
				memory.Length = len(content)
			}
			refused := 0
			everyFlip(t, func() *sim.Card {
				return staffCard(suite.cipher, suite.key, modes[protection], content)
			}, func(badge *Chip) {
				file, err := badge.ReadFile(memory)
				if err != nil {
					refused++
				} else if !bytes.Equal(file.Data, content) {
					t.Errorf("%v, %s: got %q", suite, protection, file.Data)
				}
			})
			if refused < len(content) {
				t.Errorf("%v, %s: only %d reads were refused", suite, protection, refused)
			}
		}
	}
}

func TestAStrayEndDoesNotShortenAFreeFile(t *testing.T) {
	badge, device := lay(t, uTrust3700, sim.SecureDESFire(sevenUID, sim.Applet{
		ID: "3012F5", Files: map[byte]sim.DataFile{5: {ReadKey: sim.FreeRead, Content: bytes.Repeat([]byte{'7'}, 60)}},
	}))
	device.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		if e.Command[1] == 0xAF {
			return testkit.Hex("91 00"), nil
		}
		return answer()
	})
	if file, err := badge.ReadFile(&card.Memory{Application: testkit.Hex("F51230"), File: new(5)}); err == nil {
		t.Errorf("%d bytes of 60 were taken", len(file.Data))
	}
}

func TestNoFlippedBitChangesAPKOCNumber(t *testing.T) {
	genuine, want := sim.PKOC(sevenUID, "one")
	everyFlip(t, func() *sim.Card { return genuine }, func(badge *Chip) {
		if number, err := badge.ReadPKOC(); err == nil && card.Hex(number).String() != want {
			t.Errorf("got %X", number)
		}
	})
}

func TestAReplayedCardIsRefused(t *testing.T) {
	pkoc, _ := sim.PKOC(sevenUID, "one")
	for name, c := range map[string]struct {
		card *sim.Card
		read func(*Chip) error
	}{
		"PKOC": {pkoc, func(c *Chip) error { return errorOf(c.ReadPKOC()) }},
		"PIV": {sim.NewIssuer().Issue(sevenUID, sim.Holder{Serial: 1}), func(c *Chip) error {
			return errorOf(c.ProveCertificate())
		}},
		"DESFire": {staffCard(card.AES, siteKey, sim.ModeFull, []byte("1")), func(c *Chip) error {
			return errorOf(c.ReadFile(staffFile(card.AES, siteKey, card.Full)))
		}},
	} {
		badge, device := lay(t, uTrust3700, c.card)
		var heard [][]byte
		device.SetFault(func(_ sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			reply, err := answer()
			heard = append(heard, reply)
			return reply, err
		})
		testkit.Must(t, c.read(badge))
		copied := New(&parrot{heard}, Dialect{}, c.card.ATR)
		copied.uid = c.card.UID
		if err := c.read(copied); refusal.Of(err).Code != refusal.ProofFailed {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

// parrot gives its answers in turn, whatever it is asked, and then the last one for ever.
type parrot struct{ answers [][]byte }

func (p *parrot) Transmit([]byte) ([]byte, error) {
	answer := p.answers[0]
	if len(p.answers) > 1 {
		p.answers = p.answers[1:]
	}
	return answer, nil
}

func TestEachKeyAndCompression(t *testing.T) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	testkit.Must(t, err)
	p384Key, err := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	testkit.Must(t, err)
	for key, pack := range map[crypto.Signer]func(io.Writer) io.WriteCloser{
		rsaKey:  func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
		p384Key: func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) },
	} {
		chuid, certificate := sim.NewIssuer().Papers(sim.Holder{Serial: 1, Key: key})
		prove := func(content []byte) ([]byte, error) {
			var packed bytes.Buffer
			packer := pack(&packed)
			testkit.Must(t, errors.Join(errorOf(packer.Write(content)), packer.Close()))
			badge, _ := lay(t, uTrust3720, sim.PIVWithKey(sevenUID, chuid, packed.Bytes(), key))
			return badge.ProveCertificate()
		}
		if got, err := prove(certificate); err != nil || !bytes.Equal(got, certificate) {
			t.Errorf("%T: %v", key, err)
		}
		testkit.WantError(t, errorOf(prove(make([]byte, 4<<20))), "certificate cannot be read")
	}
}

// Read as enciphered, a file with a MAC has sound padding in one session of 256.
func TestEV2TakesOnlyTheFilesOwnProtection(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	for rule, file := range map[card.Protection]card.Protection{card.MAC: card.Full, card.Full: card.MAC} {
		badge, _ := lay(t, uTrust3700, staffCard(card.AESEV2, siteKey, modes[file], bytes.Repeat([]byte{'7'}, 32)))
		for range 2000 {
			if got, err := badge.ReadFile(staffFile(card.AESEV2, siteKey, rule)); !IsFinal(err) {
				t.Fatalf("a %s file was read as %s: %X, %v", file, rule, got.Data, err)
			}
		}
	}
}

func TestAUIDOfEachLengthIsRead(t *testing.T) {
	for _, suite := range suites {
		for _, uid := range []string{"1FA9DBA2", sevenUID, "04A9DBA2853280010203"} {
			staff := sim.SecureDESFire(uid, sim.Applet{
				ID: "3012F5", AES: suite.cipher.IsAES(), Keys: [][]byte{testkit.Hex(suite.key)},
				Files: map[byte]sim.DataFile{5: {Mode: sim.ModeFull, Content: []byte("1007")}},
			})
			badge, _ := lay(t, uTrust3700, sim.WithRandomUID(staff))
			memory := staffFile(suite.cipher, suite.key, card.Full)
			memory.Length = 4
			if file, err := badge.ReadFile(memory); err != nil || file.UID.String() != uid || string(file.Data) != "1007" {
				t.Errorf("%v, %s: %+v, %v", suite, uid, file, err)
			}
		}
	}
}

// FuzzProvingCard plays a card that has no key, and may never stop talking.
func FuzzProvingCard(f *testing.F) {
	for _, seed := range []string{
		"9100|91AF", "9000|6100", "9100|0011223344556677 8899AABBCCDDEEFF 91AF|0011 91AF", "5C020100 9000|5A0104 9E0100 9000",
		"9000|5306 700100 710101 9000",
	} {
		f.Add(bytes.Join(hexes(strings.Split(seed, "|")), []byte("||")))
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		fresh := func() *Chip {
			badge := New(&parrot{bytes.Split(script, []byte("||"))}, Dialect{}, testkit.Hex("3B 81 80 01 80 80"))
			badge.uid = testkit.Hex(sevenUID)
			return badge
		}
		failures := []error{errorOf(fresh().ReadPKOC()), errorOf(fresh().ProveCertificate())}
		for _, suite := range suites {
			failures = append(failures, errorOf(fresh().ReadFile(staffFile(suite.cipher, suite.key, card.Plain))))
		}
		if slices.Contains(failures, nil) {
			t.Errorf("a proof held: %v", failures)
		}
		if file, _ := fresh().ReadFile(&card.Memory{Application: testkit.Hex("F51230")}); len(file.Data) > card.MaxReadLength+
			32 {
			t.Errorf("a free file of %d bytes", len(file.Data))
		}
		fresh().DescribeApplications()
	})
}

func hexes(texts []string) (all [][]byte) {
	for _, text := range texts {
		all = append(all, testkit.Hex(text))
	}
	return all
}
