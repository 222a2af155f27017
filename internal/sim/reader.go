package sim

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"sync"

	"utrust-agent/internal/reader/pcsc"
)

// Exchange is one command that reached a reader.
type Exchange struct {
	// Escape is set for a command that came by the driver's control channel, and not as an APDU.
	Escape  bool
	Command []byte
}

func (e Exchange) String() string {
	if e.Escape {
		return fmt.Sprintf("escape % X", e.Command)
	}
	return fmt.Sprintf("% X", e.Command)
}

// Interceptor stands between the host and a reader. It may call answer, change what that gives, or block.
type Interceptor func(e Exchange, answer func() ([]byte, error)) ([]byte, error)

// Panel is what a person at the reader sees and hears.
type Panel struct {
	// HostLEDs is set while the host, and not the firmware, drives the LEDs.
	HostLEDs, Red, Green, Buzzer bool
}

// Reader is one slot of a reader. It is safe for concurrent use.
type Reader struct {
	Model

	mu        sync.Mutex
	serial    string
	contact   bool
	settings  map[string][]byte
	readerKey []byte
	cardKeys  map[byte][]byte
	card      *Card
	seen      bool
	// stuck is set while the card counts as removed after a failure.
	stuck      bool
	collision  bool
	events     uint16
	history    []Exchange
	violations []string
	panels     []Panel
	fault      Interceptor
	recorded   map[string]recordedReply
	watchers   []func()
}

// NewReader returns a contactless slot just after it is plugged in.
func NewReader(model Model, serial string) *Reader {
	r := &Reader{Model: model, serial: serial, readerKey: unhex("00010203 05060708 0A0B0C0D 0F101112")}
	r.PowerCycle()
	return r
}

// NewContactSlot returns a contact or SAM slot with a card in it.
func NewContactSlot(model Model, serial string) *Reader {
	r := NewReader(model, serial)
	r.contact = true
	r.Insert(&Card{ATR: unhex("3B 95 96 80 B1 FE 55 1F C7 47 72 61 63 65 13")})
	return r
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// change runs work under the lock, and then tells the watchers if the slot's state changed.
func (r *Reader) change(work func()) {
	r.mu.Lock()
	before := r.events
	work()
	// A card is found only if its type is polled. One that is no longer polled is never seen to leave.
	if r.card != nil && !r.seen && r.finds(r.card) {
		r.seen = true
		r.events++
	}
	changed := r.events != before
	watchers := r.watchers
	r.mu.Unlock()
	for i := 0; changed && i < len(watchers); i++ {
		watchers[i]()
	}
}

func (r *Reader) finds(card *Card) bool {
	if r.contact || !r.uTrust {
		return true
	}
	mask := r.settings["mask"]
	polled := uint16(mask[0]) | uint16(mask[1])<<8
	if r.is372x {
		polled |= 0xFF00 // its mask has no say over ISO 15693 and 125 kHz
	}
	return card.pollBits&polled != 0 && r.settings["AC"][0] == 0 && r.settings["96"][0] == 1
}

// Watch calls notify whenever a card comes or goes.
func (r *Reader) Watch(notify func()) { r.change(func() { r.watchers = append(r.watchers, notify) }) }

// PowerCycle loses all volatile settings, as unplugging does.
func (r *Reader) PowerCycle() {
	r.change(func() {
		kept := r.settings["acs behaviour"]
		r.settings = r.defaults()
		if kept != nil {
			r.settings["acs behaviour"] = kept
		}
		r.cardKeys = map[byte][]byte{}
		r.seen = false
		r.events = 0
	})
}

// Insert lays a card on the reader, in place of any other.
func (r *Reader) Insert(card *Card) {
	r.change(func() {
		r.drop()
		r.card = card
		card.reset()
	})
}

// Remove takes the card away.
func (r *Reader) Remove() { r.change(r.drop) }

func (r *Reader) drop() {
	if r.seen {
		r.events++
	}
	r.card = nil
	r.seen = false
	r.stuck = false
}

// Reset activates the card anew.
func (r *Reader) Reset() {
	r.change(func() {
		if !r.seen {
			return
		}
		r.stuck = false
		r.card.reset()
		if r.card.TrueATR != nil {
			r.card.ATR = r.card.TrueATR
		}
		if r.Quirks.ResetIsArrival {
			r.events += 2
		}
	})
}

// Swap exchanges the card faster than the reader can notice.
func (r *Reader) Swap(card *Card) { r.change(func() { r.card = card }) }

// SetCollision says whether a second type A card is in the field.
func (r *Reader) SetCollision(collision bool) { r.change(func() { r.collision = collision }) }

// SetFault installs a fault, or with nil removes it.
func (r *Reader) SetFault(fault Interceptor) { r.change(func() { r.fault = fault }) }

// Slot returns the ATR of the card that the reader sees, or nil, and its count of arrivals and removals.
func (r *Reader) Slot() (atr []byte, events uint16) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.seen {
		atr = r.card.ATR
	}
	return atr, r.events
}

