package ndef

import (
	"errors"
	"fmt"

	"utrust-agent/internal/refusal"
)

const (
	tlvNull       = 0x00
	tlvLock       = 0x01
	tlvReserved   = 0x02
	tlvMessage    = 0x03
	tlvTerminator = 0xFE
)

// ErrNoMessage says that a tag's data area has no place marked for a message.
var ErrNoMessage = errors.New("the tag holds no NDEF message")

// Area is the data area of a tag of type 1, 2 or 5, in which the message is one of a list of TLV blocks.
type Area struct {
	// Start and End are byte addresses in the tag.
	Start, End int
	// Skipped marks addresses that hold lock bits and the like. Walking the area adds those that the tag declares.
	Skipped map[int]bool
	// ByteAt reads one byte of the tag.
	ByteAt func(address int) (byte, error)
	// Expect, if set, is told before which address the next bytes end, so that they can be read together.
	Expect func(until int)
}

type cursor struct {
	*Area
	address int
	err     error
}

// advance returns the next address that holds data.
func (c *cursor) advance() int {
	for c.Skipped[c.address] {
		c.address++
	}
	c.address++
	return c.address - 1
}

func (c *cursor) take(n int) []byte {
	if c.Expect != nil {
		c.Expect(min(c.address+n, c.End))
	}
	data := make([]byte, n)
	for i := 0; i < n && c.err == nil; i++ {
		if address := c.advance(); address < c.End {
			data[i], c.err = c.ByteAt(address)
		} else {
			c.err = fmt.Errorf("%w: a block runs past the end of the tag", ErrMalformed)
		}
	}
	return data
}

func (c *cursor) takeValue() []byte {
	length := int(c.take(1)[0])
	if length == 0xFF {
		long := c.take(2)
		length = int(long[0])<<8 | int(long[1])
	}
	return c.take(length)
}

// seekMessage stops just after the message's tag, and returns where a new message would go: at that tag, or on a
// tag without one after the last control block.
func (c *cursor) seekMessage() (place int, err error) {
	place = c.address
	for c.address < c.End {
		before := c.address
		tag := c.take(1)[0]
		switch {
		case c.err != nil:
			return 0, c.err
		case tag == tlvMessage:
			return before, nil
		case tag == tlvTerminator:
			return place, ErrNoMessage
		case tag != tlvNull:
			value := c.takeValue()
			if c.err != nil {
				return 0, c.err
			}
			c.skipDeclared(tag, value)
			place = c.address
		}
	}
	return place, ErrNoMessage
}

func (c *cursor) skipDeclared(tag byte, value []byte) {
	if (tag != tlvLock && tag != tlvReserved) || len(value) != 3 {
		return
	}
	start := int(value[0]>>4)<<(value[2]&0x0F) + int(value[0]&0x0F)
	size := int(value[1]-1) + 1 // 0 stands for 256
	if tag == tlvLock {
		size = (size + 7) / 8
	}
	if c.Skipped == nil {
		c.Skipped = map[int]bool{}
	}
	for i := range size {
		c.Skipped[start+i] = true
	}
}

// Message returns the first message, and reads the tag no further than its end.
func (a *Area) Message() ([]byte, error) {
	c := cursor{Area: a, address: a.Start}
	if _, err := c.seekMessage(); err != nil {
		return nil, err
	}
	message := c.takeValue()
	return message, c.err
}

// Place returns the bytes to write, by address, that make message the tag's message.
func (a *Area) Place(message []byte) (map[int]byte, error) {
	c := cursor{Area: a, address: a.Start}
	place, err := c.seekMessage()
	if err != nil && !errors.Is(err, ErrNoMessage) {
		return nil, err
	}
	block := []byte{tlvMessage, byte(len(message))}
	if len(message) >= 0xFF {
		block = []byte{tlvMessage, 0xFF, byte(len(message) >> 8), byte(len(message))}
	}
	c.address = place
	changes := map[int]byte{}
	for _, b := range append(block, message...) {
		address := c.advance()
		if address >= a.End {
			return nil, refusal.New(refusal.OutOfRange,
				fmt.Sprintf("the message takes %d bytes, more than the tag has room for", len(message)),
				"use a shorter text")
		}
		changes[address] = b
	}
	if address := c.advance(); address < a.End {
		changes[address] = tlvTerminator
	}
	return changes, nil
}
