package formats

import (
	"errors"
	"fmt"
	"time"

	"utrust-agent/internal/card"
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
	{name: "format", isText: true, field: pacs.RoleNumber, get: func(t *evaluation) (datum, error) { return datum{text: t.decoded.format}, nil }},
	{name: "data", get: getData},
	{name: "ndef", isText: true, get: getNDEF},
	{name: "card", isText: true, get: func(t *evaluation) (datum, error) { return datum{text: string(t.Kinds.Narrowest())}, nil }},
	{name: "reader", isText: true, get: getReader},
	{name: "serial", isText: true, get: getSerial},
	{name: "time", isText: true, get: func(t *evaluation) (datum, error) { return datum{text: t.Time.Format(time.RFC3339)}, nil }},

	fascnDigits("agency", func(f pacs.FASCN) string { return f.Agency }),
	fascnDigits("system", func(f pacs.FASCN) string { return f.System }),
	fascnDigits("credential", func(f pacs.FASCN) string { return f.Credential }),
	fascnDigits("series", func(f pacs.FASCN) string { return f.Series }),
	fascnDigits("issue", func(f pacs.FASCN) string { return f.Issue }),
	fascnDigits("person", func(f pacs.FASCN) string { return f.Person }),
	fascnDigits("category", func(f pacs.FASCN) string { return f.Category }),
	fascnDigits("organization", func(f pacs.FASCN) string { return f.Organization }),
	fascnDigits("association", func(f pacs.FASCN) string { return f.Association }),
	{name: "piv.fascn", get: fromCHUID(true, func(c pacs.CHUID) (datum, error) { return bytesDatum(c.RawFASCN), nil })},
	{name: "piv.bits", get: fromCHUID(true, func(c pacs.CHUID) (datum, error) {
		bits, err := c.GSA75()
		return datum{bits: bits, print: printBinary}, err
	})},
	{name: "piv.uuid", get: fromCHUID(false, func(c pacs.CHUID) (datum, error) {
		return datum{bits: pacs.FromBytes(c.UUID), print: printUUID}, missing(c.UUID == nil, "the card has no UUID: use its FASC-N fields")
	})},
	{name: "piv.expiry", isText: true, get: fromCHUID(false, func(c pacs.CHUID) (datum, error) {
		return datum{text: c.Expiry}, missing(c.Expiry == "", "the card has no expiry date: use its FASC-N fields")
	})},
}

var valueNames = func() (names []string) {
	for _, kind := range valueKinds {
		names = append(names, kind.name)
	}
	return names
}()

func missing(absent bool, why string) error {
	if absent {
		return errors.New(why)
	}
	return nil
}

func (t *evaluation) refuseRandomUID() error {
	return missing(t.RandomUID() && !t.rule.spec.RandomUID,
		"the card has a random UID, new at each tap, as phones and Seos cards do: use another card, or set random_uid = true")
}

func getUID(t *evaluation) (datum, error) {
	uid, err := t.uid()
	if err != nil {
		return datum{}, err
	}
	return bytesDatum(uid), t.refuseRandomUID()
}

func getRaw(t *evaluation) (datum, error) {
	if err := t.need(card.PartUID); err != nil {
		return datum{}, err
	}
	if len(t.Raw) == 0 {
		return datum{}, errors.New("no bytes were read from the card: use {bits}, or give the card as TYPE:HEX")
	}
	return bytesDatum(t.Raw), t.refuseRandomUID()
}

func getBits(t *evaluation) (datum, error) {
	access, err := t.access()
	if err != nil {
		return datum{}, err
	}
	return datum{bits: access.bits, print: printBinary}, missing(access.bits == "", "the card gave no access-control bits: use {uid} or {number}")
}

func fieldValue(role pacs.Role, pick func(pacs.Fields) pacs.Number) valueKind {
	return valueKind{name: string(role), field: role, get: func(t *evaluation) (datum, error) {
		number := pick(t.decoded.fields)
		if number.Value == nil {
			return datum{}, fmt.Errorf("format %s has no %s field: take it out of the template, or name another format", t.decoded.format, role)
		}
		return numberDatum(number), nil
	}}
}

func getData(t *evaluation) (datum, error) {
	err := t.need(card.PartData)
	return bytesDatum(t.Data), err
}

func getNDEF(t *evaluation) (datum, error) {
	if err := t.need(card.PartNDEF); err != nil {
		return datum{}, err
	}
	return cardText(t.NDEF)
}

func getReader(t *evaluation) (datum, error) {
	return datum{text: t.Reader}, missing(t.Reader == "", "no reader is named: tap the card on one, or give `try` --reader")
}

func getSerial(t *evaluation) (datum, error) {
	if err := t.need(card.PartSerial); err != nil {
		return datum{}, err
	}
	return datum{text: t.Serial}, missing(t.Serial == "", "the reader's serial number is unknown: use {reader}, or give `try` --serial")
}

func fromCHUID(needsFASCN bool, pick func(pacs.CHUID) (datum, error)) func(*evaluation) (datum, error) {
	return func(t *evaluation) (datum, error) {
		if err := t.need(card.PartCHUID); err != nil {
			return datum{}, err
		}
		chuid, err := pacs.ParseCHUID(t.CHUID)
		if err != nil {
			return datum{}, fmt.Errorf("%w: tap again, or have the card reissued", err)
		}
		if needsFASCN && !chuid.FASCN.Federal() {
			return datum{}, errors.New("this is a PIV-I card, and its FASC-N does not identify it: use {piv.uuid}")
		}
		return pick(chuid)
	}
}

func fascnDigits(name string, pick func(pacs.FASCN) string) valueKind {
	return valueKind{name: "piv." + name, isText: true, get: fromCHUID(true, func(c pacs.CHUID) (datum, error) {
		return datum{text: pick(c.FASCN)}, nil
	})}
}
