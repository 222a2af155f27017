package daemon

import (
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/reader/usbccid"
)

// keepEscapesOn allows escapes for each new uTrust, since Windows keeps that setting for each unit and USB port. A unit
// whose switch somebody has set, even to off, is left alone.
func keepEscapesOn(ctx context.Context, a *agent.Agent, log *slog.Logger) {
	tried := map[usbccid.Unit]bool{}
	var lookedAt []string
	for ; ctx.Err() == nil; pause(ctx, time.Second) {
		var mute []string
		for _, reader := range a.Status().Readers {
			if reader.Ready && !reader.Signals && a.Config().Windows.EnableEscapes {
				mute = append(mute, reader.Name)
			}
		}
		isNews := len(mute) > 0 && !slices.Equal(mute, lookedAt)
		lookedAt = mute
		if !isNews {
			continue
		}
		for _, unit := range usbccid.Units() {
			if unit.IsNew() && !tried[unit] {
				tried[unit] = true
				allowEscapes(unit, log)
			}
		}
	}
}

func allowEscapes(unit usbccid.Unit, log *slog.Logger) {
	if undoPath, err := unit.Allow(filepath.Dir(config.SystemPath())); err != nil {
		log.Warn("cannot allow escapes", "why", err, "device", unit)
	} else {
		log.Info("escapes allowed, and the reader restarted", "device", unit, "undone by", undoPath)
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
