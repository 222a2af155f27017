package formats

import (
	"fmt"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// valueKind is one row of the table of values that a template can name.
type valueKind struct {
	name   string
	isText bool
	// field is set for the values that depend on the format, and says which of its fields they print.
	field pacs.Role
	get   func(*evaluation) (datum, error)
}

var valueKinds = []valueKind{
	{name: "uid", get: getUID},
	{name: "idm", get: getUID},
	{name: "raw", get: getRaw},
	{name: "bits", get: getBits},
	fieldValue(pacs.RoleFacility, func(f pacs.Fields) pacs.Number { return f.Facility }),
	fieldValue(pacs.RoleNumber, func(f pacs.Fields) pacs.Number { return f.Number }),
	fieldValue(pacs.RoleIssue, func(f pacs.Fields) pacs.Number { return f.Issue }),
	fieldValue(pacs.RoleOEM, func(f pacs.Fields) pacs.Number { return f.OEM }),
	{name: "format", isText: true, field: pacs.RoleNumber, get: func(e *evaluation) (datum, error) { return datum{text: e.decoded.format}, nil }},
	{name: "data", get: getData},
	{name: "pkoc", get: getPKOC},
	{name: "ndef", isText: true, get: getNDEF},
	{name: "card", isText: true, get: func(e *evaluation) (datum, error) { return datum{text: string(e.Kinds.Narrowest())}, nil }},
	{name: "reader", isText: true, get: getReader},
	{name: "serial", isText: true, get: getSerial},
	{name: "time", isText: true, get: func(e *evaluation) (datum, error) { return datum{text: e.Time.Format(time.RFC3339)}, nil }},

	fascnDigits("agency", func(f pacs.FASCN) string { return f.Agency }),
	fascnDigits("system", func(f pacs.FASCN) string { return f.System }),
	fascnDigits("credential", func(f pacs.FASCN) string { return f.Credential }),
	fascnDigits("series", func(f pacs.FASCN) string { return f.Series }),
	fascnDigits("issue", func(f pacs.FASCN) string { return f.Issue }),
	fascnDigits("person", func(f pacs.FASCN) string { return f.Person }),
	fascnDigits("category", func(f pacs.FASCN) string { return f.Category }),
	fascnDigits("organization", func(f pacs.FASCN) string { return f.Organization }),
	fascnDigits("association", func(f pacs.FASCN) string { return f.Association }),
	{name: "piv.fascn", get: fromCHUID(partFASCN, func(c pacs.CHUID) (datum, error) { return bytesDatum(c.RawFASCN), nil })},
	{name: "piv.bits", get: fromCHUID(partFASCN, func(c pacs.CHUID) (datum, error) {
		bits, err := c.GSA75()
		if err != nil {
			return datum{}, refusal.Wrap(refusal.MissingValue, err, "use its FASC-N fields")
		}
		return datum{bits: bits, print: printBinary}, nil
	})},
	{name: "piv.uuid", get: fromCHUID(partUUID, func(c pacs.CHUID) (datum, error) {
		return datum{bits: pacs.FromBytes(c.UUID), print: printUUID}, missing(c.UUID == nil, "the card has no UUID", "use its FASC-N fields")
	})},
	{name: "piv.expiry", isText: true, get: fromCHUID(partExpiry, func(c pacs.CHUID) (datum, error) {
		return datum{text: c.Expiry}, missing(c.Expiry == "", "the card has no expiry date", "use its FASC-N fields")
	})},
}

var valueNames = func() (names []string) {
	for _, kind := range valueKinds {
		names = append(names, kind.name)
	}
	return names
}()

func missing(absent bool, detail, cure string) error {
	if absent {
		return refusal.New(refusal.MissingValue, detail, cure)
	}
	return nil
}

func (e *evaluation) refuseRandomUID() error {
	if e.RandomUID() && !e.rule.spec.RandomUID {
		return refusal.New(refusal.RandomUID, "the card has a random UID, new at each tap, as phones and Seos cards do",
			"use another card, or set random_uid = true")
	}
	return nil
}

func getUID(e *evaluation) (datum, error) {
	if revealed := e.revealedUID(); revealed != nil {
		return bytesDatum(revealed), nil
	}
	uid, err := e.uid()
	if err != nil {
		return datum{}, err
	}
	return bytesDatum(uid), e.refuseRandomUID()
}

func getRaw(e *evaluation) (datum, error) {
	if err := e.need(card.PartUID); err != nil {
		return datum{}, err
	}
	if len(e.Raw) == 0 {
		return datum{}, refusal.New(refusal.MissingValue, "no bytes were read from the card",
			"use {bits}, or give the card as TYPE:HEX")
	}
	return bytesDatum(e.Raw), e.refuseRandomUID()
}

func getBits(e *evaluation) (datum, error) {
	access, err := e.access()
	if err != nil {
		return datum{}, err
	}
	return datum{bits: access.bits, print: printBinary}, missing(access.bits == "", "the card gave no access-control bits", "use {uid} or {number}")
}

func fieldValue(role pacs.Role, pick func(pacs.Fields) pacs.Number) valueKind {
	return valueKind{name: string(role), field: role, get: func(e *evaluation) (datum, error) {
		number := pick(e.decoded.fields)
		if number.Value == nil {
			return datum{}, refusal.New(refusal.MissingValue, fmt.Sprintf("format %s has no %s field", e.decoded.format, role),
				"take it out of the template, or name another format")
		}
		return numberDatum(number), nil
	}}
}

func getData(e *evaluation) (datum, error) {
	if e.rule.spec.Read.IsFile() {
		file, err := e.file()
		if err != nil {
			return datum{}, err
		}
		return bytesDatum(file.Data), nil
	}
	err := e.need(card.PartData)
	return bytesDatum(e.Data), err
}

func getNDEF(e *evaluation) (datum, error) {
	if e.NDEF != "" {
		return cardText(e.NDEF)
	}
	if err := e.need(card.PartNDEF); err != nil {
		return datum{}, err
	}
	return cardText(e.NDEF)
}

func getReader(e *evaluation) (datum, error) {
	return datum{text: e.Reader}, missing(e.Reader == "", "no reader is named", "tap the card on one, or give `try` --reader")
}

func getSerial(e *evaluation) (datum, error) {
	if err := e.need(card.PartSerial); err != nil {
		return datum{}, err
	}
	return datum{text: e.Serial}, missing(e.Serial == "", "the reader's serial number is unknown", "use {reader}, or give `try` --serial")
}
