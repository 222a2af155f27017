package doctor

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/card/chip"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim/recording"
)

// Prompter is the person at the reader.
type Prompter interface {
	Tell(text string)
	// Ask returns the answer, which is empty for a bare Enter.
	Ask(question string) (string, error)
}

// ErrDeclined says that the reader's owner chose not to make a report.
var ErrDeclined = errors.New("nothing was recorded")

type capture struct {
	prompter  Prompter
	readers   *reader.Client
	id        reader.Identity
	recording *recording.Recording
}

// Capture walks a reader's owner through what no document settles, and returns what the reader answered.
// It writes nothing to a card, and leaves the reader as it was.
func Capture(
	ctx context.Context, readers *reader.Client, id reader.Identity, prompter Prompter,
) (*recording.Recording, error) {
	prompter.Tell("This records what your reader answers, to settle what its manuals leave open.\n" +
		"The file will hold the number of each card that you tap, and the reader's serial number.\n" +
		"Anyone with the file could copy those badges: use spare or cancelled ones.")
	if answer, err := prompter.Ask("Go on? [y/N]"); err != nil || !strings.HasPrefix(strings.ToLower(answer), "y") {
		return nil, errors.Join(ErrDeclined, err)
	}
	c := &capture{prompter: prompter, readers: readers, id: id}
	if err := c.askReader(); err != nil {
		return nil, err
	}
	for _, kind := range []string{
		"125 kHz badge (HID Prox, AWID, Indala)", "125 kHz EM4100 fob", "iCLASS badge", "ISO 15693 tag",
		"other card, at best an NTAG or Ultralight",
	} {
		if err := c.askCard(ctx, kind); err != nil {
			return nil, err
		}
	}
	return c.recording, nil
}

func outcome(e recording.RoundTrip, reply []byte, err error) recording.RoundTrip {
	code, isCode := errors.AsType[pcsc.Error](err)
	e.Reply = reply
	e.Error = uint32(code)
	if err != nil && !isCode {
		e.Error = uint32(pcsc.ErrNotTransacted)
	}
	return e
}

func (c *capture) escape(link *reader.Link, command ...byte) []byte {
	reply, err := link.Escape(command...)
	c.recording.Exchanges = append(c.recording.Exchanges,
		outcome(recording.RoundTrip{Escape: true, Command: command}, reply, err))
	return reply
}

func (c *capture) note(question string) error {
	answer, err := c.prompter.Ask(question)
	c.recording.Answers = append(c.recording.Answers, recording.Answer{Question: question, Answer: answer})
	return err
}

func (c *capture) askReader() error {
	link, err := c.readers.ConnectReader(c.id)
	if err != nil {
		return err
	}
	defer link.Close()
	c.id = link.Identity
	if !link.Model.Has(reader.Common) {
		return fmt.Errorf("%s is not a uTrust: choose one with --reader", link.Name)
	}
	c.recording = &recording.Recording{
		Version: recording.Version, System: runtime.GOOS, Reader: link.Name, Model: link.Model.Name,
	}
	if !link.Escapes {
		c.prompter.Tell("The driver blocks reader commands, so only cards are recorded. " +
			"For the rest, run `utrust-agent doctor --fix` first.")
		return nil
	}
	if product := c.escape(link, 0x12); len(product) == 2 {
		c.recording.Product = binary.LittleEndian.Uint16(product)
	}
	c.escape(link, 0x1E)
	c.escape(link, 0x96, 0xFF) // the field is on, so this shows which value means that
	// Writing back the mask that was read shows whether that length is taken, and changes nothing.
	if mask := c.escape(link, 0x94, 0xFF); len(mask) > 0 {
		if short := bytes.TrimRight(mask, "\x00"); len(short) > 0 && len(short) < len(mask) {
			c.escape(link, append([]byte{0x95, 0xFF}, short...)...)
		}
		c.escape(link, append([]byte{0x95, 0xFF}, mask...)...)
		c.escape(link, 0x94, 0xFF)
	}
	if !link.Model.Has(reader.Buzzer) {
		return nil
	}
	before := c.escape(link, 0x51, 0xFF)
	c.prompter.Tell("Listen to the reader for a second.")
	c.escape(link, 0x51, 0x01)
	time.Sleep(time.Second)
	c.escape(link, 0x51, 0x00)
	if len(before) == 1 && before[0] == 1 {
		c.escape(link, 0x51, 0x01)
	}
	return c.note("Did it sound for that second, beep only briefly, or stay silent? [second/brief/silent]")
}

func (c *capture) askCard(ctx context.Context, kind string) error {
	answer, err := c.prompter.Ask("Do you have a spare " + kind + "? [y/N]")
	if err != nil || !strings.HasPrefix(strings.ToLower(answer), "y") {
		return err
	}
	link, err := c.readers.AwaitCard(ctx, c.id, func() { c.prompter.Tell("Lay it on the reader.") })
	if err != nil {
		return err
	}
	recorded := recording.CardAnswers{Kind: kind}
	recorded.ATR, err = link.ATR()
	commands := [][]byte{{0xFF, 0xCA, 0x00, 0x00, 0x00}}
	if kinds := card.KindsFromATR(recorded.ATR); link.Model.Commands&chip.LFDecode != 0 &&
		(kinds.Is(card.LF) || kinds.Is(card.Unknown)) {
		// The raw bytes twice, to see whether they are the same each time.
		commands = append(commands, []byte{0xFF, 0xCA, 0x01, 0x00, 0x00}, commands[0])
	} else if link.Model.Commands&chip.IClassPACS != 0 && kinds.Is(card.IClass) {
		commands = append(commands, []byte{0xFF, 0xF9, 0x00, 0x00, 0x00})
	} else if kinds.Is(card.MifareUltralight) {
		// The tag's own READ, to see which form of the pass-through keeps the CRC.
		commands = append(commands, apdu.Pseudo(0xEF, 0x00, 0x00, 0x30, 0x00), apdu.Pseudo(0xEF, 0x01, 0x00, 0x30, 0x00))
	}
	for _, command := range commands {
		data, status, err := link.Exchange(command)
		if err == nil {
			data = binary.BigEndian.AppendUint16(data, uint16(status))
		}
		recorded.Exchanges = append(recorded.Exchanges, outcome(recording.RoundTrip{Command: command}, data, err))
	}
	link.Close()
	if err != nil {
		return err
	}
	if recorded.Shown, err = c.prompter.Ask(
		"Which number is printed on it, or shown by your system or a phone's NFC app? [Enter if none]"); err != nil {
		return err
	}
	c.recording.Cards = append(c.recording.Cards, recorded)
	return c.readers.Await(ctx, c.id, pcsc.Empty, func() { c.prompter.Tell("Take it off the reader.") })
}
