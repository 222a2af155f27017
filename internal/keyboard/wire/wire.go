// Package wire reads the binary messages of X11 and Wayland.
package wire

import (
	"encoding/binary"
	"strings"
)

// Reader reads a reply. Past its end it gives zeros, and sets Short.
type Reader struct {
	Data  []byte
	Short bool
}

// Take returns the next n bytes.
func (w *Reader) Take(n int) []byte {
	if n > len(w.Data) {
		w.Short = true
		return make([]byte, n)
	}
	taken := w.Data[:n]
	w.Data = w.Data[n:]
	return taken
}

// Word returns the next 32-bit number, in this machine's byte order.
func (w *Reader) Word() uint32 { return binary.NativeEndian.Uint32(w.Take(4)) }

// Array returns a Wayland array: a length, then bytes that are padded to whole words.
func (w *Reader) Array() []byte {
	length := min(int(w.Word()), len(w.Data))
	return w.Take((length + 3) &^ 3)[:length]
}

// Text returns a Wayland string.
func (w *Reader) Text() string { return strings.TrimSuffix(string(w.Array()), "\x00") }
