package sim

import (
	"bytes"
	"fmt"
	"slices"
)

// defaults are keyed by the escape's code, and its selector where it has one.
func (r *Reader) defaults() map[string][]byte {
	settings := map[string][]byte{
		"mask": {0xFF, 0x00}, "keyboard": {0}, "contact slot": {0}, "nfc": {0, 3, 0, 3},
		"01": {0}, "1900": {1}, "1901": {1}, "B2": {0}, "51": {0},
		"96": {1}, "99": {0}, "9C": {0}, "9D": {1}, "A7": {0}, "AC": {0}, "AD": {0}, "E9": {2},
		"04": {0x01, 0x0A, 0x07}, "0F": {0}, "1F": {3}, "85": {0}, "88": {0},
		"80": {0, 0, 0x01, 0x40}, "8100": {0, 0, 0, 0x2B}, "8101": {0, 0, 0x03, 0x5D}, "8200": {0, 0, 0, 0x0C},
		"8201": {0, 0, 0, 0x18}, "acs beep": {0xFF}, "acs behaviour": {0x7F},
	}
	if r.is5501 {
		settings["mask"] = []byte{0xFF, 0xFF, 0x00, 0x00}
	}
	if r.Quirks.FirstMask != nil {
		settings["mask"] = r.Quirks.FirstMask
	}
	if r.keyboard {
		settings["keyboard"] = []byte{1}
	}
	return settings
}

// escape returns the answer, and whether this model's manual allows the command on this slot.
func (r *Reader) escape(c []byte) (reply []byte, allowed bool) {
	switch {
	case len(c) == 0:
		return nil, false
	case r.acr1252:
		return r.acr1252Escape(c)
	case r.acr122:
		return r.acr122Command(c)
	case !r.uTrust:
		return nil, false
	case c[0] == 0xFF:
		return r.genericEscape(c)
	}
	reply, allowed = r.commonEscape(c)
	if allowed {
		return reply, true
	}
	if r.contact {
		return r.contactEscape(c)
	}
	return r.contactlessEscape(c)
}

// toggle is the shape of most settings: a value up to highest sets, and FF gets.
func (r *Reader) toggle(c []byte, highest byte, readable bool) ([]byte, bool) {
	key := fmt.Sprintf("%02X", c[0])
	switch {
	case len(c) == 2 && c[1] == 0xFF && readable:
		return r.settings[key], true
	case len(c) == 2 && c[1] <= highest:
		r.settings[key] = []byte{c[1]}
		return nil, true
	}
	return nil, false
}

func (r *Reader) commonEscape(c []byte) ([]byte, bool) {
	defer r.notePanel(r.panel())
	switch {
	case bytes.Equal(c, []byte{0x12}):
		return []byte{byte(r.Product), byte(r.Product >> 8)}, true
	case bytes.Equal(c, []byte{0x1E}):
		serial := make([]byte, 28)
		for i := range min(len(r.serial), 14) {
			serial[2*i+1] = r.serial[i]
		}
		return append([]byte{0x01, 0x00, 0x07, 0x03, 0x00, 0x00, 0x00, 0x00, 0x02, 0x1C}, serial...), true
	case c[0] == 0x19 && len(c) == 3 && c[1] <= 1 && c[2] <= 1:
		r.settings[fmt.Sprintf("19%02X", c[1])] = c[2:]
		return nil, true
	case c[0] == 0xB2:
		return r.toggle(c, 1, true)
	case c[0] == 0x51 && r.is5501:
		_, allowed := r.toggle(c, 1, true)
		return r.settings["51"], allowed
	case c[0] == 0x01 && r.contactTune && len(c) == 2 && c[1] != 3:
		return r.toggle(c, 4, false)
	case bytes.Equal(c, []byte{0x02}) && r.contactTune:
		return r.settings["01"], true
	}
	return nil, false
}

func (r *Reader) panel() Panel {
	on := func(key string) bool { return r.settings[key][0] == 1 }
	return Panel{HostLEDs: on("B2"), Red: on("B2") && on("1900"), Green: on("B2") && on("1901"), Buzzer: on("51")}
}

