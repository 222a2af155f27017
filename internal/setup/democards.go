package setup

import (
	"context"
	"errors"
	"sync"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
)

// demoCards is the demonstration's cards.
type demoCards struct {
	mu      sync.Mutex
	reader  *sim.Reader
	samples []sim.DemoCard
}

func (d *demoCards) system() pcsc.System { return sim.NewSystem(pcsc.PCSCLite, d.reader) }

// sampleNumbers are what an imagined system shows for some of them, to give the demonstration something to find.
var sampleNumbers = map[string]string{
	"MIFARE Classic": "3891977766", "Second MIFARE Classic": "1904649758",
	"iCLASS, 26 bits": "12033593", "Second iCLASS, 26 bits": "12001603",
}

func (z *wizard) tapSample(r actionBody) error {
	t := z.demoCards
	if t == nil || r.Index < 0 || r.Index >= len(t.samples) {
		return errors.New("there is no such sample card: reload the page")
	}
	_ = z.act(z.resume)
	t.mu.Lock()
	defer t.mu.Unlock()
	time.Sleep(100 * time.Millisecond) // for a page that was resting to listen again
	t.reader.Insert(t.samples[r.Index].Card)
	time.Sleep(150 * time.Millisecond)
	t.reader.Remove()
	return nil
}

// pageKeyboard stands in for the keyboard in the demonstration's last step.
type pageKeyboard struct{ wizard *wizard }

func (pageKeyboard) Name() string { return "demonstration" }

func (k pageKeyboard) Type(_ context.Context, sequence keys.Sequence, _ keyboard.Options) error {
	// Any other badge leaves the step as it is.
	_ = k.wizard.update(func() error { return k.wizard.compare(inField(sequence)) })
	return nil
}
