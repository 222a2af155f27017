// Package card says what kind of card was tapped and holds what was read from it.
package card

import (
	"fmt"
	"regexp"
	"slices"

	"utrust-agent/internal/sys/suggest"
)

// Type is a card technology, under the name that rules and CARD arguments use.
type Type string

// ISO14443Part4 is a card that speaks APDUs and whose ATR does not tell type A from type B.
const (
	Unknown          Type = "unknown"
	ISO14443A        Type = "iso14443a"
	ISO14443B        Type = "iso14443b"
	FeliCa           Type = "felica"
	Topaz            Type = "topaz"
	ISO15693         Type = "iso15693"
	IClass           Type = "iclass"
	LF               Type = "lf"
	MifareClassic    Type = "mifare-classic"
	MifareUltralight Type = "mifare-ultralight"
	DESFire          Type = "desfire"
	ISO14443Part4    Type = "iso14443-4"
)

// TypeNames lists the types that users can name.
var TypeNames = []string{
	string(ISO14443A), string(ISO14443B), string(FeliCa), string(Topaz), string(ISO15693), string(IClass), string(LF),
	string(MifareClassic), string(MifareUltralight), string(DESFire), string(ISO14443Part4),
}

var widerTypes = map[Type][]Type{
	MifareClassic:    {ISO14443A},
	MifareUltralight: {ISO14443A},
	DESFire:          {ISO14443Part4, ISO14443A},
}

// ParseType reads a type's name in any case.
func ParseType(name string) (Type, error) {
	i, err := suggest.Choose("card type", name, TypeNames)
	if err != nil && lowFrequencyNames.MatchString(name) {
		return Unknown, fmt.Errorf(`unknown card type %.64q: 125 kHz badges, such as Prox, have the type "lf"`, name)
	}
	if err != nil {
		return Unknown, err
	}
	return Type(TypeNames[i]), nil
}

var lowFrequencyNames = regexp.MustCompile(`(?i)prox|125|indala|em4[12]|awid`)

// Kinds is every type that one card belongs to, narrowest first: desfire, iso14443-4, iso14443a.
type Kinds []Type

// KindsOf returns a type and the wider ones that it implies.
func KindsOf(t Type) Kinds { return slices.Concat(Kinds{t}, widerTypes[t]) }

// Is reports whether the card belongs to t.
func (k Kinds) Is(t Type) bool { return slices.Contains(k, t) }

// Narrowest returns the type that says most about the card.
func (k Kinds) Narrowest() Type {
	if len(k) == 0 {
		return Unknown
	}
	return k[0]
}

// UnmarshalText reads what ParseType does, and the unknown type that this package itself may write.
func (t *Type) UnmarshalText(text []byte) (err error) {
	*t = Type(text)
	if *t != Unknown {
		*t, err = ParseType(string(text))
	}
	return err
}
