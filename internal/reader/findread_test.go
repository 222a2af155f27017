package reader

import (
	"bytes"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func desfireWithFile(uid string) *sim.Card {
	return sim.SecureDESFire(uid, sim.Applet{
		ID: "3012F5", AES: true, Keys: [][]byte{make([]byte, 16)},
		Files: map[byte]sim.DataFile{5: {Mode: sim.ModeFull, Content: []byte("700123")}},
	})
}

func fileRead(key []byte) card.Memory {
	return card.Memory{Application: card.Application{0xF5, 0x12, 0x30}, File: new(5), Key: key}
}

func TestARejectedKeyIsTriedOnceWithEachCipher(t *testing.T) {
	onWindowsBench(t, func(t *testing.T, _ *sim.System, device *sim.Reader, readers *Client) {
		device.Insert(desfireWithFile("04AD717A836480"))
		_, _, err := readers.ReadFile(t.Context(), device.Name, fileRead(bytes.Repeat([]byte{0xA0}, 16)))
		testkit.WantError(t, err, "rejects key")
		tries := 0
		for _, exchange := range device.TakeHistory() {
			if bytes.HasPrefix(exchange.Command, testkit.Hex("90 AA")) { // AuthenticateAES
				tries++
			}
		}
		if tries != 1 {
			t.Errorf("AES was tried %d times", tries)
		}
	})
}

func TestAFileIsRefusedIfAnotherCardCameMeanwhile(t *testing.T) {
	onWindowsBench(t, func(t *testing.T, _ *sim.System, device *sim.Reader, readers *Client) {
		device.Insert(desfireWithFile("04AD717A836480"))
		hasRead := false
		device.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if hasRead && bytes.HasPrefix(e.Command, testkit.Hex("FF CA")) { // GET UID
				return testkit.Hex("04112233445566 9000"), nil
			}
			hasRead = hasRead || bytes.HasPrefix(e.Command, testkit.Hex("90 BD")) // ReadData
			return answer()
		})
		_, _, err := readers.ReadFile(t.Context(), device.Name, fileRead(make([]byte, 16)))
		testkit.WantError(t, err, "another card took its place")
	})
}
