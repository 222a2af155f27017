// Package ndef reads and writes the NFC Data Exchange Format, as far as text and URI records go.
package ndef

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// The ways in which a tag fails to give a text.
var (
	ErrMalformed = errors.New("malformed NDEF data")
	ErrNoText    = errors.New("the tag holds no NDEF text or URI record")
)

const (
	flagBegin   = 0x80
	flagEnd     = 0x40
	flagChunk   = 0x20
	flagShort   = 0x10
	flagID      = 0x08
	formatMask  = 0x07
	wellKnown   = 1
	absoluteURI = 3
	unchanged   = 6
)

type record struct {
	format  byte
	name    string
	payload []byte
}

// Text returns the first text or URI record of a message, or else a smart poster's address.
// The whole message must be well formed.
func Text(message []byte) (string, error) {
	records, err := split(message)
	if err != nil {
		return "", err
	}
	for _, r := range records {
		switch {
		case r.format == wellKnown && r.name == "T":
			return decodeText(r.payload)
		case r.format == wellKnown && r.name == "U":
			return decodeURI(r.payload)
		case r.format == absoluteURI:
			return decodeUTF8([]byte(r.name))
		}
	}
	for _, r := range records {
		if r.format == wellKnown && r.name == "Sp" {
			return posterAddress(r.payload)
		}
	}
	return "", ErrNoText
}

// posterAddress returns a smart poster's URI, and not the title that may come before it.
func posterAddress(message []byte) (string, error) {
	records, err := split(message)
	if err != nil {
		return "", err
	}
	for _, r := range records {
		if r.format == wellKnown && r.name == "U" {
			return decodeURI(r.payload)
		}
	}
	return "", ErrNoText
}

func split(message []byte) ([]record, error) {
	var records []record
	for continued, ended := false, len(message) == 0; !ended; {
		r, flags, rest, ok := cutRecord(message)
		ended = flags&flagEnd != 0
		switch {
		case !ok:
			return nil, fmt.Errorf("%w: a record is cut short", ErrMalformed)
		case (flags&flagBegin != 0) != (len(records) == 0), ended != (len(rest) == 0),
			continued != (r.format == unchanged), ended && flags&flagChunk != 0:
			return nil, fmt.Errorf("%w: the records' flags contradict their order", ErrMalformed)
		case continued:
			last := &records[len(records)-1]
			last.payload = append(last.payload, r.payload...)
		default:
			records = append(records, r)
		}
		message = rest
		continued = flags&flagChunk != 0
	}
	return records, nil
}

func cutRecord(data []byte) (r record, flags byte, rest []byte, ok bool) {
	ok = true
	take := func(n uint64) []byte {
		if n > uint64(len(data)) {
			ok = false
			return make([]byte, 4)
		}
		taken := data[:n]
		data = data[n:]
		return taken
	}
	flags = take(1)[0]
	nameLength := uint64(take(1)[0])
	var payloadLength, idLength uint64
	if flags&flagShort != 0 {
		payloadLength = uint64(take(1)[0])
	} else {
		payloadLength = uint64(binary.BigEndian.Uint32(take(4)))
	}
	if flags&flagID != 0 {
		idLength = uint64(take(1)[0])
	}
	r = record{format: flags & formatMask, name: string(take(nameLength))}
	take(idLength)
	r.payload = bytes.Clone(take(payloadLength))
	return r, flags, data, ok
}

func decodeText(payload []byte) (string, error) {
	if len(payload) == 0 || 1+int(payload[0]&0x3F) > len(payload) {
		return "", fmt.Errorf("%w: a text record is shorter than its language code", ErrMalformed)
	}
	text := payload[1+payload[0]&0x3F:]
	if payload[0]&0x80 == 0 {
		return decodeUTF8(text)
	}
	var order binary.ByteOrder = binary.BigEndian
	if bytes.HasPrefix(text, []byte{0xFF, 0xFE}) {
		order = binary.LittleEndian
	}
	var units []uint16
	for ; len(text) >= 2; text = text[2:] {
		units = append(units, order.Uint16(text))
	}
	decoded := []byte(string(utf16.Decode(units)))
	if len(text) != 0 || bytes.ContainsRune(decoded, utf8.RuneError) {
		return "", fmt.Errorf("%w: the text is not UTF-16", ErrMalformed)
	}
	return decodeUTF8(decoded)
}

func decodeUTF8(text []byte) (string, error) {
	if !utf8.Valid(text) {
		return "", fmt.Errorf("%w: the text is not UTF-8", ErrMalformed)
	}
	return string(bytes.TrimPrefix(text, []byte("\uFEFF"))), nil
}

// uriPrefixes are numbered by the NFC Forum's URI record type.
var uriPrefixes = []string{
	"", "http://www.", "https://www.", "http://", "https://", "tel:", "mailto:", "ftp://anonymous:anonymous@",
	"ftp://ftp.", "ftps://", "sftp://", "smb://", "nfs://", "ftp://", "dav://", "news:", "telnet://", "imap:",
	"rtsp://", "urn:", "pop:", "sip:", "sips:", "tftp:", "btspp://", "btl2cap://", "btgoep://", "tcpobex://",
	"irdaobex://", "file://", "urn:epc:id:", "urn:epc:tag:", "urn:epc:pat:", "urn:epc:raw:", "urn:epc:", "urn:nfc:",
}

func decodeURI(payload []byte) (string, error) {
	if len(payload) == 0 || int(payload[0]) >= len(uriPrefixes) {
		return "", fmt.Errorf("%w: a URI record has no known prefix", ErrMalformed)
	}
	return decodeUTF8(append([]byte(uriPrefixes[payload[0]]), payload[1:]...))
}

// TextMessage returns a message of one text record.
func TextMessage(text string) []byte {
	payload := append([]byte("\x02en"), text...)
	header := []byte{flagBegin | flagEnd | flagShort | wellKnown, 1, byte(len(payload))}
	if len(payload) > 0xFF {
		header = binary.BigEndian.AppendUint32([]byte{flagBegin | flagEnd | wellKnown, 1}, uint32(len(payload)))
	}
	return append(append(header, 'T'), payload...)
}
