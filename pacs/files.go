package pacs

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
)

// ErrFile says that a card's file does not hold what it should.
var ErrFile = errors.New("the file is not of the kind that the rule names")

// ParseIdentivTS returns the Wiegand bits in the file of an Identiv TS card. The file is a protocol buffer, and may be
// filled up with zeros.
func ParseIdentivTS(file []byte) (Bits, error) {
	const pacsRecord, wiegandData = 1, 4
	wiegand := protobufField(protobufField(file, pacsRecord), wiegandData)
	if len(wiegand) < 2 {
		return "", fmt.Errorf("%w: it has no Wiegand data", ErrFile)
	}
	count := int(wiegand[0])
	bits := FromBytes(wiegand[1:])
	if count == 0 || count > len(bits) || bits[count:].Ones() > 0 {
		return "", fmt.Errorf("%w: its count of bits does not fit them", ErrFile)
	}
	return bits[:count], nil
}

// protobufField returns nil unless a sound message has the field exactly once.
func protobufField(message []byte, wanted protowire.Number) (value []byte) {
	found := 0
	for len(bytes.Trim(message, "\x00")) > 0 {
		number, kind, length := protowire.ConsumeField(message)
		if length < 0 {
			return nil
		}
		if number == wanted && kind == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(message)
			value, _ = protowire.ConsumeBytes(message[tagLength:])
			found++
		}
		message = message[length:]
	}
	if found != 1 {
		return nil
	}
	return value
}

// AN10957 is the data object of NXP's application note of that number.
type AN10957 struct {
	// Site and Credential are decimal, with their zeros in front. Bits are both as they are stored.
	Site, Credential string
	Bits             Bits
	// Signed is the part that Signature covers.
	Signed, Signature []byte
}

// ParseAN10957 does not check the signature.
func ParseAN10957(file []byte) (AN10957, error) {
	const site, credential, reissue, signature, end = 2, 7, 15, 40, 48
	if len(file) < end {
		return AN10957{}, fmt.Errorf("%w: it has %d bytes, and not %d", ErrFile, len(file), end)
	}
	object := AN10957{
		Site: hex.EncodeToString(file[site:credential]), Credential: hex.EncodeToString(file[credential:reissue]),
		Bits: FromBytes(file[site:reissue]), Signed: file[:signature], Signature: file[signature:end],
	}
	if strings.ContainsAny(object.Site+object.Credential, "abcdef") {
		return AN10957{}, fmt.Errorf("%w: its site or credential is not decimal", ErrFile)
	}
	return object, nil
}
