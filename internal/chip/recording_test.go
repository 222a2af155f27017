package chip

import (
	"bytes"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/lf"
)

// transcript is a channel that knows only these commands, in this order, and their answers.
type transcript struct {
	t     *testing.T
	pairs [][2]string
}

func (r *transcript) Transmit(command []byte) ([]byte, error) {
	if len(r.pairs) == 0 || !bytes.Equal(command, testkit.Hex(r.pairs[0][0])) {
		r.t.Fatalf("sent % X, where the recording has %v", command, r.pairs)
	}
	answer := r.pairs[0][1]
	r.pairs = r.pairs[1:]
	return testkit.Hex(answer), nil
}

// The answer is the example in the uTrust 372x F's manual.
func TestAgainstARecording(t *testing.T) {
	channel := &transcript{t, [][2]string{{"FF CA 01 00 00", "46 41 43 20 32 37 00 34 30 30 33 37 00 43 53 4E 20 90 00"}}}
	badge := New(channel, Dialect{Commands: LFDecode}, testkit.Hex("3B 8F 80 01 80 4F 0C A0 00 00 03 06 40 00 00 00 00 00 00 28"))
	_, decoded, err := badge.ReadAccess()
	if err != nil || decoded == nil || *decoded != (lf.Decoded{Facility: "27", Number: "40037"}) {
		t.Errorf("got %v, %v", decoded, err)
	}
}
