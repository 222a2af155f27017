package agent

import (
	"fmt"
	"io"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/reader/pcsc"
)

func TestWhenAFailedReadResetsTheCard(t *testing.T) {
	for name, c := range map[string]struct {
		err           error
		wasLong, want bool
	}{
		"a long read":            {io.ErrUnexpectedEOF, true, true},
		"a short read":           {io.ErrUnexpectedEOF, false, false},
		"a UID against its ATR":  {card.ErrUIDMisfit, false, true},
		"a card that was reset":  {fmt.Errorf("block 4: %w", pcsc.ErrReset), true, false},
		"a type that is ignored": {errNotPolled, true, false},
	} {
		if got := failedAttempt(card.Credential{}, c.err).needsReset(c.wasLong); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
