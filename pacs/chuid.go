package pacs

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"time"
)

// ErrCHUID says that a CHUID cannot be read.
var ErrCHUID = errors.New("malformed CHUID")

// CHUID is a PIV card's Card Holder Unique Identifier. Its signature is not verified.
type CHUID struct {
	FASCN FASCN
	// RawFASCN is the FASC-N's 25 bytes.
	RawFASCN []byte
	// UUID has 16 bytes, or none on a card without one.
	UUID []byte
	// Expiry is YYYYMMDD, or empty on a card without one.
	Expiry string
}

const (
	tagContainer = 0x53
	tagFASCN     = 0x30
	tagUUID      = 0x34
	tagExpiry    = 0x35
)

// CHUIDParts is a CHUID whose parts stand or fall one by one. A part with a fault is empty.
type CHUIDParts struct {
	CHUID
	FASCNFault, UUIDFault, ExpiryFault error
}

// ParseCHUID reads a CHUID, with or without the tag 53 around it. Every part must be sound.
func ParseCHUID(data []byte) (CHUID, error) {
	parts, err := ParseCHUIDParts(data)
	if err = cmp.Or(err, parts.FASCNFault, parts.UUIDFault, parts.ExpiryFault); err != nil {
		return CHUID{}, err
	}
	return parts.CHUID, nil
}

// ParseCHUIDParts is ParseCHUID for a caller that needs only some parts: tokens often have a UUID and no true FASC-N.
func ParseCHUIDParts(data []byte) (CHUIDParts, error) {
	objects, err := splitObjects(data)
	if inner, wrapped := objects[tagContainer]; wrapped {
		objects, err = splitObjects(inner)
	}
	if err != nil {
		return CHUIDParts{}, err
	}
	var parts CHUIDParts
	parts.FASCN, parts.FASCNFault = ParseFASCN(objects[tagFASCN])
	if parts.FASCNFault == nil {
		parts.RawFASCN = objects[tagFASCN]
	}
	// Early cards and some tools fill the UUID with one byte over and over, which would give them all one number.
	switch uuid := objects[tagUUID]; {
	case len(uuid) == 0 || bytes.Count(uuid, uuid[:1]) == len(uuid):
	case len(uuid) != 16:
		parts.UUIDFault = fmt.Errorf("%w: a UUID of %d bytes", ErrCHUID, len(uuid))
	default:
		parts.UUID = uuid
	}
	expiry := string(objects[tagExpiry])
	if _, err := time.Parse("20060102", expiry); err == nil {
		parts.Expiry = expiry
	} else if expiry != "" {
		parts.ExpiryFault = fmt.Errorf("%w: the expiry is not a date", ErrCHUID)
	}
	return parts, nil
}

// splitObjects reads a flat list: some tags look constructed to a BER parser, and are not.
func splitObjects(data []byte) (map[byte][]byte, error) {
	objects := map[byte][]byte{}
	for len(data) > 0 {
		tag := data[0]
		length := 0
		header := 2
		switch {
		case len(data) >= 2 && data[1] < 0x80:
			length = int(data[1])
		case len(data) >= 3 && data[1] == 0x81:
			length = int(data[2])
			header = 3
		case len(data) >= 4 && data[1] == 0x82:
			length = int(data[2])<<8 | int(data[3])
			header = 4
		default:
			return nil, fmt.Errorf("%w: tag %02X has no valid length", ErrCHUID, tag)
		}
		if _, repeated := objects[tag]; repeated || header+length > len(data) {
			return nil, fmt.Errorf("%w: tag %02X is repeated or cut short", ErrCHUID, tag)
		}
		objects[tag] = data[header : header+length]
		data = data[header+length:]
	}
	return objects, nil
}

// gsa75 borrows the four field names for agency, system, credential and expiry.
var gsa75 = MustFormat(Spec{
	Name: "the 75-bit form", Length: 75, Facility: "1-14", Number: "15-28", Issue: "29-48", OEM: "49-73",
	Parity: []string{"E0:1-37", "O74:38-73"},
})

// GSA75 returns the 75 bits that a PIV door reader sends.
func (c CHUID) GSA75() (Bits, error) {
	var fields Fields
	for i, digits := range []string{c.FASCN.Agency, c.FASCN.System, c.FASCN.Credential, c.Expiry} {
		value, ok := new(big.Int).SetString(digits, 10)
		if !ok {
			return "", errors.New("the card has no expiry date, which the 75-bit form needs")
		}
		fields.inOrder()[i].Value = value
	}
	bits, err := gsa75.Encode(fields)
	if err != nil {
		return "", errors.New("the card's expiry date is too late for the 75-bit form")
	}
	return bits, nil
}
