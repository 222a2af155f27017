// Package apdu is the form of the commands that cards and readers take, and of their answers.
package apdu

// Channel carries a command to a card, and brings back its answer with the status word.
type Channel interface {
	Transmit(command []byte) ([]byte, error)
}

// Pseudo builds a command of the reader's own class, with a body.
func Pseudo(instruction, p1, p2 byte, body ...byte) []byte {
	return append([]byte{0xFF, instruction, p1, p2, byte(len(body))}, body...)
}

// WithLe makes a command ask for all of the answer.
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
