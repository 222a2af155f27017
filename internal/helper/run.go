package helper

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"time"

	"utrust-agent/internal/helper/desktop"
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/cgevent"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/sys/logs"
)

// errNowAllowed ends the helper with a failure, after which launchd starts it again.
var errNowAllowed = errors.New("macOS has now allowed typing, and tells that only to a new process: start this again")

// Run is the helper's process. Raised says that the Windows service has raised its integrity.
func Run(ctx context.Context, raised bool, out, errs io.Writer) error {
	log, stopLog := logs.Queue(logs.ForHelper(errs))
	defer stopLog()
	typist := local.New(out, log)
	defer typist.Close()
	// Opened now, so that the first tap does not wait. A failure is told with the tap that it affects.
	_ = typist.Open(keyboard.Auto)
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	if !cgevent.IsAllowed() {
		cgevent.AskPermission()
		go awaitPermission(ctx, func() { end(errNowAllowed) })
	}
	show, stopShowing := desktop.StartUI(!raised)
	defer stopShowing()
	endpoint := client.Service
	if raised {
		endpoint = client.SystemService
	}
	keepConnected(ctx, endpoint, typist, show, log)
	if errors.Is(context.Cause(ctx), errNowAllowed) {
		return errNowAllowed
	}
	return nil
}

// awaitPermission asks through a new process each time, since this one keeps its first answer.
func awaitPermission(ctx context.Context, granted func()) {
	self, err := os.Executable()
	for ; err == nil && ctx.Err() == nil; time.Sleep(3 * time.Second) {
		if exec.CommandContext(ctx, self, "accessibility").Run() == nil {
			granted()
			return
		}
	}
}
