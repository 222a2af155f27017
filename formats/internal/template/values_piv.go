package template

import (
	"cmp"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// chuidPart is the part of a CHUID that a value is made from. Faults in the others do not matter to it.
type chuidPart int

const (
	partFASCN chuidPart = iota
	partUUID
	partExpiry
)

func fromCHUID(part chuidPart, pick func(pacs.CHUID) (Value, error)) func(Source) (Value, error) {
	return func(src Source) (Value, error) {
		if err := src.Need(card.PartCHUID); err != nil {
			return Value{}, err
		}
		parts, err := pacs.ParseCHUIDParts(src.Card().CHUID)
		if err == nil && part == partFASCN && parts.FASCNFault != nil {
			return Value{}, refusal.Wrap(refusal.BadContent, parts.FASCNFault, "use {piv.uuid}, or have the card reissued")
		}
		if err = cmp.Or(err, map[chuidPart]error{
			partUUID: parts.UUIDFault, partExpiry: parts.ExpiryFault,
		}[part]); err != nil {
			return Value{}, refusal.Wrap(refusal.BadContent, err, "tap again, or have the card reissued")
		}
		if part == partFASCN && !parts.FASCN.Federal() {
			return Value{}, refusal.New(refusal.MissingValue,
				"the FASC-N is a placeholder that many cards share, as on PIV-I cards and tokens", "use {piv.uuid}")
		}
		return pick(parts.CHUID)
	}
}

func fascnDigits(name string, pick func(pacs.FASCN) string) ValueKind {
	return ValueKind{Name: "piv." + name, isText: true, get: fromCHUID(partFASCN, func(c pacs.CHUID) (Value, error) {
		return Value{Text: pick(c.FASCN)}, nil
	})}
}
