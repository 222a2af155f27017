package lf

import (
	"errors"
	"math/big"
	"regexp"
	"strings"

	"utrust-agent/pacs"
)

// ErrReply says that the reader's decoded reply has a shape that no manual describes.
var ErrReply = errors.New("the reader's decoded LF reply is not in the known form")

// Decoded is what the reader made of an LF card, in decimal digits. Facility may be empty.
type Decoded struct {
	Facility string `json:"facility,omitempty"`
	Number   string `json:"number"`
}

// The number must end in a NUL, or a reply cut short would read as a smaller number.
var (
	decodedReply = regexp.MustCompile(`^(?:FAC ?(\d{0,20})\x00)?(\d{0,40})\x00(?:CSN[ -~]*\x00*)?$`)
	emptyReply   = regexp.MustCompile(`^(?:FAC)?[ \x00]*(?:CSN[ -~]*\x00*)?$`)
)

// ParseReply reads the answer to FF CA 01, without its status word. It returns nil where the reader decoded nothing.
func ParseReply(reply []byte) (*Decoded, error) {
	if emptyReply.Match(reply) {
		return nil, nil
	}
	match := decodedReply.FindStringSubmatch(string(reply))
	if match == nil || strings.TrimSpace(match[2]) == "" {
		return nil, ErrReply
	}
	return &Decoded{Facility: match[1], Number: match[2]}, nil
}

// Fields returns the reader's numbers. Their width in bits is unknown.
func (d Decoded) Fields() pacs.Fields {
	facility, _ := new(big.Int).SetString(d.Facility, 10)
	number, _ := new(big.Int).SetString(d.Number, 10)
	return pacs.Fields{Facility: pacs.Number{Value: facility}, Number: pacs.Number{Value: number}}
}
