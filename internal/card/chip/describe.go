package chip

import (
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
)

// Describe returns what the card tells of itself without a key. A command that it does not know adds nothing.
func (c *Chip) Describe() (facts card.Facts) {
	if !c.dialect.has(UTrust) {
		return nil
	}
	ask := func(name string, from int, command ...byte) {
		if reply, err := c.send(command...); err == nil && len(reply) > from {
			facts.Add(name, card.Hex(reply[from:]).String())
		}
	}
	switch {
	case c.kinds.Is(card.FeliCa):
		ask("pmm", 8, apdu.Pseudo(0x40, 0, 0, 0xFF, 0xFF, 0x00, 0x00)...)
		ask("system_codes", 9, 0xFF, 0x4A, 0x00, 0x00, 0x00)
		ask("mode", 8, 0xFF, 0x44, 0x00, 0x00, 0x00)
		ask("service_000B_version", 9, apdu.Pseudo(0x42, 1, 0, 0x0B, 0x00)...)
	case c.kinds.Is(card.Topaz):
		if id, err := c.fetch(6, 0xFF, 0x50, 0x00, 0x00, 0x00); err == nil {
			facts.Add("header_rom", card.Hex(id[:2]).String())
		}
	case c.kinds.Is(card.ISO15693) && c.dialect.has(Vicinity):
		info, _ := c.readSystemInfo() // the command is optional for cards
		for i, identifier := range []Identifier{AFI, DSFID} {
			if value, told := info.identifiers[identifier]; told {
				facts.Add([]string{"afi", "dsfid"}[i], fmt.Sprintf("%02X", value))
			}
		}
		if info.blocks > 0 {
			facts.Add("memory", fmt.Sprintf("%d blocks of %d bytes", info.blocks, info.blockSize))
		}
	}
	return facts
}
