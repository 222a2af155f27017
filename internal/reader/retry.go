package reader

import (
	"errors"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// The reader is tried for this long while the system or another program keeps it, as Windows does after a short tap.
const busyTimeout, busyPause = 3 * time.Second, 20 * time.Millisecond

// retry repeats an attempt that makes a connection of its own: while the reader is busy, and once after any other
// failure of PC/SC. It stops early when giveUp says so.
func retry(mode pcsc.ShareMode, giveUp func() bool, attempt func() error) error {
	deadline := time.Now().Add(busyTimeout)
	for failures := 0; ; time.Sleep(busyPause) {
		err := attempt()
		_, fromPCSC := errors.AsType[pcsc.Error](err)
		needsCard := mode != pcsc.Direct && pcsc.CardLeft(err)
		if !pcsc.Interrupted(err) {
			failures++
		}
		if !fromPCSC || needsCard || failures > 1 || time.Now().After(deadline) || giveUp() {
			return err
		}
	}
}
