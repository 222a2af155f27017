package doctor

import (
	"utrust-agent/internal/reader"
	"utrust-agent/internal/reader/pcsc"
)

// PC/SC is part of macOS, and starts by itself.
func (d *Doctor) packageFix() func() (string, error) { return nil }
func (d *Doctor) daemonFix() func() (string, error)  { return nil }

func (d *Doctor) checkDriver(summaries []reader.Summary) {
	if escapesBlocked(summaries) {
		d.found("escapes", Warning, withoutEscapes, reader.EscapeCure(pcsc.MacOS), nil)
	} else {
		d.noteEscapesWork(summaries)
	}
}
