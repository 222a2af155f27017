package agent

import (
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// News says that the Status may have changed. Where a tap was answered, it also says how. It holds no card's number.
type News struct {
	// Refusal is the zero Why unless something was refused.
	Refusal refusal.Why
	// Signal is nil unless one was given. ReaderBeeps is set where the reader sounds it itself.
	Signal      *reader.Pattern
	ReaderBeeps bool
}

// News returns the channel for the one part of the program that keeps the desktop up to date. If that falls behind, it
// misses some.
func (a *Agent) News() <-chan News { return a.news }

func (a *Agent) emit(news News) {
	select {
	case a.news <- news:
	default:
	}
}
