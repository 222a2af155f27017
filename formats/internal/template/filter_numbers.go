package template

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

var errNotDecimal = refusal.New(refusal.FilterFailed,
	"add and luhn need decimal digits, and the value has other characters",
	"put dec before them, or give this kind of card its own rule")

// IsDecimal reports whether a text is all decimal digits.
func IsDecimal(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// printSigned reads the bits as a two's complement number of their own width.
func printSigned(bits pacs.Bits, _ Arguments) (Value, error) {
	number := bits.Int()
	if strings.HasPrefix(string(bits), "1") {
		number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(len(bits))))
	}
	return Value{Text: number.String()}, nil
}

// printList prints each byte without zeros in front.
func printList(base int) func(pacs.Bits, Arguments) (Value, error) {
	return func(bits pacs.Bits, a Arguments) (Value, error) {
		var numbers []string
		for _, b := range bits.Bytes() {
			numbers = append(numbers, strings.ToUpper(strconv.FormatInt(int64(b), base)))
		}
		return Value{Text: strings.Join(numbers, a.Separator)}, nil
	}
}

// printCasi gives Casi-Rusco's twelve digits: after two zeros come two fields of 19 bits, and the second skips a range.
func printCasi(bits pacs.Bits, _ Arguments) (Value, error) {
	const length, half, skipped = 40, 21, 66606
	if len(bits) != length || bits[:2] != "00" {
		return Value{}, refusal.New(refusal.FilterFailed, "casi needs 40 bits that begin with two zeros",
			"give this kind of card its own rule")
	}
	second := bits[half:].Int().Int64()
	if bits[half] == '1' {
		second -= skipped
	}
	return Value{Text: fmt.Sprintf("%06d%06d", bits[:half].Int(), second)}, nil
}

func addOffset(text string, a Arguments) (string, error) {
	if !IsDecimal(text) {
		return "", errNotDecimal
	}
	sum, _ := new(big.Int).SetString(text, 10) // it is all digits
	if sum.Add(sum, a.offset).Sign() < 0 {
		return "", refusal.New(refusal.FilterFailed, "add gives a number below zero",
			"check the offset, or give this batch of cards its own rule")
	}
	return sum.String(), nil
}

func appendLuhn(text string, _ Arguments) (string, error) {
	if !IsDecimal(text) {
		return "", errNotDecimal
	}
	sum := 0
	for i := range len(text) {
		digit := int(text[len(text)-1-i] - '0')
		if i%2 == 0 {
			digit = digit*2%10 + digit*2/10
		}
		sum += digit
	}
	return text + strconv.Itoa((10-sum%10)%10), nil
}
