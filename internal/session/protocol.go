// Package session is the conversation between the service and the rest: the helper in each desktop session, which
// types, and the commands that ask for the service's state or its taps.
package session

import (
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/reader"
)

// A helper outlives an upgrade of the service, so messages may gain fields but never change or lose one.

type purpose string

const (
	roleHelper purpose = "helper"
	roleStatus purpose = "status"
	roleListen purpose = "listen"
	roleSignal purpose = "signal"
)

// hello opens each connection.
type hello struct {
	Role    purpose         `json:"role"`
	Pattern *reader.Pattern `json:"pattern,omitempty"`
}

// welcome answers it.
type welcome struct {
	Refusal string  `json:"refusal,omitempty"`
	Health  *Health `json:"report,omitempty"`
}

// order asks a helper to type.
type order struct {
	Keys    keys.Sequence    `json:"keys"`
	Options keyboard.Options `json:"options,omitzero"`
	// StartBy keeps a helper that was frozen from typing an old number when it wakes.
	StartBy time.Time `json:"start_by"`
	// Dismissed tells the helper to end.
	Dismissed bool `json:"dismissed,omitempty"`
}

// receipt answers an order.
type receipt struct {
	Backend string `json:"backend,omitempty"`
	Failure string `json:"failure,omitempty"`
	Partial bool   `json:"partial,omitempty"`
	// UInputLayout asks the service to type the keys itself, through this layout.
	UInputLayout string `json:"uinput_layout,omitempty"`
}

// Health is the service's state.
type Health struct {
	agent.Status
	Version string `json:"version"`
	// Helper is set where the console's session has one.
	Helper bool `json:"helper"`
	// TypingProblem says why a tap could not be typed now.
	TypingProblem string `json:"typing_problem"`
	// Unattended is set where that is only a locked screen, or nobody logged in.
	Unattended bool `json:"unattended"`
}

// Healthy reports whether the desk needs nobody's attention.
func (r Health) Healthy() bool {
	return r.Problem == "" && r.ConfigProblem == "" && (r.TypingProblem == "" || r.Unattended)
}

// patience bounds each step of a conversation.
const patience = 3 * time.Second
