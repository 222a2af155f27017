package apdu

import "encoding/binary"

// CRCA returns the two check bytes of ISO 14443 A.
func CRCA(data []byte) []byte {
	crc := uint16(0x6363)
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0x8408*(crc&1)
		}
	}
	return binary.LittleEndian.AppendUint16(nil, crc)
}
