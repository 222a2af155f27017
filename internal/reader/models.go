package reader

import (
	"slices"

	"utrust-agent/internal/card/chip"
)

// Feature is a set of groups of escapes that a model has.
type Feature uint32

// The groups follow the chapters of the vendor's manuals.
const (
	// Common is what every uTrust has: LEDs, polling and RF settings.
	Common Feature = 1 << iota
	Buzzer
	Keyboard372x
	Keyboard5501
	// DualInterface is the power-up sequence and the RF field's behaviour beside a contact card.
	DualInterface
	ContactTuning
	PeerToPeer
	ACR122Signals
	ACR1252Signals
	// ContactlessOnly is for other makers' models whose name stands for a contactless slot.
	ContactlessOnly
)

// Model is a kind of reader.
type Model struct {
	Name     string
	Features Feature
	Commands chip.Commands
	// marker is the word of a PC/SC name that gives the model away.
	marker     string
	productIDs []uint16
}

// Has reports whether the model has every one of the given features.
func (m *Model) Has(features Feature) bool { return m.Features&features == features }

// Dialect says which card commands the model has.
func (m *Model) Dialect() chip.Dialect { return chip.Dialect{Model: m.Name, Commands: m.Commands} }

// VendorID is the USB vendor of uTrust readers.
const VendorID = 0x04E6

const (
	commands372x = chip.UTrust | chip.LFDecode | chip.Vicinity | chip.MydMove
	commands5501 = chip.UTrust | chip.IClassPACS | chip.LFDecode | chip.SecureKeys

	family45xx = Common | DualInterface | PeerToPeer
	family47xx = family45xx | ContactTuning
)

// Where two models share a product id, it means the first.
var uTrustModels = []*Model{
	{"uTrust 3700 F", Common, chip.UTrust, "3700", []uint16{0x5790, 0x5791}},
	{"uTrust 3500 F", Common, chip.UTrust, "3500", []uint16{0x5790, 0x5791}},
	{"uTrust 3502 F", Common, chip.UTrust, "3502", nil},
	{"uTrust 3523 F", Common, chip.UTrust, "3523", nil},
	{"uTrust 3720 F", Common, commands372x, "3720", []uint16{0x5612}},
	{"uTrust 3721 F", Common | Keyboard372x, commands372x, "3721", []uint16{0x5613}},
	{"uTrust 4501 F", family45xx, chip.UTrust, "4501", nil},
	{"uTrust 4511 F", family45xx, chip.UTrust, "4511", nil},
	{"uTrust 4701 F", family47xx, chip.UTrust, "4701", []uint16{0x5724, 0x5726}},
	{"uTrust 4711 F", family47xx, chip.UTrust, "4711", []uint16{0x5725}},
	{"CLOUD 4700 F", Common | DualInterface, chip.UTrust, "4700", []uint16{0x5720}},
	{"CLOUD 4710 F", Common | DualInterface, chip.UTrust, "4710", []uint16{0x5721}},
	{
		"uTrust 5501 F", Common | Buzzer | Keyboard5501 | DualInterface | ContactTuning, commands5501,
		"5501", []uint16{0x5610, 0x5611, 0x5614},
	},
}

var otherModels = []*Model{
	{Name: "ACS ACR122U", Features: ACR122Signals | ContactlessOnly, marker: "acr122"},
	{Name: "ACS ACR1252U", Features: ACR1252Signals, marker: "acr1252"},
	{Name: "ACS ACR1552U", Features: ACR1252Signals, marker: "acr1552"},
	{Name: "SCL010", Commands: chip.KeysByType, marker: "scl010"},
	{Name: "SCL011", Commands: chip.KeysByType, marker: "scl011"},
	{Name: "SCL3711", Commands: chip.KeysByType, marker: "scl3711"},
	{Name: "SDI010", Commands: chip.KeysByType, marker: "sdi010"},
	{Name: "OMNIKEY 5022", Features: ContactlessOnly, marker: "omnikey 5022"},
	{Name: "OMNIKEY 5422", Features: ContactlessOnly, marker: "omnikey 5422cl"},
	{Name: "OMNIKEY 5127", Features: ContactlessOnly, Commands: chip.OmnikeyPACS, marker: "omnikey 5127"},
	{Name: "OMNIKEY 5427", Features: ContactlessOnly, Commands: chip.OmnikeyPACS, marker: "omnikey 5427"},
}

var (
	unknownUTrust = &Model{Name: "uTrust (unknown model)", Features: Common, Commands: chip.UTrust}
	otherReader   = &Model{Name: "other PC/SC reader"}
)

// ModelOfProduct returns the uTrust that has a USB product id, or nil.
func ModelOfProduct(id uint16) *Model {
	for _, model := range uTrustModels {
		if slices.Contains(model.productIDs, id) {
			return model
		}
	}
	return nil
}
