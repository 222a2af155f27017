// Package logs writes log records as plain lines for people to read.
package logs

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Sink takes one finished line.
type Sink func(at time.Time, level slog.Level, line string)

// New returns a logger whose lines go to sink.
func New(sink Sink) *slog.Logger { return slog.New(handler{sink: sink}) }

// To writes lines to w: with the time or, under systemd, with the priority that the journal reads.
func To(w io.Writer) Sink {
	journal := os.Getenv("JOURNAL_STREAM") != "" && os.Getenv("RUNTIME_DIRECTORY") != ""
	return func(at time.Time, level slog.Level, line string) {
		prefix := at.Format(time.DateTime) + " "
		if journal {
			prefix = map[slog.Level]string{slog.LevelError: "<3>", slog.LevelWarn: "<4>"}[level]
		}
		_, _ = io.WriteString(w, prefix+line+"\n") // there is nowhere to report a failure to
	}
}

// Both writes each line to two sinks.
func Both(first, second Sink) Sink {
	return func(at time.Time, level slog.Level, line string) {
		first(at, level, line)
		second(at, level, line)
	}
}

// From puts the writer's name before each line.
func (s Sink) From(name string) Sink {
	return func(at time.Time, level slog.Level, line string) { s(at, level, name+line) }
}

type handler struct {
	sink  Sink
	attrs []slog.Attr
}

func (handler) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.sink, slices.Concat(h.attrs, attrs)}
}

func (h handler) WithGroup(string) slog.Handler { return h }

// Handle writes "message: why (name: value; ...)".
func (h handler) Handle(_ context.Context, record slog.Record) error {
	line := record.Message
	var details []string
	add := func(attr slog.Attr) bool {
		if attr.Key == "why" || attr.Key == "cure" {
			line += ": " + attr.Value.String()
		} else {
			details = append(details, fmt.Sprintf("%s: %s", attr.Key, attr.Value))
		}
		return true
	}
	for _, attr := range h.attrs {
		add(attr)
	}
	record.Attrs(add)
	if details != nil {
		line += " (" + strings.Join(details, "; ") + ")"
	}
	h.sink(record.Time, record.Level, Printable(line))
	return nil
}

// Printable spells out line ends and control codes, so that text from outside cannot forge a line or drive a terminal.
func Printable(text string) string {
	var printable strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			printable.WriteRune(r)
		} else {
			printable.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return printable.String()
}
