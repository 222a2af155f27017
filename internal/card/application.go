package card

import (
	"bytes"
	"errors"
	"strings"
)

// Application is an application identifier (AID): a DESFire's three bytes, most significant first, or any other card's
// ISO 7816 name.
type Application Hex

// The applications that have a name of their own.
var (
	IdentivTSApplication = Application{0xFF, 0x54, 0x53}
	AN10957Application   = Application{0xF5, 0x32, 0xF0}
	PKOCApplication      = Application{0xA0, 0x00, 0x00, 0x08, 0x98, 0x00, 0x00, 0x01}
	PIVApplication       = Application{0xA0, 0x00, 0x00, 0x03, 0x08, 0x00, 0x00, 0x10, 0x00}
)

// NamedApplications has them by that name.
var NamedApplications = map[string]Application{
	string(IdentivTS): IdentivTSApplication, string(AN10957): AN10957Application, "pkoc": PKOCApplication,
	"piv": PIVApplication,
}

// IsDESFires reports whether it is selected by a DESFire's own command.
func (a Application) IsDESFires() bool { return len(a) == 3 }

// String returns its name, or else its bytes.
func (a Application) String() string {
	for name, named := range NamedApplications {
		if bytes.Equal(a, named) {
			return name
		}
	}
	return Hex(a).String()
}

// UnmarshalText reads a name in any case, or bytes.
func (a *Application) UnmarshalText(text []byte) error {
	if named, known := NamedApplications[strings.ToLower(strings.TrimSpace(string(text)))]; known {
		*a = named
		return nil
	}
	id, err := ParseHex(string(text))
	if err != nil || (len(id) != 3 && (len(id) < 5 || len(id) > 16)) {
		return errors.New(`this is no application: give a DESFire's six hex digits, as in "F51230", or one of identiv-ts, ` +
			`an10957, pkoc and piv`)
	}
	*a = Application(id)
	return nil
}
