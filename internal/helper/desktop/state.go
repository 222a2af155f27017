// Package desktop tells the person at the desk what the agent is doing: by a notice, a tray icon and a beep. None of
// them holds a card's number, and a desktop that lacks one only goes without it.
package desktop

import (
	"time"
)

// Status is what the tray icon shows.
type Status string

// With Attention, no tap can be typed until something is mended.
const (
	Ready     Status = "ready"
	Paused    Status = "paused"
	Attention Status = "attention"
)

// State is what the desktop should show. It travels from the service to its helpers.
type State struct {
	Tray   bool   `json:"tray,omitempty"`
	Status Status `json:"standing,omitempty"`
	// Cause says what needs attention.
	Cause string `json:"cause,omitempty"`
	// LastRefusal is the cause of the latest one.
	LastRefusal   string    `json:"last_refusal,omitempty"`
	LastRefusalAt time.Time `json:"last_refusal_at,omitzero"`
	// KeepAwake keeps a kiosk's screen on.
	KeepAwake bool  `json:"keep_awake,omitempty"`
	Alert     Alert `json:"alert,omitzero"`

	// offersSetup is set by the process that shows the state, and never by the service.
	offersSetup bool
}

// Alert is the part of a State that happens once.
type Alert struct {
	Notice     Notice        `json:"notice,omitzero"`
	Beeps      int           `json:"beeps,omitempty"`
	BeepLength time.Duration `json:"beep_length,omitempty"`
}

// Notice is a desktop notification.
type Notice struct {
	Title string `json:"title"`
	Text  string `json:"text"`
}

// noticeTime is how long one shows.
const noticeTime = 6 * time.Second
