package sim

import (
	"bytes"
	"crypto/rand"
	"slices"
)

// Applet is an application on a DESFire.
type Applet struct {
	// ID is as the card is sent it, low byte first.
	ID  string
	AES bool
	// Keys are by their number, and are this card's own.
	Keys  [][]byte
	Files map[byte]DataFile
}

// DataFile is a standard file in an Applet.
type DataFile struct {
	Mode    FileMode
	ReadKey byte
	Content []byte
}

// FileMode is the protection that a file asks for.
type FileMode byte

// These are the values in the file's settings.
const (
	ModePlain FileMode = 0
	ModeMAC   FileMode = 1
	ModeFull  FileMode = 3
)

// FreeRead is the ReadKey of a file that anyone may read.
const FreeRead = 0x0E

// SecureDESFire returns a DESFire with applications. It takes the EV1's, the EV2's and the legacy authentication.
func SecureDESFire(uid string, applets ...Applet) *Card {
	card := DESFire(uid, "")
	card.chip = &desfireChip{uid: card.UID, applets: applets}
	return card
}

// WithRandomUID makes a SecureDESFire show a new UID each time that it enters the field.
func WithRandomUID(card *Card) *Card {
	card.chip.(*desfireChip).randomUID = card
	card.reset()
	return card
}

// desfireChip is a DESFire's own command set, wrapped in APDUs of class 90.
type desfireChip struct {
	uid       []byte
	applets   []Applet
	randomUID *Card

	applet *Applet
	// guard is nil outside a session.
	guard     sessionGuard
	keyNumber byte
	// continuation answers the next AF.
	continuation func(data []byte) []byte
}

// The card's statuses.
const (
	vaultDone, vaultMore, vaultIllegal, vaultIntegrity, vaultNoKey         = 0x00, 0xAF, 0x1C, 0x1E, 0x40
	vaultLength, vaultNoApplet, vaultNotProved, vaultBoundary, vaultNoFile = 0x7E, 0xA0, 0xAE, 0xBE, 0xF0
)

func native(status byte, data []byte) []byte { return slices.Concat(data, []byte{0x91, status}) }

func randomBytes(n int) []byte {
	fresh := make([]byte, n)
	_, _ = rand.Read(fresh) // it never fails
	return fresh
}

func (v *desfireChip) reset() {
	v.applet = nil
	v.guard = nil
	v.continuation = nil
	if v.randomUID != nil {
		v.randomUID.UID = append([]byte{0x08}, randomBytes(3)...)
	}
}

// fail ends the session, as every error does.
func (v *desfireChip) fail(status byte) []byte {
	v.guard = nil
	return native(status, nil)
}

func (v *desfireChip) answer(_ *Reader, _ *Card, q request) []byte {
	if q.class == 0xFF {
		return nil
	}
	continuation := v.continuation
	v.continuation = nil
	if q.class != 0x90 {
		v.guard = nil
		return notFound
	}
	switch q.instruction {
	case 0xAF:
		if continuation != nil {
			return continuation(q.body)
		}
	case 0x5A:
		return v.choose(q.body)
	case 0x6A:
		return v.listApplets()
	case 0x0A, 0x1A, 0xAA, 0x71:
		return v.beginAuthentication(q.instruction, q.body)
	case 0x51:
		return v.revealUID(q)
	case 0xF5, 0xBD:
		return v.serveFile(q)
	}
	return v.fail(vaultIllegal)
}

func (v *desfireChip) choose(id []byte) []byte {
	v.guard = nil
	v.applet = nil
	if at := slices.IndexFunc(v.applets, func(a Applet) bool { return bytes.Equal(unhex(a.ID), id) }); at >= 0 {
		v.applet = &v.applets[at]
	} else if !bytes.Equal(id, []byte{0, 0, 0}) {
		return v.fail(vaultNoApplet)
	}
	return native(vaultDone, nil)
}

func (v *desfireChip) listApplets() []byte {
	if v.applet != nil {
		return v.fail(vaultIllegal)
	}
	var ids []byte
	for _, applet := range v.applets {
		ids = append(ids, unhex(applet.ID)...)
	}
	return v.inFrames(ids)
}

// inFrames cuts an answer as the recorded EV3 does.
func (v *desfireChip) inFrames(answer []byte) []byte {
	const frame = 48
	if len(answer) <= frame {
		return native(vaultDone, answer)
	}
	v.continuation = func([]byte) []byte { return v.inFrames(answer[frame:]) }
	return native(vaultMore, answer[:frame])
}

// guarded checks a command whose own data has that length, and protects its answer.
func (v *desfireChip) guarded(q request, length int, mode FileMode, content []byte, wholeFile bool) []byte {
	switch {
	case v.guard == nil && len(q.body) == length:
		return v.inFrames(content)
	case v.guard == nil:
		return v.fail(vaultLength)
	}
	if status := v.guard.admit(q.instruction, q.body[:length], q.body[length:], mode); status != vaultDone {
		return v.fail(status)
	}
	return v.inFrames(v.guard.protect(content, mode, wholeFile))
}

func (v *desfireChip) revealUID(q request) []byte {
	if v.guard == nil {
		return v.fail(vaultNotProved)
	}
	if len(v.uid) != 7 {
		return v.guarded(q, 0, ModeFull, append([]byte{0x00, byte(len(v.uid))}, v.uid...), false)
	}
	return v.guarded(q, 0, ModeFull, v.uid, false)
}

func (v *desfireChip) serveFile(q request) []byte {
	if v.applet == nil || len(q.body) == 0 {
		return v.fail(vaultIllegal)
	}
	file, exists := v.applet.Files[q.body[0]]
	if !exists {
		return v.fail(vaultNoFile)
	}
	if q.instruction == 0xBD {
		return v.readFile(q, file)
	}
	mode := ModeMAC
	if _, isLegacy := v.guard.(legacyGuard); isLegacy {
		mode = ModePlain
	}
	size := len(file.Content)
	return v.guarded(q, 1, mode, []byte{
		0x00, byte(file.Mode), 0xF0, file.ReadKey<<4 | 0x0F, byte(size), byte(size >> 8), byte(size >> 16),
	}, false)
}

func (v *desfireChip) readFile(q request, file DataFile) []byte {
	const header = 7
	if len(q.body) < header {
		return v.fail(vaultLength)
	}
	number := func(at int) int { return int(q.body[at]) | int(q.body[at+1])<<8 | int(q.body[at+2])<<16 }
	offset := number(1)
	length := number(4)
	switch {
	case file.ReadKey == FreeRead:
		file.Mode = ModePlain
	case v.guard == nil || v.keyNumber != file.ReadKey:
		return v.fail(vaultNotProved)
	}
	if offset >= len(file.Content) || offset+length > len(file.Content) {
		return v.fail(vaultBoundary)
	}
	content := file.Content[offset:]
	if length > 0 {
		content = content[:length]
	}
	return v.guarded(q, header, file.Mode, content, length == 0)
}