func (r *Reader) notePanel(before Panel) {
	if after := r.panel(); after != before {
		r.panels = keep(r.panels, after)
	}
}

func (r *Reader) contactlessEscape(c []byte) ([]byte, bool) {
	switch code := c[0]; {
	case code == 0x99, code == 0x9D, code == 0xA7, code == 0xAC, code == 0x9C && r.dual:
		return r.toggle(c, 1, true)
	case bytes.Equal(c, []byte{0x96, 0xFF}):
		return []byte{1 - r.settings["96"][0]}, true
	case code == 0x96:
		return r.toggle(c, 1, false)
	case bytes.Equal(c, []byte{0x94, 0xFF}):
		return r.settings["mask"], true
	case code == 0x95:
		return nil, r.setMask(c)
	case bytes.Equal(c, []byte{0xAD, 0x00}), len(c) == 3 && code == 0xAD && c[1] == 1 && c[2]&0x08 == 0:
		r.settings["AD"] = c[1:]
		return nil, true
	case bytes.Equal(c, []byte{0x9E}):
		return []byte{0x00}, true
	case bytes.Equal(c, []byte{0xE4}):
		return []byte{bit(r.collision)}, true
	case code == 0xE9 && r.peerToPeer && len(c) >= 2:
		return r.toggle(c[:2], 2, true)
	case (code == 0xEC || code == 0xED) && r.peerToPeer:
		return nil, len(c) == 2
	case len(c) == 1 && r.seen:
		return r.card.details(code)
	}
	return nil, false
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func (r *Reader) takesMask(size int) bool {
	if r.Quirks.MaskSizes != nil {
		return slices.Contains(r.Quirks.MaskSizes, size)
	}
	return size != 3 && size <= len(r.settings["mask"])
}

func (r *Reader) setMask(c []byte) bool {
	mask := make([]byte, len(r.settings["mask"]))
	switch {
	case len(c) == 2 && c[1] <= 2:
		mask[0] = c[1] + 1
	case len(c) > 2 && c[1] == 0xFF && r.takesMask(len(c)-2):
		if r.Quirks.KeepsHighMask {
			copy(mask, r.settings["mask"])
		}
		copy(mask, c[2:])
	default:
		return false
	}
	for i := len(mask) / 2; i < len(mask); i++ {
		if reserved := ^r.defaults()["mask"][i]; mask[i]&reserved != 0 {
			return false
		}
	}
	r.settings["mask"] = mask
	if r.seen && !r.finds(r.card) {
		r.violate(c)
	}
	return true
}

func (r *Reader) contactEscape(c []byte) ([]byte, bool) {
	switch code := c[0]; {
	case code == 0x04 && r.dual:
		return r.activation(c[1:])
	case code >= 0x05 && code <= 0x07 && r.dual:
		return nil, len(c) == 1
	case !r.contactTune:
		return nil, false
	case code == 0x0F, code == 0x88:
		return r.toggle(c, 1, false)
	case code == 0x1F:
		return r.toggle(c, 4, true)
	case code == 0x85 && len(c) == 3 && c[1] == 1:
		r.settings["85"] = c[2:]
		return nil, true
	case code == 0x85 && len(c) == 2 && c[1] != 1:
		return r.settings["85"], true
	case code == 0x80 && len(c) >= 2:
		return r.timing("80", c[1], c[2:])
	case (code == 0x81 || code == 0x82) && len(c) >= 3 && c[2] <= 1:
		return r.timing(fmt.Sprintf("%02X%02X", code, c[2]), c[1], c[3:])
	}
	return nil, false
}

func (r *Reader) timing(key string, action byte, value []byte) ([]byte, bool) {
	if action == 1 && len(value) == 4 {
		r.settings[key] = value
		return value, true
	}
	return r.settings[key], action == 0 && len(value) == 0
}

func (r *Reader) activation(c []byte) ([]byte, bool) {
	all := r.settings["04"]
	switch {
	case len(c) == 1 && c[0] <= 1:
		all[0] = c[0]
	case len(c) == 2 && (c[0] == 8 || (c[0] == 9 && c[1] <= 7)):
		all[c[0]-7] = c[1]
	case len(c) == 1 && c[0] == 0xFE:
		return all, true
	default:
		return all[:1], len(c) == 1 && c[0] == 0xFF
	}
	return nil, true
}

func (r *Reader) genericEscape(c []byte) ([]byte, bool) {
	if len(c) < 6 || !bytes.Equal(c[:4], []byte{0xFF, 0x70, 0x04, 0xE6}) || c[4] == 0 || len(c) < 5+int(c[4]) ||
		len(c) > 6+int(c[4]) {
		return nil, false
	}
	reply, allowed := r.vendorCommand(c[5 : 5+c[4]])
	if allowed && reply == nil {
		return notSupported, true
	}
	return success(reply), allowed
}

func (r *Reader) vendorCommand(body []byte) ([]byte, bool) {
	is := func(length int, start ...byte) bool { return len(body) == length && bytes.HasPrefix(body, start) }
	switch {
	case r.is5501 && is(4, 0x11) && body[1] <= 1 && body[2] <= 1:
		if !r.keyboard {
			return nil, true
		}
		if body[1] == 1 {
			r.settings["keyboard"] = body[2:3]
		}
		return r.settings["keyboard"], true
	case r.is372x && (is(2, 0x11, 0x00) || (is(3, 0x11, 0x01) && body[2] <= 1)):
		if len(body) == 3 {
			r.settings["keyboard"] = []byte{1 - body[2]}
		}
		return []byte{1 - r.settings["keyboard"][0], bit(!r.keyboard), 1, 0, 0}, true
	case r.contactTune && (is(2, 0x05, 0x00) || (is(3, 0x05, 0x01) && body[2] <= 1)):
		if len(body) == 3 {
			r.settings["contact slot"] = body[2:]
		}
		return r.settings["contact slot"], true
	case r.peerToPeer && (is(3, 0x04, 0x01) || is(4, 0x04, 0x01)) && body[2] <= 3:
		copy(r.settings["nfc"][body[2]:], body[3:])
		return r.settings["nfc"][body[2]:][:1], true
	}
	return []byte{0}, r.peerToPeer && is(1, 0x06)
}

func (r *Reader) acr1252Escape(c []byte) ([]byte, bool) {
	if bytes.Equal(c, unhex("E0 00 00 18 00")) {
		return append(unhex("E1 00 00 00 08"), "ACR1252U"...), true
	}
	if len(c) == 6 && bytes.HasPrefix(c, unhex("E0 00 00 21 01")) {
		r.settings["acs behaviour"] = c[5:]
		c = unhex("E0 00 00 21 00")
	}
	if bytes.Equal(c, unhex("E0 00 00 21 00")) {
		return append(unhex("E1 00 00 00 01"), r.settings["acs behaviour"]...), true
	}
	if len(c) != 6 || !bytes.HasPrefix(c, []byte{0xE0, 0x00, 0x00}) || c[4] != 1 || (c[3] != 0x28 && c[3] != 0x29) {
		return nil, false
	}
	return []byte{0xE1, 0x00, 0x00, 0x00, 0x01, c[5]}, true
}

func (r *Reader) acr122Command(c []byte) ([]byte, bool) {
	switch fmt.Sprintf("% X", c) {
	case "FF 00 48 00 00":
		return []byte("ACR122U216"), true
	case "FF 00 52 00 00", "FF 00 52 FF 00":
		r.settings["acs beep"] = c[3:4]
		return []byte{0x90, c[3]}, true
	}
	if len(c) != 9 || !bytes.HasPrefix(c, []byte{0xFF, 0x00, 0x40}) || c[4] != 4 || c[8] > 3 {
		return nil, false
	}
	return []byte{0x90, 0x02}, true
}
