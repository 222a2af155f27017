package service

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/console"
)

// keepHelper keeps a helper running in the console's session, as its user, until ctx ends.
func keepHelper(ctx context.Context, log *slog.Logger) {
	helpers := map[uint32]windows.Handle{}
	defer func() {
		// Ended, so that an upgrade can replace the file. They have just lost their connection, and stopped typing.
		time.Sleep(200 * time.Millisecond)
		for _, process := range helpers {
			_ = windows.TerminateProcess(process, 0) // it may have ended
			awaitProcess(process)
		}
	}()
	for reported := false; ; {
		for session, process := range helpers {
			if state, _ := windows.WaitForSingleObject(process, 0); state != uint32(windows.WAIT_TIMEOUT) {
				_ = windows.CloseHandle(process) // it has ended
				delete(helpers, session)
			}
		}
		if session := windows.WTSGetActiveConsoleSessionId(); helpers[session] == 0 {
			process, err := launchHelper()
			if err == nil {
				helpers[session] = process
			} else if !errors.Is(err, console.ErrNobody) && !reported {
				reported = true
				log.Error("cannot start the helper", "why", err, "cure", "check that the user may run utrust-agent.exe")
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}

func launchHelper() (windows.Handle, error) {
	_, token, err := console.UserToken()
	if err != nil {
		return 0, err
	}
	defer token.Close() //nolint:errcheck // the new process has its own
	program, err := os.Executable()
	if err != nil {
		return 0, err
	}
	var environment *uint16
	if err := windows.CreateEnvironmentBlock(&environment, token, false); err != nil {
		return 0, err
	}
	defer windows.DestroyEnvironmentBlock(environment) //nolint:errcheck // only memory
	startup := windows.StartupInfo{Cb: uint32(unsafe.Sizeof(windows.StartupInfo{})), Desktop: windows.StringToUTF16Ptr(`winsta0\default`)}
	var started windows.ProcessInformation
	err = windows.CreateProcessAsUser(token, windows.StringToUTF16Ptr(program), windows.StringToUTF16Ptr(windows.ComposeCommandLine([]string{program, "session"})),
		nil, nil, false, windows.CREATE_NO_WINDOW|windows.CREATE_UNICODE_ENVIRONMENT, environment, nil, &startup, &started)
	if err != nil {
		return 0, err
	}
	return started.Process, windows.CloseHandle(started.Thread)
}
