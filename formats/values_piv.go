package formats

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

func fromCHUID(part chuidPart, pick func(pacs.CHUID) (datum, error)) func(*evaluation) (datum, error) {
	return func(e *evaluation) (datum, error) {
		if err := e.need(card.PartCHUID); err != nil {
			return datum{}, err
		}
		parts, err := pacs.ParseCHUIDParts(e.CHUID)
		if err == nil && part == partFASCN && parts.FASCNFault != nil {
			return datum{}, refusal.Wrap(refusal.BadContent, parts.FASCNFault, "use {piv.uuid}, or have the card reissued")
		}
		if err = cmp.Or(err, map[chuidPart]error{partUUID: parts.UUIDFault, partExpiry: parts.ExpiryFault}[part]); err != nil {
			return datum{}, refusal.Wrap(refusal.BadContent, err, "tap again, or have the card reissued")
		}
		if part == partFASCN && !parts.FASCN.Federal() {
			return datum{}, refusal.New(refusal.MissingValue, "the FASC-N is a placeholder that many cards share, as on PIV-I cards and tokens", "use {piv.uuid}")
		}
		return pick(parts.CHUID)
	}
}

func fascnDigits(name string, pick func(pacs.FASCN) string) valueKind {
	return valueKind{name: "piv." + name, isText: true, get: fromCHUID(partFASCN, func(c pacs.CHUID) (datum, error) {
		return datum{text: pick(c.FASCN)}, nil
	})}
}
