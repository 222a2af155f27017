// Package lf reads 125 kHz credentials: the frames that cards send, and the replies in which a reader decodes them.
// It does no I/O.
package lf

import (
	"errors"

	"utrust-agent/pacs"
)

// The reasons why bytes are not a given frame.
var (
	// ErrOtherFrame says that the length or the preamble belongs to something else.
	ErrOtherFrame = errors.New("not this kind of frame")
	// ErrDamaged says that the bytes begin as the frame does and then fail its checks.
	ErrDamaged = errors.New("the frame fails its checks")
)

// Frame is what an LF card's bytes hold. Each kind fills the parts that it has.
type Frame struct {
	Kind string
	// ID is the card's identifier without the framing.
	ID []byte
	// Bits is the Wiegand string inside.
	Bits pacs.Bits
	// Fields is set where the frame fixes its own layout.
	Fields *pacs.Fields
	// Details are further facts for people to read, by name.
	Details map[string]string
}

// Access reports whether the frame is an access-control credential and not only an identifier.
func (f Frame) Access() bool { return f.Bits != "" || (f.Fields != nil && f.ID == nil) }

// Kind is one way to wrap a credential.
type Kind struct {
	Name string
	// Proven is set where the frame's own checks are strong enough to recognise it unasked.
	Proven bool

	// sizes are the lengths in bytes that the frame can have; none means that it varies.
	sizes []int
	parse func(pacs.Bits) (Frame, error)
}

// Kinds lists every frame that Parse knows.
var Kinds = []Kind{
	{"em4100", true, []int{8}, parseEM4100},
	{"hid", true, []int{12, 24}, parseHID},
	{"awid", true, []int{12}, parseAWID},
	{"ioprox", true, []int{8}, parseIOProx},
	{"fdxb", true, []int{16}, parseFDXB},
	{"indala26", false, []int{8}, parseIndala26},
	{"hid-container", false, nil, parseHIDContainer},
	{"sentinel", false, nil, parseSentinel},
	{"padded", false, nil, parsePadded},
	{"fdxb-id", false, []int{8}, parseFDXBID},
	{"hitag2", false, []int{4}, parseHitag2},
	{Unrecognized, false, nil, parseUnrecognized},
}

// Unrecognized names the kind for bytes that no proven frame fits. They are the ID as they came.
const Unrecognized = "unrecognized"

func parseUnrecognized(bits pacs.Bits) (Frame, error) { return Frame{ID: bits.Bytes()}, nil }

// Parse reads raw as this kind of frame.
func (k Kind) Parse(raw []byte) (Frame, error) {
	if k.Name == Unrecognized {
		if _, err := Recognize(raw); err == nil {
			return Frame{}, ErrOtherFrame
		}
	}
	for _, size := range k.sizes {
		if isWholeFrame(raw, size, k.Proven) {
			return k.parseExactly(raw[:size])
		}
	}
	if k.sizes != nil || len(raw) == 0 {
		return Frame{}, ErrOtherFrame
	}
	return k.parseExactly(raw)
}

func (k Kind) parseExactly(raw []byte) (Frame, error) {
	frame, err := k.parse(pacs.FromBytes(raw))
	if err != nil {
		return Frame{}, err
	}
	frame.Kind = k.Name
	return frame, nil
}

// isWholeFrame allows a tail of zeros or of the frame over again: cards repeat, and readers fill whole blocks.
func isWholeFrame(raw []byte, size int, allowTail bool) bool {
	if len(raw) <= size || !allowTail {
		return len(raw) == size
	}
	zeros := true
	repeats := true
	for i := size; i < len(raw); i++ {
		zeros = zeros && raw[i] == 0
		repeats = repeats && raw[i] == raw[i-size]
	}
	return zeros || repeats
}

// Recognize returns the frame that raw proves to be. It returns ErrDamaged, with the frame's Kind set, where raw
// has such a frame's length and preamble and fails its checks, and ErrOtherFrame for all other bytes.
func Recognize(raw []byte) (Frame, error) {
	for _, kind := range Kinds {
		if !kind.Proven {
			continue
		}
		frame, err := kind.Parse(raw)
		if !errors.Is(err, ErrOtherFrame) {
			frame.Kind = kind.Name
			return frame, err
		}
	}
	return Frame{}, ErrOtherFrame
}

func verdict(ok bool) string {
	if ok {
		return "ok"
	}
	return "bad"
}
