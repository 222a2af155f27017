package pacs_test

import (
	"errors"
	"fmt"

	"utrust-agent/pacs"
)

func ExampleFormat_Decode() {
	fields, err := pacs.Lookup("H10301").Decode("10111100010000011001110011")
	fmt.Println(fields.Facility, fields.Number, err)

	_, err = pacs.Lookup("H10301").Decode("10111100010000011001110010")
	fmt.Println(errors.Is(err, pacs.ErrParity))
	// Output:
	// 120 33593 <nil>
	// true
}

func ExampleNewFormat() {
	format, err := pacs.NewFormat(pacs.Spec{
		Name: "site", Length: 13, Facility: "1-4", Number: "5-12", Parity: []string{"E0:1-12"},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	bits, err := format.Encode(pacs.Fields{Facility: pacs.NumberOf("0011"), Number: pacs.NumberOf("00000111")})
	fmt.Println(bits, err)
	// Output: 1001100000111 <nil>
}

func ExampleParsePadded() {
	// The first byte counts the bits that fill up the last.
	bits, err := pacs.ParsePadded([]byte{0x06, 0x8F, 0x80, 0xA8, 0xC0})
	fmt.Println(bits, err)
	// Output: 10001111100000001010100011 <nil>
}
