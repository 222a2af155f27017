package web

import (
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// Pages outlive an upgrade of the agent, so these messages may gain fields but never change or lose one.

// State says whether a card would be read now. Code and Cause say why not.
type State struct {
	Ready   bool         `json:"ready"`
	Readers []string     `json:"readers"`
	Code    refusal.Code `json:"code,omitempty"`
	Cause   string       `json:"cause,omitempty"`
}

// Tap is what a page is told of a card.
type Tap struct {
	Text   string    `json:"text"`
	Card   card.Type `json:"card"`
	Reader string    `json:"reader"`
	Rule   string    `json:"rule"`
	Proved bool      `json:"proved"`
}

// TextOf returns what a sequence would type, without its named keys. Tabs and spaces between its parts stay.
func TextOf(sequence keys.Sequence) string {
	var text strings.Builder
	between := ""
	for _, stroke := range sequence {
		switch {
		case stroke.Text != "":
			text.WriteString(between + stroke.Text)
			between = ""
		case text.Len() > 0 && stroke.Modifiers == 0:
			between += map[keys.Key]string{keys.Tab: "\t", keys.Space: " "}[stroke.Key]
		}
	}
	return text.String()
}

// event begins each message to a page. Alone it is the whole of "removed".
type event struct {
	Event string `json:"event"`
	ID    string `json:"id,omitempty"`
}

type stateEvent struct {
	event
	State
}

type tapEvent struct {
	event
	Tap
	// AnswerBy is when the reader turns red, in milliseconds since 1970.
	AnswerBy int64 `json:"answer_by"`
}

type refusedEvent struct {
	event
	Code  refusal.Code `json:"code"`
	Cause string       `json:"cause"`
}

// request is a message from a page.
type request struct {
	Do string `json:"do"`
	ID string `json:"id"`
}
