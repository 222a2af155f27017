package sim

import "utrust-agent/internal/reader/pcsc"

// MacDriver is how a Mac's driver takes control requests. Nothing is published about Apple's own.
type MacDriver int

const (
	// MacVendorDriver is the default. It takes libccid's escape code and lists no features.
	MacVendorDriver MacDriver = iota
	// MacOwnCode lists an escape code that is not libccid's.
	MacOwnCode
	// MacIgnoresControl reports success for any request, and passes none on.
	MacIgnoresControl
	// MacAnswersNothing fails the request for features, and reports success for the rest without passing them on.
	MacAnswersNothing
)

// UseMacDriver must be called before any connection is made.
func (s *System) UseMacDriver(driver MacDriver) { s.macDriver = driver }

func (d MacDriver) control(r *Reader, code uint32, data []byte) ([]byte, error) {
	const features = 0x42000D48
	switch {
	case d == MacVendorDriver && code == 0x42000001, d == MacOwnCode && code == 0x42330013:
		return r.Escape(data)
	case d == MacOwnCode && code == features:
		return unhex("13 04 42 33 00 13"), nil
	case d == MacIgnoresControl, d == MacAnswersNothing && code != features:
		return nil, nil
	}
	return nil, pcsc.ErrNotTransacted
}
