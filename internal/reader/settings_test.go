package reader

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func linkTo(t *testing.T, device *sim.Reader) *Link {
	t.Helper()
	return reach(t, sim.NewSystem(pcsc.PCSCLite, device), device)
}

func samSlot() *sim.Reader {
	return sim.NewContactSlot(sim.UTrust5501.Named("Identiv uTrust 5501 SAM Reader 00 00"), "")
}

func TestSettingsSendTheManualsBytes(t *testing.T) {
	slots := map[string]func() *sim.Reader{"sam": samSlot}
	for name, model := range map[string]sim.Model{"5501": sim.UTrust5501, "3721": sim.UTrust3721, "4701": sim.UTrust4701} {
		slots[name] = func() *sim.Reader { return sim.NewReader(model, "") }
	}
	for change, want := range map[string]string{
		"5501 poll iso14443a,felica,lf-fsk": "95 FF 61 08 escape", "4701 poll mifare-classic,iclass,lf": "95 FF 11 escape",
		"5501 polling off": "AC 01", "5501 rf_field off": "96 00", "5501 rf_with_contact_card on": "9C 01",
		"5501 pps off":      "99 01",
		"5501 baud_848 off": "9D 00", "5501 baud_rates 106,424": "AD 01 22", "5501 baud_rates auto": "AD 00",
		"5501 retries false":    "A7 01",
		"5501 own_keyboard off": "FF 70 04 E6 04 11 01 00 00", "3721 own_keyboard off": "FF 70 04 E6 03 11 01 01 00",
		"4701 nfc_lri 2": "FF 70 04 E6 04 04 01 01 02 00", "4701 contact_slot off": "FF 70 04 E6 03 05 01 01 00",
		"5501 led_firmware off": "B2 01", "5501 LED-green ON": "19 01 01", "5501 led_red off": "19 00 00",
		"5501 buzzer on": "51 01",
		"sam mode emv":   "01 01", "sam power_up_order 1.8V": "04 00", "sam reset_delay 20": "04 08 14",
		"sam voltage_classes ab": "04 09 03",
		"sam contact_pps off":    "0F 01", "sam clock 8MHz": "1F 01", "sam atr_validation off": "88 01",
		"sam memory_card_delay 5": "85 01 05",
		"sam etu 372":             "80 01 00 00 01 74", "sam cwt 1": "81 01 00 00 00 00 01",
		"sam bwt 2": "81 01 01 00 00 00 02",
		"sam cgt 3": "82 01 00 00 00 00 03", "sam bgt 4": "82 01 01 00 00 00 04",
	} {
		words := strings.Fields(change)
		device := slots[words[0]]()
		link := linkTo(t, device)
		setting, err := link.Setting(words[1])
		testkit.Must(t, errors.Join(err, setting.Set(link, words[2])))
		testkit.WantText(t, fmt.Sprint(device.TakeHistory()), "escape "+want)
	}
}

func TestManualsGetExamples(t *testing.T) {
	device := samSlot()
	link := linkTo(t, device)
	for name, want := range map[string][2]string{
		"reset_delay": {"04 FE", "10"}, "voltage_classes": {"04 FE", "abc"}, "clock": {"1F FF", "4.8mhz"},
		"memory_card_delay": {"85 00", "0"}, "etu": {"80 00", "320"}, "bwt": {"81 00 01", "861"}, "bgt": {"82 00 01", "24"},
	} {
		setting, err := link.Setting(name)
		testkit.Must(t, err)
		if got, err := setting.Get(link); got != want[1] {
			t.Errorf("%s: %s, %v; want %s", name, got, err, want[1])
		}
		wantHistory(t, device, "escape "+want[0])
	}
}

func TestEachModelIsAskedOnlyWhatItHas(t *testing.T) {
	for _, model := range []sim.Model{
		sim.UTrust3700, sim.UTrust3720, sim.UTrust3721, sim.UTrust4501, sim.UTrust4701, sim.UTrust5501,
	} {
		contact := model.Named(strings.NewReplacer("CL", "Contact", "Contactless", "Contact").Replace(model.Name))
		for _, device := range []*sim.Reader{sim.NewReader(model, ""), sim.NewContactSlot(contact, "")} {
			link := linkTo(t, device)
			for _, setting := range link.Settings() {
				if _, err := setting.Get(link); err != nil && setting.Readable() {
					t.Errorf("%s, %s: %v", device.Name, setting.Name, err)
				}
			}
		}
	}
	_, err := FromName(sim.UTrust3700.Name).Setting("buzzer")
	testkit.WantError(t, err, "has no setting buzzer")
}

func TestEscapesGoThroughACardWhenBlocked(t *testing.T) {
	device := sim.NewReader(sim.UTrust5501, "")
	system := sim.NewSystem(pcsc.PCSCLite, device)
	system.BlockEscapes()
	_, err := reach(t, system, device).Escape(0x12)
	testkit.WantError(t, err, "ifdDriverOptions")

	device.Insert(sim.Classic("1AE3B339"))
	link := reach(t, system, device)
	testkit.Must(t, errors.Join(link.sendEscape(0x12), link.sendEscape(0x01, 0x01)))
	wantHistory(t, device, "FF CC 00 00 01 12 FF CC 00 00 02 01 01")
}
