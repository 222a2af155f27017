// Package recording is the file in which `doctor --capture` keeps what a real reader answered.
package recording

import (
	"encoding/json"
	"fmt"
	"os"

	"utrust-agent/internal/card"
)

// Version is that of the file's format.
const Version = 1

// Recording is one reader's answers.
type Recording struct {
	Version int    `json:"version"`
	System  string `json:"system"`
	Reader  string `json:"reader"`
	Model   string `json:"model"`
	Product uint16 `json:"product_id"`
	// Exchanges are those with the reader itself, in order.
	Exchanges []RoundTrip   `json:"exchanges"`
	Answers   []Answer      `json:"answers"`
	Cards     []CardAnswers `json:"cards"`
}

// RoundTrip is a command and what came of it.
type RoundTrip struct {
	Escape  bool     `json:"escape,omitempty"`
	Command card.Hex `json:"command"`
	Reply   card.Hex `json:"reply,omitempty"`
	// Error is a PC/SC result code.
	Error uint32 `json:"error,omitempty"`
}

// Answer is what the owner saw or heard.
type Answer struct {
	Question string `json:"question"`
	Answer   string `json:"answer"`
}

// CardAnswers is one card's answers.
type CardAnswers struct {
	Kind      string      `json:"kind"`
	ATR       card.Hex    `json:"atr"`
	Exchanges []RoundTrip `json:"exchanges"`
	// Shown is the number that the owner knows the card by, if any.
	Shown string `json:"shown,omitempty"`
}

// Load reads a report.
func Load(path string) (*Recording, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%w: check the file's name", err)
	}
	var report Recording
	if err := json.Unmarshal(content, &report); err != nil || report.Version != Version || report.Reader == "" {
		return nil, fmt.Errorf("%s is not a report of version %d: make one with `utrust-agent doctor --capture`", path,
			Version)
	}
	return &report, nil
}

// Save writes the report for its owner's eyes only, since it holds card numbers. It replaces no file.
func (r *Recording) Save(path string) error {
	content, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return fmt.Errorf("%w: name another file with --output", err)
	}
	if _, err := file.Write(append(content, '\n')); err != nil {
		_ = file.Close() // the first error is the one to report
		return err
	}
	return file.Close()
}
