package lf_test

import (
	"fmt"

	"utrust-agent/lf"
)

func ExampleRecognize() {
	// An EM4100 sends nine ones, then each digit of its id with a parity bit, then the columns' parity.
	frame, err := lf.Recognize([]byte{0xFF, 0x83, 0xC0, 0x33, 0x22, 0xA6, 0x46, 0xE4})
	fmt.Printf("%s %X %v\n", frame.Kind, frame.ID, err)
	// Output: em4100 0F0368568B <nil>
}

func ExampleParseReply() {
	decoded, err := lf.ParseReply([]byte("FAC 27\x0040037\x00CSN "))
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(decoded.Facility, decoded.Number)
	// Output: 27 40037
}
