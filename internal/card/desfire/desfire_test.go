package desfire

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"reflect"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

func wantHex(t *testing.T, what string, got []byte, want string) {
	t.Helper()
	if !bytes.Equal(got, testkit.Hex(want)) {
		t.Errorf("%s: got %X, want %s", what, got, want)
	}
}

func authenticated(t *testing.T, v testkit.SecureVector) *Session {
	kind := map[string]card.Cipher{"AA": card.AES, "1A": card.TripleDES, "0A": card.Legacy, "": card.AESEV2}[v.Auth]
	badge := &Session{
		Channel: &testkit.Transcript{T: t, Pairs: v.AuthAPDUs}, Random: bytes.NewReader(testkit.Hex(v.HostNonce)),
	}
	testkit.Must(t, badge.Authenticate(kind, v.KeyNumber, testkit.Hex(v.Key)))
	return badge
}

// replay sends a recorded command through the session, by the method that a tap uses where there is one.
func replay(t *testing.T, badge *Session, recorded testkit.RecordedCommand) {
	channel := &testkit.Transcript{T: t, Pairs: recorded.APDUs}
	badge.Channel = channel
	first := testkit.Hex(recorded.APDUs[0][0])
	var data []byte
	if len(first) > 5 {
		data = first[5 : len(first)-1]
	}
	if _, isEV2 := badge.secure.(*ev2Messaging); isEV2 {
		data = data[:len(data)-8] // the MAC is the session's to add
	}
	var content []byte
	var err error
	switch protection := card.Protection(recorded.Reply); {
	case first[1] == readData:
		content, err = badge.Read(int(data[0]), int(data[1])|int(data[2])<<8, int(data[4])|int(data[5])<<8,
			card.Protection(recorded.FileMode))
	case first[1] == getCardUID:
		content, err = badge.UID()
	case protection == card.Full:
		content, err = badge.ask(first[1], data, protection, len(recorded.Plain)/2)
	default:
		content, err = badge.ask(first[1], data, protection, 0)
	}
	if err != nil || len(channel.Pairs) > 0 {
		t.Errorf("%X: %v, with %d frames left", first, err, len(channel.Pairs))
	}
	wantHex(t, recorded.Command, content, recorded.Plain)
}

func TestRecordedSessions(t *testing.T) {
	vectors, _ := testkit.SecureVectors(t, "desfire")
	for _, v := range vectors {
		t.Run(v.ID, func(t *testing.T) {
			badge := authenticated(t, v)
			for i, recorded := range v.Then {
				if recorded.Command == "WriteData" {
					// Nothing here writes, so the session goes on from where the recording has it.
					badge.secure.(*ev1Messaging).iv = testkit.Hex(v.Then[i+1].IVBefore)
					continue
				}
				replay(t, badge, recorded)
			}
		})
	}
}

func TestPublishedEV2Sessions(t *testing.T) {
	aesOf := func(key string) cipher.Block {
		block, _ := aes.NewCipher(testkit.Hex(key)) // a command without a key does not encipher
		return block
	}
	logins, _ := testkit.SecureVectors(t, "ev2_auth")
	for _, v := range logins {
		want := &ev2Messaging{encipherment: aesOf(v.EncKey), authentication: aesOf(v.MACKey), transaction: testkit.Hex(v.TI)}
		if !reflect.DeepEqual(authenticated(t, v).secure, want) {
			t.Errorf("%s: the session has other keys", v.ID)
		}
	}
	commands, _ := testkit.SecureVectors(t, "ev2_command")
	for _, v := range commands {
		session := &ev2Messaging{
			encipherment: aesOf(v.EncKey), authentication: aesOf(v.MACKey), transaction: testkit.Hex(v.TI), counter: v.Counter,
		}
		replay(t, &Session{secure: session}, v.RecordedCommand)
	}
}

func TestPublishedChecksums(t *testing.T) {
	checksums, _ := testkit.SecureVectors(t, "crc")
	for _, v := range checksums {
		wantHex(t, "CRC16", apdu.CRCA(testkit.Hex(v.Data)), v.CRC16)
		wantHex(t, "CRC32", crc32Of(withStatus(testkit.Hex(v.Data))), v.CRC32)
	}
	macs, _ := testkit.SecureVectors(t, "legacy_mac")
	for _, v := range macs {
		block, err := newCipher(card.Legacy, testkit.Hex(v.SessionKey))
		testkit.Must(t, err)
		wantHex(t, v.ID, legacyMessaging{block}.open(testkit.Hex(v.Data+v.MAC), card.MAC, 0), v.Data)
	}
}

func TestPublishedDiversification(t *testing.T) {
	vectors, _ := testkit.SecureVectors(t, "an10922")
	for _, v := range vectors {
		kind := card.TripleDES
		if v.Cipher == "aes" {
			kind = card.AES
			wantHex(t, "the simulator's "+v.ID, sim.CardKey(v.Key, v.Input), v.Derived)
		}
		derived, err := Diversify(kind, testkit.Hex(v.Key), testkit.Hex(v.Input))
		testkit.Must(t, err)
		wantHex(t, v.ID, derived, v.Derived)
	}
}

func TestPublishedFiles(t *testing.T) {
	signed, _ := testkit.SecureVectors(t, "an10957")
	for _, v := range signed {
		object, err := pacs.ParseAN10957(testkit.Hex(v.Data + v.Signature))
		testkit.Must(t, err)
		if object.Site != v.Site || object.Credential != v.Number ||
			!VerifySignature(testkit.Hex(v.Key), testkit.Hex(v.UID), object) {
			t.Errorf("%s: %+v", v.ID, object)
		}
	}
	envelopes, _ := testkit.SecureVectors(t, "oacf")
	for _, v := range envelopes {
		if bits, err := pacs.ParseIdentivTS(testkit.Hex(v.File)); err != nil || string(bits) != v.Bits {
			t.Errorf("%s: %s, %v", v.ID, bits, err)
		}
	}
}

// The values are RFC 4493's, so this runs without the outside vectors too.
func TestCMAC(t *testing.T) {
	block, err := aes.NewCipher(testkit.Hex("2b7e1516 28aed2a6 abf71588 09cf4f3c"))
	testkit.Must(t, err)
	wantHex(t, "nothing", cmac(block, zeros(block), nil), "bb1d6929 e9593728 7fa37d12 9b756746")
	wantHex(t, "a block", cmac(block, zeros(block), testkit.Hex("6bc1bee2 2e409f96 e93d7e11 7393172a")),
		"070a16b4 6b4d4144 f79bdd9d d04a287c")
}

// FuzzSessionAnswer gives a session an answer from someone who lacks its key.
func FuzzSessionAnswer(f *testing.F) {
	f.Add(make([]byte, 32), uint8(0))
	f.Add(bytes.Repeat([]byte{0x80}, 24), uint8(7))
	aesKey, _ := newCipher(card.AES, make([]byte, 16))
	desKey, _ := newCipher(card.Legacy, make([]byte, 8))
	f.Fuzz(func(t *testing.T, answer []byte, length uint8) {
		for _, protection := range []card.Protection{card.MAC, card.Full} {
			legacyMessaging{desKey}.open(answer, protection, int(length)) // its checksum is short enough to be hit by luck
			for _, session := range []messaging{
				&ev1Messaging{aesKey, zeros(aesKey)}, &ev1Messaging{desKey, zeros(desKey)},
				newEV2Messaging(aesKey, zeros(aesKey), zeros(aesKey), nil),
			} {
				if content := session.open(answer, protection, int(length)); content != nil {
					t.Errorf("%T took %X", session, content)
				}
			}
		}
	})
}
