package chip

import (
	"fmt"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// Bounds on a chained answer, so that a card cannot keep the reader busy for ever. A signed CHUID has about 2,200
// bytes.
const longestChain, mostLinks = 8192, 128

// transmitChained sends an APDU to an ISO 14443-4 card and gathers all of its answer.
func (c *Chip) transmitChained(command ...byte) ([]byte, error) {
	if !c.kinds.Is(card.ISO14443Part4) {
		return nil, refusal.New(refusal.WrongCardType, fmt.Sprintf("a %s card takes no APDUs", c.kinds.Narrowest()),
			`limit the rule with card = "iso14443-4"`)
	}
	var all []byte
	for link := 0; link < mostLinks && len(all) <= longestChain; link++ {
		data, status, err := apdu.Exchange(c.channel, command)
		all = append(all, data...)
		switch {
		case err != nil:
			return nil, err
		case status>>8 == 0x61:
			command = []byte{0x00, 0xC0, 0x00, 0x00, byte(status)}
		case status>>8 == 0x6C && len(command) == 5:
			command = append(slices.Clone(command[:4]), byte(status))
		case status == 0x91AF:
			command = []byte{0x90, 0xAF, 0x00, 0x00, 0x00}
		case status.Succeeded():
			return all, nil
		default:
			return nil, status
		}
	}
	return nil, refusal.New(refusal.OutOfRange,
		fmt.Sprintf("the card's answer does not end within %d bytes", longestChain),
		"read less")
}

func (c *Chip) runAPDUs(memory *card.Memory) (data []byte, err error) {
	c.selected = nil
	for i, command := range memory.APDUs {
		if data, err = c.transmitChained(command...); err != nil {
			return nil, explainStatus(err, refusal.CardDeclined, fmt.Sprintf("the card refused APDU %d", i+1),
				"check it against the card's documentation")
		}
	}
	switch {
	case len(data) < max(1, memory.Length):
		return nil, refusal.New(refusal.BadContent, fmt.Sprintf("the last APDU gave %d bytes, which is too few", len(data)),
			"check it, and length")
	case memory.Length > 0:
		return data[:memory.Length], nil
	}
	return data, nil
}

func (c *Chip) selectApplication(id ...byte) error {
	_, err := c.selectWithResponse(id)
	return err
}

// selectWithResponse returns what the application says of itself.
func (c *Chip) selectWithResponse(id []byte) ([]byte, error) {
	c.selected = nil
	return c.transmitChained(apdu.WithLe(append([]byte{0x00, 0xA4, 0x04, 0x00, byte(len(id))}, id...))...)
}
