package reader

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/refusal"
)

// NoReaderCure is the next step when PC/SC lists no contactless reader.
const NoReaderCure = "plug one in; if it is plugged in, run `utrust-agent doctor`"

// ErrNoReader says that PC/SC lists no reader at all.
var ErrNoReader = refusal.New(refusal.NoReader, "", NoReaderCure)

// Client is a PC/SC context for the commands that work on one reader by hand.
type Client struct {
	pcsc  pcsc.Context
	stack pcsc.Stack
}

// NewClient connects to the smart card service.
func NewClient(system pcsc.System) (*Client, error) {
	ctx, err := system.Establish()
	if err != nil {
		return nil, err
	}
	return &Client{ctx, system.Stack()}, nil
}

// Close releases the context. Nothing can be done about a failure.
func (b *Client) Close() { _ = b.pcsc.Release() }

// List returns every slot, as far as its name tells.
func (b *Client) List() ([]Identity, error) {
	names, err := b.pcsc.Readers()
	ids := make([]Identity, len(names))
	for i, name := range names {
		ids[i] = FromName(name)
	}
	return ids, err
}

// Find returns the one slot whose name holds part. Among several, it is the one of the preferred kind.
func (b *Client) Find(part string, preferred ...Slot) (Identity, error) {
	ids, err := b.List()
	if err != nil {
		return Identity{}, err
	}
	ids = slices.DeleteFunc(ids, func(id Identity) bool { return !id.Matches(part) })
	for _, slot := range preferred {
		if narrowed := slices.DeleteFunc(slices.Clone(ids),
			func(id Identity) bool { return id.Slot != slot }); len(narrowed) > 0 {
			ids = narrowed
			break
		}
	}
	switch {
	case len(ids) == 1:
		return ids[0], nil
	case len(ids) == 0 && part == "":
		return Identity{}, ErrNoReader
	case len(ids) == 0:
		return Identity{}, refusal.New(refusal.NoReader, fmt.Sprintf("no reader has %q in its name", part),
			"`utrust-agent readers` lists them")
	}
	var names []string
	for _, id := range ids {
		names = append(names, id.Name)
	}
	return Identity{}, fmt.Errorf("%d readers fit: choose one with --reader and part of its name:\n  %s", len(ids),
		strings.Join(names, "\n  "))
}

// ConnectReader connects to the reader itself and probes it. Where escapes are blocked and a card is there, it goes
// through that.
func (b *Client) ConnectReader(id Identity) (*Link, error) {
	link, err := b.connect(id, pcsc.Direct)
	if err != nil || link.Escapes {
		return link, err
	}
	link.Close() // on Windows it would hide the card
	if throughCard, err := Connect(b.pcsc, b.stack, link.Identity, pcsc.Shared); err == nil {
		return throughCard, nil
	}
	return b.connect(id, pcsc.Direct)
}

// connect retries for a moment where the reader is busy, as it is while the service signals.
func (b *Client) connect(id Identity, mode pcsc.ShareMode) (link *Link, _ error) {
	err := retry(mode, func() bool { return false }, func() (err error) {
		if link, err = Connect(b.pcsc, b.stack, id, mode); err != nil {
			return err
		}
		if err = link.Probe(); err != nil {
			link.Close()
			link = nil
		}
		return err
	})
	return link, err
}

// ErrUnavailable says that PC/SC lists a reader, and does not say whether a card is on it.
var ErrUnavailable = refusal.New(refusal.ReaderUnavailable,
	"the reader is not available, as when another program has reserved it",
	"close that program, or plug the reader in again")

// currentState returns the slot's state once that differs from known, or after a short wait. It sits out a moment in
// which the reader is unavailable.
func (b *Client) currentState(known pcsc.ReaderState) (pcsc.ReaderState, error) {
	states := []pcsc.ReaderState{known}
	for deadline := time.Now().Add(busyTimeout); time.Now().Before(deadline); {
		err := b.pcsc.Wait(200*time.Millisecond, states)
		switch {
		case errors.Is(err, pcsc.ErrTimeout):
			states[0].State = states[0].Known
		case err != nil:
			return known, err
		case states[0].State.Gone():
			return known, pcsc.ErrUnknownReader
		}
		states[0].Acknowledge()
		if states[0].State.Available() {
			return states[0], nil
		}
	}
	return known, ErrUnavailable
}

