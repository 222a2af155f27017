package chip

import "utrust-agent/internal/refusal"

// ReadCHUID returns the object that names a PIV card and its holder.
func (c *Chip) ReadCHUID() ([]byte, error) {
	if err := c.selectApplication(0xA0, 0x00, 0x00, 0x03, 0x08, 0x00, 0x00, 0x10, 0x00); err != nil {
		return nil, explainStatus(err, refusal.BadContent, "the card has no PIV application", "tap a PIV or CAC card")
	}
	chuid, err := c.converse(0x00, 0xCB, 0x3F, 0xFF, 0x05, 0x5C, 0x03, 0x5F, 0xC1, 0x02, 0x00)
	return chuid, explainStatus(err, refusal.BadContent, "the card gave no CHUID", "have its issuer check it")
}
