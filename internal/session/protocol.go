// Package session is the conversation between the service and the rest: the helper in each desktop session, which
// types, and the commands that ask for the service's state or its taps.
package session

import (
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/desktop"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// A helper outlives an upgrade of the service, so messages may gain fields but never change or lose one.

type purpose string

const (
	roleHelper purpose = "helper"
	roleStatus purpose = "status"
	roleListen purpose = "listen"
	roleSignal purpose = "signal"
	roleTyping purpose = "typing"
)

// The revisions of the helper.
const (
	// knowsOnlyIn is the first that keeps only_in. An older one would overlook it, and type anywhere.
	knowsOnlyIn = 1
	// knowsDesk is the first that locks the screen, and takes a desktop.Scene.
	knowsDesk = 2
	// knowsLook is the first that looks ahead. An older one would answer such an order, unasked.
	knowsLook = 3
	// knowsBrief is the first that reads the brief form of an order.
	knowsBrief = 4
)

// TestLine is all that the service types on request.
const TestLine = "0123456789 ABCDEF qwyzam -"

// hello opens each connection.
type hello struct {
	Role    purpose         `json:"role"`
	Pattern *reader.Pattern `json:"pattern,omitempty"`
	// Revision is a helper's.
	Revision int `json:"revision,omitempty"`
}

// welcome answers it.
type welcome struct {
	Refusal string  `json:"refusal,omitempty"`
	Health  *Health `json:"report,omitempty"`
	// Typed answers roleTyping.
	Typed *receipt `json:"typed,omitempty"`
}

// order asks a helper to type.
type order struct {
	Keys    keys.Sequence    `json:"keys"`
	Options keyboard.Options `json:"options,omitzero"`
	// StartBy keeps a helper that was frozen from typing an old number when it wakes.
	StartBy time.Time `json:"start_by"`
	// Dismissed tells the helper to end.
	Dismissed bool `json:"dismissed,omitempty"`
	// Scene is news in place of keys, and gets no receipt.
	Scene *desktop.Scene `json:"scene,omitempty"`
	// LookAhead says that a card has arrived, and gets no receipt either.
	LookAhead bool `json:"look_ahead,omitempty"`
}

// receipt answers an order.
type receipt struct {
	Backend string `json:"backend,omitempty"`
	// Failure is one sentence, which is all that an older helper sends. Why has the same in parts.
	Failure string `json:"failure,omitempty"`
	refusal.Why
	Partial bool `json:"partial,omitempty"`
	// UInputLayout asks the service to type the keys itself, through this layout.
	UInputLayout string `json:"uinput_layout,omitempty"`
	// SteppedAside says that the input method is switched off for that, until the next order.
	SteppedAside bool `json:"stepped_aside,omitempty"`
}

// Health is the service's state.
type Health struct {
	agent.Status
	Version string `json:"version"`
	// Foreground is set where it is the state of `run`, and not of the service.
	Foreground bool `json:"foreground,omitempty"`
	// ConfigPath is the file that it follows, even one that is not there yet.
	ConfigPath string `json:"config_path,omitempty"`
	// Helper is set where the console's session has one.
	Helper bool `json:"helper"`
	// TypingProblem says why a tap could not be typed now. TypingWhy has the same in parts.
	TypingProblem string      `json:"typing_problem"`
	TypingWhy     refusal.Why `json:"typing_why,omitzero"`
	// Unattended is set where that is only a locked screen, or nobody logged in.
	Unattended bool `json:"unattended"`
}

// complete gives parts to the sentences of an older service.
func (h *Health) complete() {
	h.ProblemWhy = h.ProblemWhy.OrSentence(refusal.Unexpected, h.Problem)
	h.TypingWhy = h.TypingWhy.OrSentence(refusal.Unexpected, h.TypingProblem)
	for i, refused := range h.Refusals {
		h.Refusals[i].Why = refused.OrSentence(refusal.Unexpected, refused.Reason)
	}
}

// Healthy reports whether the desk needs nobody's attention.
func (h Health) Healthy() bool {
	return h.Problem == "" && h.ConfigProblem == "" && h.TrustProblem == "" && (h.TypingProblem == "" || h.Unattended)
}

// patience bounds each step of a conversation.
const patience = 3 * time.Second

// longestTyping allows for a desktop that needs a slower pace than the options ask for, and for its input method.
func longestTyping(sequence keys.Sequence, options keyboard.Options) time.Duration {
	return 2*patience + 2*options.PacedForDesktop().Duration(sequence) + time.Duration(len(sequence))*2*keyboard.BlindWait
}
