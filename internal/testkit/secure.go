package testkit

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
)

// SecureVector is a recording or a published example of a card that authenticates. Which fields it has depends on its
// kind. Bytes are hex.
type SecureVector struct {
	ID, Kind, Key, Auth, TI, UID, Data, MAC, CRC16, Cipher, Input, Derived, Signature string
	File, Bits, CHUID, Certificate, Card, Message                                     string

	KeyNumber  int         `json:"key_no"`
	HostNonce  string      `json:"rnd_a"`
	SessionKey string      `json:"session_key"`
	EncKey     string      `json:"enc_key"`
	MACKey     string      `json:"mac_key"`
	CRC32      string      `json:"crc32_with_status"`
	Site       string      `json:"site_bcd"`
	Number     string      `json:"credential_bcd"`
	Nonce      string      `json:"transaction_id"`
	ReaderID   string      `json:"reader_id"`
	TestKey    string      `json:"test_key"`
	AuthAPDUs  [][2]string `json:"auth_apdus"`

	Counter    uint16
	Faults     []string
	Credential map[string]struct{ Decimal string }
	RecordedCommand
	Then []RecordedCommand
}

// RecordedCommand is one command of a session, in all its frames.
type RecordedCommand struct {
	Command, Reply, Plain string
	FileMode              string `json:"file_mode"`
	IVBefore              string `json:"iv_before"`
	APDUs                 [][2]string
}

// TestPKI is that of GSA's test cards.
type TestPKI struct {
	Now                        string
	Roots, Intermediates, CRLs map[string]string
	Keys                       map[string]string `json:"test_keys_pkcs8"`
}

// SecureVectors returns the outside vectors of one kind, and the certificates that those of PIV rest on.
func SecureVectors(t testing.TB, kind string) ([]SecureVector, TestPKI) {
	t.Helper()
	var all struct {
		Vectors []SecureVector
		PKI     TestPKI `json:"piv_pki"`
	}
	Must(t, json.Unmarshal(outside(t, "secure/vectors.json"), &all))
	vectors := slices.DeleteFunc(all.Vectors, func(v SecureVector) bool { return v.Kind != kind })
	if len(vectors) == 0 {
		t.Fatalf("no vector is of the kind %s", kind)
	}
	t.Logf("%d of the kind %s", len(vectors), kind)
	return vectors, all.PKI
}

// Transcript is a channel that knows only these commands, in this order, and their answers.
type Transcript struct {
	T     testing.TB
	Pairs [][2]string
}

// Transmit ends the test on any other command.
func (r *Transcript) Transmit(command []byte) ([]byte, error) {
	if len(r.Pairs) == 0 || !bytes.Equal(command, Hex(r.Pairs[0][0])) {
		r.T.Fatalf("sent % X, where the recording has %v", command, r.Pairs)
	}
	answer := r.Pairs[0][1]
	r.Pairs = r.Pairs[1:]
	return Hex(answer), nil
}
