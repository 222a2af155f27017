// Package keytest lets a back end's tests see the events that the typist makes.
package keytest

import (
	"context"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
)

type recorder struct {
	keymap *keyboard.Keymap
	events []keyboard.Event
}

func (*recorder) Observe() (keyboard.Observation, error) { return keyboard.Observation{}, nil }
func (*recorder) Close()                                 {}

func (r *recorder) Keymap(keyboard.Options) (*keyboard.Keymap, error) { return r.keymap, nil }

func (r *recorder) Send(events []keyboard.Event) error {
	r.events = append(r.events, events...)
	return nil
}

// Events returns what the typist sends for the strokes, on a device with this keymap.
func Events(keymap *keyboard.Keymap, strokes ...keys.Stroke) ([]keyboard.Event, error) {
	return EventsInMode(keymap, keyboard.ModeAuto, strokes...)
}

// EventsInMode is Events with another mode.
func EventsInMode(keymap *keyboard.Keymap, mode keyboard.Mode, strokes ...keys.Stroke) ([]keyboard.Event, error) {
	device := &recorder{keymap: keymap}
	err := keyboard.TypeOn(context.Background(), device, strokes, keyboard.Options{Mode: mode}, nil)
	return device.events, err
}
