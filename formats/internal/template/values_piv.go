package template

import (
	"cmp"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// chuidValue makes a value from one part of the CHUID. Faults in the other parts do not matter to it.
func chuidValue(name string, part card.Origin, pick func(pacs.CHUID) (Value, error)) ValueKind {
	return ValueKind{Name: "piv." + name, Origin: part, get: func(src Source) (Value, error) {
		if err := src.Need(card.PartCHUID); err != nil {
			return Value{}, err
		}
		parts, err := pacs.ParseCHUIDParts(src.Card().CHUID)
		if err == nil && part == card.FromFASCN && parts.FASCNFault != nil {
			return Value{}, refusal.Wrap(refusal.BadContent, parts.FASCNFault, "use {piv.uuid}, or have the card reissued")
		}
		if err = cmp.Or(err, map[card.Origin]error{
			card.FromUUID: parts.UUIDFault, card.FromExpiry: parts.ExpiryFault,
		}[part]); err != nil {
			return Value{}, refusal.Wrap(refusal.BadContent, err, "tap again, or have the card reissued")
		}
		if part == card.FromFASCN && !parts.FASCN.Federal() {
			return Value{}, refusal.New(refusal.MissingValue,
				"the FASC-N is a placeholder that many cards share, as on PIV-I cards and tokens", "use {piv.uuid}")
		}
		return pick(parts.CHUID)
	}}
}

func (k ValueKind) asText() ValueKind {
	k.isText = true
	return k
}

func fascnDigits(name string, pick func(pacs.FASCN) string) ValueKind {
	return chuidValue(name, card.FromFASCN, func(c pacs.CHUID) (Value, error) {
		return Value{Text: pick(c.FASCN)}, nil
	}).asText()
}
