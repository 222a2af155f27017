//go:build linux || darwin

package desktop

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"time"
)

// players are those of PulseAudio, PipeWire, ALSA and macOS. The first that works is the desktop's.
var players = []string{"paplay", "pw-play", "aplay", "afplay"}

// longestSound is more than the longest pattern takes.
const longestSound = 25 * time.Second

func play(wav []byte) {
	file, err := os.CreateTemp("", "utrust-agent-*.wav")
	if err != nil {
		return
	}
	defer os.Remove(file.Name()) //nolint:errcheck // it holds only beeps
	_, err = file.Write(wav)
	if errors.Join(err, file.Close()) != nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), longestSound)
	defer cancel()
	for _, player := range players {
		if exec.CommandContext(ctx, player, file.Name()).Run() == nil {
			return
		}
	}
}