// Await waits until the slot has a card, or until it has none. It calls prompt first if it has to wait.
func (b *Client) Await(ctx context.Context, id Identity, state pcsc.State, prompt func()) (err error) {
	slot := pcsc.ReaderState{Name: id.Name}
	for first := true; ctx.Err() == nil; first = false {
		if slot, err = b.currentState(slot); err != nil || slot.State&state != 0 {
			return err
		}
		if first {
			prompt()
		}
	}
	return context.Cause(ctx)
}

// AwaitCard connects to the card in a slot, waiting for one if need be.
func (b *Client) AwaitCard(ctx context.Context, id Identity, prompt func()) (*Link, error) {
	if err := b.Await(ctx, id, pcsc.Present, prompt); err != nil {
		return nil, err
	}
	return b.connect(id, pcsc.Shared)
}

// Summary is one slot, as `readers` shows it.
type Summary struct {
	Name     string `json:"name"`
	Model    string `json:"model"`
	Slot     Slot   `json:"slot"`
	Firmware string `json:"firmware"`
	Serial   string `json:"serial"`
	Poll     string `json:"poll"`
	// Escapes is "on", "off", or "" where the slot was not asked.
	Escapes string `json:"escapes"`
	// Problem is the error as one sentence. Why has the same in parts.
	Problem string `json:"problem,omitempty"`
	refusal.Why
}

// Summarize asks a contactless slot about itself. Contact and SAM slots are sent nothing.
func (b *Client) Summarize(id Identity) Summary {
	summary := Summary{Name: id.Name}
	if id.Slot == UnknownSlot {
		id.Slot = b.examineSlot(id)
	}
	if id.Slot == Contactless {
		if link, err := b.ConnectReader(id); err != nil {
			summary.Why = refusal.Of(err)
			summary.Problem = summary.Sentence()
		} else {
			summary.fill(link)
			id = link.Identity
			link.Close()
		}
	}
	summary.Model = id.Model.Name
	summary.Slot = id.Slot
	summary.Firmware = id.Firmware
	summary.Serial = id.Serial
	return summary
}

// examineSlot goes by the card that is in a slot of unknown name. Without one, or in doubt, it stays unknown.
func (b *Client) examineSlot(id Identity) Slot {
	state, _ := b.currentState(pcsc.ReaderState{Name: id.Name}) // a failure leaves no ATR
	switch {
	case state.State&pcsc.Present == 0 || len(state.ATR) == 0:
		return UnknownSlot
	case !id.TakesTap(state.ATR):
		return Contact
	}
	link, err := Connect(b.pcsc, b.stack, id, pcsc.Shared)
	if err != nil {
		return UnknownSlot
	}
	defer link.Close()
	if errors.Is(OpenCardWithATR(link, state.ATR).ProveContactless(), ErrContactCard) {
		return Contact
	}
	return link.Slot
}

// CanBeep reports whether the reader has a buzzer that can be reached.
func (id Identity) CanBeep() bool {
	return id.Model.Has(ACR122Signals) || (id.Escapes && (id.Model.Has(Buzzer) || id.Model.Has(ACR1252Signals)))
}

// NeedsEscapes reports whether the model has anything that only escapes reach.
func (id Identity) NeedsEscapes() bool { return id.Model.Has(Common) || id.Model.Has(ACR1252Signals) }

func (s *Summary) fill(link *Link) {
	// An ACR122U needs them only to silence its own beep, and only on Linux can doctor allow them for it.
	if link.NeedsEscapes() || (link.Model.Has(ACR122Signals) && link.stack == pcsc.PCSCLite) {
		s.Escapes = onOff(link.Escapes)
	}
	if link.Model.Has(Common) {
		// With escapes off and no card these fail, and stay empty.
		_ = link.ReadInfo()
		s.Poll, _ = readPoll(link)
	}
}
