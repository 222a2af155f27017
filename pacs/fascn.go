package pacs

import (
	"errors"
	"fmt"
	"strings"
)

// ErrFASCN says that a FASC-N fails its own checks.
var ErrFASCN = errors.New("malformed FASC-N")

// FASCN is the Federal Agency Smart Credential Number. Its fields are decimal digits, zeros in front kept.
type FASCN struct {
	Agency, System, Credential, Series, Issue   string
	Person, Category, Organization, Association string
}

// fascnShape has d for a digit, and else the character due there: B starts, D separates, F ends.
const fascnShape = "BddddDddddDddddddDdDdDddddddddddddddddF"

// ParseFASCN reads the 25 bytes of a FASC-N, and checks every parity bit and the closing sum.
func ParseFASCN(data []byte) (FASCN, error) {
	if len(data) != 25 {
		return FASCN{}, fmt.Errorf("%w: %d bytes instead of 25", ErrFASCN, len(data))
	}
	bits := FromBytes(data)
	var text []byte
	var sum byte
	for ; len(bits) > 0; bits = bits[5:] {
		if bits[:5].Ones()%2 == 0 {
			return FASCN{}, fmt.Errorf("%w: bad parity in character %d", ErrFASCN, len(text))
		}
		value := bits[:4].Reverse().Bytes()[0]
		sum ^= value
		text = append(text, "0123456789ABCDEF"[value])
	}
	if sum != 0 {
		return FASCN{}, fmt.Errorf("%w: its check character is wrong", ErrFASCN)
	}
	for i, due := range []byte(fascnShape) {
		if text[i] != due && (due != 'd' || text[i] > '9') {
			return FASCN{}, fmt.Errorf("%w: character %d is out of place", ErrFASCN, i)
		}
	}
	s := string(text)
	return FASCN{
		Agency: s[1:5], System: s[6:10], Credential: s[11:17], Series: s[18:19], Issue: s[20:21],
		Person: s[22:32], Category: s[32:33], Organization: s[33:37], Association: s[37:38],
	}, nil
}

// Federal reports whether the FASC-N identifies its card. PIV-I cards all start with fourteen nines, and cards that a
// tool has filled in with fourteen zeros.
func (f FASCN) Federal() bool {
	card := f.Agency + f.System + f.Credential
	return strings.Trim(card, "9") != "" && strings.Trim(card, "0") != ""
}
