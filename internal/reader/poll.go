package reader

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sys/suggest"
)

// maskBits are the bits of a uTrust's polling mask, lowest first, and the card type that each finds.
var maskBits = []struct {
	name  string
	finds card.Type
}{
	{"iso14443a", card.ISO14443A}, {"iso14443b", card.ISO14443B}, {"b-prime", card.ISO14443B},
	{"b-prime-sof", card.ISO14443B},
	{"iclass-14443", card.IClass}, {"felica212", card.FeliCa}, {"felica424", card.FeliCa}, {"topaz", card.Topaz},
	{"srt512", card.ISO14443B}, {"iso15693", card.ISO15693}, {"iclass-15693", card.IClass},
	{"lf-fsk", card.LF}, {"lf-ask", card.LF}, {"lf-psk", card.LF}, {"lf-em42xx", card.LF}, {"lf-hitag2", card.LF},
}

// PollNames lists the card types, and then the single bits that are not one.
func PollNames() []string {
	names := slices.Clone(card.TypeNames)
	for _, bit := range maskBits {
		if !slices.Contains(names, bit.name) {
			names = append(names, bit.name)
		}
	}
	return names
}

// PollName is a card type, or the name of one bit of the reader's mask.
type PollName string

// UnmarshalText reads a name in any case.
func (n *PollName) UnmarshalText(text []byte) error {
	names := PollNames()
	index, err := suggest.Choose("card type", string(text), names)
	if err == nil {
		*n = PollName(names[index])
	}
	return err
}

// meaning returns the name's bits, and the type of card that it admits.
func (n PollName) meaning() (uint32, card.Type) {
	for i, bit := range maskBits {
		if bit.name == string(n) {
			return 1 << i, bit.finds
		}
	}
	return maskOfKinds(card.KindsOf(card.Type(n))), card.Type(n)
}

// maskOfKinds returns every bit through which such a card may have been found.
func maskOfKinds(kinds card.Kinds) (mask uint32) {
	for i, bit := range maskBits {
		if kinds.Is(bit.finds) {
			mask |= 1 << i
		}
	}
	if mask == 0 && kinds.Is(card.ISO14443Part4) {
		return 0b11
	}
	return mask
}

// Poll is the cards to listen to. The empty Poll is all of them.
type Poll []PollName

// Admits reports whether such a card counts, whatever the reader itself could be told.
func (p Poll) Admits(kinds card.Kinds) bool {
	return len(p) == 0 || slices.ContainsFunc(p, func(name PollName) bool {
		_, admitted := name.meaning()
		isAOrB := admitted == card.ISO14443A || admitted == card.ISO14443B
		return kinds.Is(admitted) || (isAOrB && slices.Equal(kinds, card.KindsOf(card.ISO14443Part4)))
	})
}

func (p Poll) String() string {
	names := make([]string, len(p))
	for i, name := range p {
		names[i] = string(name)
	}
	return strings.Join(names, ",")
}

func parsePoll(list string) (mask uint32, _ error) {
	for _, word := range strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' }) {
		var name PollName
		if err := name.UnmarshalText([]byte(word)); err != nil {
			return 0, err
		}
		bits, _ := name.meaning()
		mask |= bits
	}
	return mask, nil
}

func describeMask(mask uint32) string {
	var names Poll
	for i, bit := range maskBits {
		if mask&(1<<i) != 0 {
			names = append(names, PollName(bit.name))
		}
	}
	return names.String()
}

// readMask also returns how many bytes this reader's mask has.
func (l *Link) readMask() (mask uint32, length int, err error) {
	reply, err := l.Escape(0x94, 0xFF)
	if err == nil && (len(reply) == 0 || len(reply) > 4) {
		err = apdu.WrongLength(len(reply))
	}
	if err != nil {
		return 0, 0, err
	}
	return binary.LittleEndian.Uint32(slices.Concat(reply, make([]byte, 3))), len(reply), nil
}

func readPoll(l *Link) (string, error) {
	mask, _, err := l.readMask()
	return describeMask(mask), err
}

// errCardPresent says that part of a polling change has to wait.
var errCardPresent = errors.New(
	"a card on the reader is of a type that would no longer be polled, so its removal would go unseen: take it off first")

func writePoll(l *Link, list string) error {
	wanted, err := parsePoll(list)
	if err != nil {
		return err
	}
	current, length, err := l.readMask()
	if err != nil {
		return err
	}
	// The manuals give a shorter mask no high byte. Where a reader has set one all the same, it stays as it is.
	if length < 4 {
		wanted = wanted&0xFF | current&0xFF00
	}
	if wanted == 0 {
		return fmt.Errorf("this reader (%s) has no polling bit for %q: name a type that it has too", l.Model.Name, list)
	}
	mask := wanted
	if atr, err := l.ATR(); err == nil && len(atr) > 0 {
		needed := maskOfKinds(card.KindsFromATR(atr))
		if needed == 0 {
			needed = current
		}
		mask |= current & needed
	}
	if mask != current {
		if err := l.changeMask(current, mask, length); err != nil {
			return err
		}
	}
	if mask != wanted {
		return errCardPresent
	}
	return nil
}

// changeMask puts the old mask back where a failure has left the reader blind to a type that is wanted.
func (l *Link) changeMask(from, to uint32, length int) error {
	err := l.writeMask(to, length)
	if err == nil {
		return nil
	}
	stored, _, readErr := l.readMask()
	switch {
	case readErr != nil:
	case stored != from && stored&to != to:
		_ = l.writeMask(from, length) // the first failure is the one to report
	case to > 0xFF && stored>>8 == to>>8 && to&^stored != 0:
		// Only the first byte lacks something, so the one form that is left is worth trying.
		return l.tryMask(to, 1)
	}
	return err
}

// writeMask sends the shortest form that holds the mask, and a longer one only where that does not read back. The
// manuals allow one byte, and yet list bits in a second.
func (l *Link) writeMask(mask uint32, length int) (err error) {
	for _, size := range []int{1, 2, 4} {
		if size >= 2*length || uint64(mask)>>(8*size) != 0 {
			continue
		}
		if err = l.tryMask(mask, size); err == nil || pcsc.ContextLost(err) {
			break
		}
	}
	return err
}

func (l *Link) tryMask(mask uint32, size int) error {
	if err := l.sendEscape(binary.LittleEndian.AppendUint32([]byte{0x95, 0xFF}, mask)[:2+size]...); err != nil {
		return fmt.Errorf("the reader does not take a polling mask of %d bytes: %w", size, err)
	}
	stored, _, err := l.readMask()
	if err == nil && stored != mask {
		return fmt.Errorf("the reader polls %q instead of %q: it may lack the hardware for the rest", describeMask(stored),
			describeMask(mask))
	}
	return err
}
