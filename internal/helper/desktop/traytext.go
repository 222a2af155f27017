//go:build linux || windows

package desktop

import (
	"os"
	"os/exec"

	"utrust-agent/internal/helper/icon"
)

const (
	programName = "Badge reader"
	setupLabel  = "Badge reader set-up"
)

func (s State) headline() string {
	switch s.Status {
	case Paused:
		return "Paused while the set-up listens"
	case Attention:
		return "Needs attention: " + s.Cause
	}
	return "Ready"
}

func (s State) refusalLine() string {
	if s.LastRefusal == "" {
		return "No badge has been refused"
	}
	return "Last refused on " + s.LastRefusalAt.Local().Format("2 Jan at 15:04") + ": " + s.LastRefusal
}

// menu returns the tray menu's lines of text, and its command if it has one.
func (s State) menu() (lines []string, command string) {
	lines = []string{s.headline(), s.refusalLine()}
	if !s.offersSetup {
		return append(lines, "For changes, open "+setupLabel+" from the Start menu"), ""
	}
	return lines, setupLabel
}

func (s State) icon() icon.Variant {
	return map[Status]icon.Variant{Paused: icon.Paused, Attention: icon.Attention}[s.Status]
}

// openSetup starts the set-up as the menu entry does.
func openSetup() {
	self, err := os.Executable()
	if err != nil {
		return
	}
	command := exec.Command(self, "setup", "--menu")
	go func() { _ = command.Run() }() // it tells of its own failures
}
