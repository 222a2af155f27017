package reader

import (
	"fmt"
	"testing"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestFromName(t *testing.T) {
	for name, want := range map[string]string{
		"Identiv uTrust 3700 F CL Reader [uTrust 3700 F CL Reader] (55021700000001) 00 00":                          "uTrust 3700 F, contactless, 55021700000001",
		"Identiv Identiv uTrust 4701 F Dual Interface Reader [uTrust 4701 F Contact Reader] (55041900000002) 00 00": "uTrust 4701 F, contact, 55041900000002",
		"Identiv Identiv uTrust 4701 F Dual Interface Reader [uTrust 4701 F CL Reader] (55041900000002) 01 00":      "uTrust 4701 F, contactless, 55041900000002",
		"Identiv Identiv uTrust 4711 F CL + SAM Reader [uTrust 4711 F SAM Reader] 00 00":                            "uTrust 4711 F, SAM, ",
		"Identiv Identiv uTrust 4711 F CL + SAM Reader [uTrust 4711 F CL Reader] 01 00":                             "uTrust 4711 F, contactless, ",
		"Identiv Identiv uTrust 4711 F CL + SAM Reader 01 00":                                                       "uTrust 4711 F, unknown, ",
		"Identiv CLOUD 3700 F Contactless Reader 0":                                                                 "uTrust 3700 F, contactless, ",
		"Identiv CLOUD 4701 F Contact Reader 0":                                                                     "uTrust 4701 F, contact, ",
		"Identiv uTrust 3720 Contactless Reader(1)":                                                                 "uTrust 3720 F, contactless, ",
		"Identiv uTrust 4701 F Dual Interface Reader(1)":                                                            "uTrust 4701 F, unknown, ",
		"Identiv uTrust 4701 F Dual Interface Reader(2)":                                                            "uTrust 4701 F, unknown, ",
		"Identiv uTrust 4711 F CL + SAM Reader(1)":                                                                  "uTrust 4711 F, SAM, ",
		"Identiv uTrust 5501 R Smart Card Reader 0":                                                                 "uTrust 5501 F, contact, ",
		"Identiv uTrust 5501 SAM Reader 0":                                                                          "uTrust 5501 F, SAM, ",
		"Identiv uTrust 3500 F 0":                                                                                   "uTrust 3500 F, contactless, ",
		"Hirsch uTrust 3502 F 0":                                                                                    "uTrust 3502 F, contactless, ",
		"Identiv uTrust 3523 F ECP 0":                                                                               "uTrust 3523 F, contactless, ",
		"Identiv uTrust 4511 F CL Reader 0":                                                                         "uTrust 4511 F, contactless, ",
		"Identiv uTrust 9900 F CL Reader (37205501) 00 00":                                                          "uTrust (unknown model), contactless, 37205501",
		"ACS ACR1252 Dual Reader [ACR1252 Dual Reader SAM] 01 00":                                                   "ACS ACR1252U, SAM, ",
		"SCM Microsystems Inc. SCL011 Contactless Reader 00 00":                                                     "SCL011, contactless, ",
		"SCM Micro SCL3711-NFC&RW 00 00":                                                                            "SCL3711, contactless, ",
		"ACS ACR1552 1S CL Reader [ACR1552 1S CL Reader SAM] 01 00":                                                 "ACS ACR1552U, SAM, ",
		"ACS ACR1552 1S CL Reader [ACR1552 1S CL Reader PICC] 00 00":                                                "ACS ACR1552U, contactless, ",
		"ACS ACR1552 1S CL Reader SAM 0":                                                                            "ACS ACR1552U, SAM, ",
		"ACS ACR1281 1S CL Reader ICC 00 01":                                                                        "other PC/SC reader, contact, ",
		"Identiv uTrust 4711 F CL + SAM 0":                                                                          "uTrust 4711 F, unknown, ",
		"ACS ACR1222 Dual Reader 00 00":                                                                             "other PC/SC reader, unknown, ",
		"HID Global OMNIKEY 5022 Smart Card Reader 0":                                                               "OMNIKEY 5022, contactless, ",
		"HID Global OMNIKEY 5422 Smartcard Reader [OMNIKEY 5422CL Smartcard Reader] 00 00":                          "OMNIKEY 5422, contactless, ",
		"HID Global OMNIKEY 5422 Smartcard Reader [OMNIKEY 5422 Smartcard Reader] 01 00":                            "other PC/SC reader, unknown, ",
		"HID OMNIKEY 5427 CK 00 00":                                                                                 "OMNIKEY 5427, contactless, ",
		"ACS ACR122 0":                                                                                              "ACS ACR122U, contactless, ",
		"Yubico YubiKey OTP+FIDO+CCID 00 00":                                                                        "other PC/SC reader, unknown, ",
	} {
		if id := FromName(name); fmt.Sprintf("%s, %s, %s", id.Model.Name, id.Slot, id.Serial) != want {
			t.Errorf("%s: %s, %s, %s; want %s", name, id.Model.Name, id.Slot, id.Serial, want)
		}
	}
}

func TestProbe(t *testing.T) {
	for _, test := range []struct {
		stack   pcsc.Stack
		model   sim.Model
		blocked bool
		want    string
	}{
		{pcsc.PCSCLite, sim.UTrust5501.Named("Desk CL"), true, "uTrust 5501 F false  "},
		{pcsc.PCSCLite, sim.UTrust3700.Named("Identiv uTrust 3500 F"), false, "uTrust 3500 F true 1.00 5512"},
		{pcsc.WinSCard, sim.UTrust3721.Named("Identiv uTrust Contactless Reader 0"), false, "uTrust 3721 F true 1.00 5512"},
		{pcsc.WinSCard, sim.UTrust5501, true, "uTrust 5501 F false  "},
		{pcsc.MacOS, sim.UTrust3720, true, "uTrust 3720 F false  "},
		{pcsc.MacOS, sim.UTrust3720, false, "uTrust 3720 F true 1.00 5512"},
		{pcsc.PCSCLite, sim.Generic, false, "other PC/SC reader false  "},
	} {
		device := sim.NewReader(test.model, "5512")
		system := sim.NewSystem(test.stack, device)
		if test.blocked {
			system.BlockEscapes()
		}
		link := reach(t, system, device)
		if got := fmt.Sprintf("%s %v %s %s", link.Model.Name, link.Escapes, link.Firmware, link.Serial); got != test.want {
			t.Errorf("%s on %s: %q, want %q", test.model.Name, test.stack, got, test.want)
		}
	}
}

func reach(t *testing.T, system *sim.System, device *sim.Reader) *Link {
	t.Helper()
	readers, err := NewClient(system)
	testkit.Must(t, err)
	link, err := readers.ConnectReader(FromName(device.Name))
	testkit.Must(t, err)
	device.TakeHistory()
	t.Cleanup(func() {
		if violations := device.Violations(); violations != nil {
			t.Errorf("%s was sent what its manual does not allow: %v", device.Name, violations)
		}
	})
	return link
}

func wantHistory(t *testing.T, device *sim.Reader, want string) {
	t.Helper()
	if got := fmt.Sprint(device.TakeHistory()); got != "["+want+"]" {
		t.Errorf("sent %s\nwant [%s]", got, want)
	}
}
