package doctor

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/refusal"
)

const (
	// enterRelease lets go of the Enter that started the command, on desktops that do not show held keys.
	enterRelease = 500 * time.Millisecond
	lineTimeout  = 5 * time.Second
)

// Typing types a test line the way that a tap goes, and compares it with what the terminal receives.
func (d *Doctor) Typing(ctx context.Context, terminal io.Reader) []Finding {
	d.findings = nil
	lines := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(terminal).ReadString('\n') // a terminal that closes gives a wrong line
		lines <- strings.TrimRight(line, "\r\n")
	}()
	time.Sleep(enterRelease)
	way, err := d.typeTestLine(ctx)
	if err != nil {
		d.refused("typing", Fault, refusal.Of(err), nil)
		return d.findings
	}
	select {
	case line := <-lines:
		d.compareLine(line, way)
	case <-ctx.Done():
		d.found("typing", Fault, "it was stopped before the line came", "run it again", nil)
	case <-time.After(lineTimeout):
		d.found("typing", Fault, "the line was typed "+way+", and did not arrive in this terminal",
			"run this at the desk itself, not over a remote login, and leave the focus in its window", nil)
	}
	return d.findings
}

func (d *Doctor) typeTestLine(ctx context.Context) (way string, _ error) {
	backend, err := client.AskForTestLine()
	way = "by the service, through " + backend
	if errors.Is(err, client.ErrNotRunning) {
		own := local.New(io.Discard, slog.New(slog.DiscardHandler))
		defer own.Close()
		err = protocol.TypeTestLine(ctx, own, d.checkConfig().Keyboard)
		backend = own.Name()
		way = "through " + backend
	}
	if backend == string(keyboard.Stdout) {
		return "", refusal.New(refusal.NoDisplay, `backend is "stdout", which presses no keys`,
			`set backend = "auto" in [keyboard]`)
	}
	return way, err
}

func (d *Doctor) compareLine(line, way string) {
	if line == protocol.TestLine {
		d.ok("typing", "the line arrived as it was typed, "+way)
		return
	}
	d.found("typing", Fault, fmt.Sprintf("%q was typed %s, and %.80q arrived", protocol.TestLine, way, line),
		`run it again without touching the keyboard; if it stays, check mode and layout in [keyboard], `+
			`and for lost characters set key_delay = "30ms"`, nil)
}