// TakeHistory returns the commands received since the last call.
func (r *Reader) TakeHistory() (history []Exchange) {
	r.change(func() {
		history = r.history
		r.history = nil
	})
	return history
}

// Panel returns the LEDs and buzzer as they are now.
func (r *Reader) Panel() (panel Panel) {
	r.change(func() { panel = r.panel() })
	return panel
}

// TakePanels returns each state that the LEDs and buzzer went through since the last call.
func (r *Reader) TakePanels() (panels []Panel) {
	r.change(func() {
		panels = r.panels
		r.panels = nil
	})
	return panels
}

// Violations returns the commands that the model's manual does not allow.
func (r *Reader) Violations() (violations []string) {
	r.change(func() { violations = slices.Clone(r.violations) })
	return violations
}

// Altered lists the settings that differ from those after plugging in. The LEDs count only while the host has them.
func (r *Reader) Altered() (altered []string) {
	r.change(func() {
		for name, value := range r.defaults() {
			if !bytes.Equal(r.settings[name], value) && !strings.HasPrefix(name, "19") {
				altered = append(altered, fmt.Sprintf("%s=%X", name, r.settings[name]))
			}
		}
	})
	slices.Sort(altered)
	return altered
}

// Transmit answers an APDU.
func (r *Reader) Transmit(apdu []byte) ([]byte, error) { return r.receive(Exchange{Command: apdu}) }

// Escape answers a command on the control channel.
func (r *Reader) Escape(command []byte) ([]byte, error) {
	return r.receive(Exchange{Escape: true, Command: command})
}

// longestHistory bounds what a reader remembers, for runs of many thousand taps.
const longestHistory = 2048

func keep[T any](list []T, item T) []T {
	if len(list) == longestHistory {
		list = slices.Delete(list, 0, longestHistory/2)
	}
	return append(list, item)
}

func (r *Reader) receive(e Exchange) ([]byte, error) {
	e.Command = bytes.Clone(e.Command)
	var fault Interceptor
	r.change(func() {
		r.history = keep(r.history, e)
		fault = r.fault
	})
	answer := func() (reply []byte, err error) {
		r.change(func() { reply, err = r.answer(e) })
		return bytes.Clone(reply), err
	}
	if fault != nil {
		return fault(e, answer)
	}
	return answer()
}

func (r *Reader) answer(e Exchange) ([]byte, error) {
	if recorded, found := r.replay(e); found {
		return recorded.reply, recorded.err
	}
	if !e.Escape && !r.seen {
		return nil, pcsc.ErrNoCard
	}
	if !e.Escape && r.stuck {
		return nil, pcsc.ErrRemoved
	}
	if !e.Escape {
		reply := r.apdu(e.Command)
		r.stuck = r.Quirks.RemovedAfterFailure && bytes.Equal(reply, failed)
		return reply, nil
	}
	reply, allowed := r.escape(e.Command)
	if !allowed {
		r.violate(e.Command)
		return nil, pcsc.ErrNotTransacted
	}
	return reply, nil
}

func (r *Reader) violate(command []byte) {
	r.violations = keep(r.violations, fmt.Sprintf("% X", command))
}
