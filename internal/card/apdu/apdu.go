// Package apdu builds and parses APDUs, the commands and responses of smart cards, and BER-TLV data.
package apdu

// Channel sends a command APDU to a card, and returns the response with its status word.
type Channel interface {
	Transmit(command []byte) ([]byte, error)
}

// Pseudo builds a pseudo-APDU of class FF, which the reader itself handles.
func Pseudo(instruction, p1, p2 byte, body ...byte) []byte {
	return append([]byte{0xFF, instruction, p1, p2, byte(len(body))}, body...)
}

// WithLe appends an Le byte that asks for the whole response.
func WithLe(command []byte) []byte { return append(command, 0) }

// Exchange sends a command and splits the answer, whatever its status.
func Exchange(channel Channel, command []byte) ([]byte, StatusWord, error) {
	reply, err := channel.Transmit(command)
	if err != nil {
		return nil, 0, err
	}
	end := len(reply) - 2
	if end < 0 {
		return nil, 0, WrongLength(len(reply))
	}
	return reply[:end:end], StatusWord(reply[end])<<8 | StatusWord(reply[end+1]), nil
}

// Send returns the answer to a command that succeeds. Any other status is the error.
func Send(channel Channel, command []byte) ([]byte, error) {
	data, status, err := Exchange(channel, command)
	if err == nil && status != OK {
		return nil, status
	}
	return data, err
}
