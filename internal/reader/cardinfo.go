package reader

import (
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/card"
)

// Fact is one named finding about a card or a reader.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type facts []Fact

func (f *facts) add(name, value string) {
	if value != "" {
		*f = append(*f, Fact{name, value})
	}
}

// addHex records the part of an answer from an offset on. A command that the card does not know adds nothing.
func (f *facts) addHex(name string, from int) func([]byte, error) {
	return func(reply []byte, err error) {
		if err == nil && len(reply) > from {
			f.add(name, card.Hex(reply[from:]).String())
		}
	}
}

// Describe returns all that the reader can tell of the card without a key.
func (t *Encounter) Describe() ([]Fact, error) {
	if err := t.Open(); err != nil {
		return nil, explain("the UID", err)
	}
	c := &t.Credential
	var f facts
	var kinds []string
	for _, kind := range c.Kinds {
		kinds = append(kinds, string(kind))
	}
	f.add("type", strings.Join(kinds, ", "))
	f.add("atr", card.Hex(t.atr).String())
	f.addHex("uid", 0)(c.UID())
	if err := t.Read(card.Need{Part: card.PartPACS}); err != nil {
		f.add("pacs_error", err.Error())
	}
	f.add("bits", string(c.Bits))
	if c.Decoded != nil {
		f.add("reader_facility", c.Decoded.Facility)
		f.add("reader_number", c.Decoded.Number)
	}
	if t.Model.Has(Common) {
		t.describeRadio(&f)
		t.describeChip(&f)
	}
	if t.Read(card.Need{Part: card.PartNDEF}) == nil {
		f.add("ndef", c.NDEF)
	}
	f.add("card", strings.Join(c.Arguments(), " "))
	return f, t.Confirm()
}

func (t *Encounter) describeRadio(f *facts) {
	kinds := t.Credential.Kinds
	if !kinds.Is(card.ISO14443A) && !kinds.Is(card.ISO14443B) {
		return
	}
	if info, err := t.ask(3, 0x11); err == nil {
		f.add("card_rates", fmt.Sprintf("%02X", info[1]))
	}
	if details, err := t.Escape(0xDA); err == nil && len(details) >= 21 && kinds.Is(card.ISO14443A) {
		f.add("sak", fmt.Sprintf("%02X", details[19]))
	}
	if kinds.Is(card.ISO14443Part4) {
		f.addHex("ats_or_atqb", 0)(t.Escape(0x93))
	}
	if rate, err := readBaudRate(t.Link); err == nil {
		f.add("baud_rate", rate)
	}
}

func (t *Encounter) describeChip(f *facts) {
	switch kinds := t.Credential.Kinds; {
	case kinds.Is(card.FeliCa):
		f.addHex("pmm", 8)(t.send(command(0x40, 0, 0, 0xFF, 0xFF, 0x00, 0x00)...))
		f.addHex("system_codes", 9)(t.send(0xFF, 0x4A, 0x00, 0x00, 0x00))
		f.addHex("mode", 8)(t.send(0xFF, 0x44, 0x00, 0x00, 0x00))
		f.addHex("service_000B_version", 9)(t.send(command(0x42, 1, 0, 0x0B, 0x00)...))
	case kinds.Is(card.Topaz):
		if id, err := t.fetch(6, 0xFF, 0x50, 0x00, 0x00, 0x00); err == nil {
			f.addHex("header_rom", 0)(slices.Clip(id[:2]), nil)
		}
	case kinds.Is(card.ISO15693) && t.Model.Has(Vicinity):
		info, _ := t.readSystemInfo() // the command is optional for cards
		for i, identifier := range []Identifier{AFI, DSFID} {
			if value, told := info.identifiers[identifier]; told {
				f.add([]string{"afi", "dsfid"}[i], fmt.Sprintf("%02X", value))
			}
		}
		if info.blocks > 0 {
			f.add("memory", fmt.Sprintf("%d blocks of %d bytes", info.blocks, info.blockSize))
		}
	}
}
