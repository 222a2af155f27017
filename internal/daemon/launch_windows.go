package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"

	"utrust-agent/agent"
	"utrust-agent/internal/daemon/console"
	"utrust-agent/internal/install"
	"utrust-agent/internal/refusal"
)

// helperProcess is a helper that the service has started.
type helperProcess struct {
	handle   windows.Handle
	started  time.Time
	elevated bool
}

func (p helperProcess) end() {
	_ = windows.TerminateProcess(p.handle, 0) // it may have ended
	install.AwaitProcess(p.handle)
}

// helperSupervisor keeps a helper running in the console's session, as its user.
type helperSupervisor struct {
	router  *Router
	log     *slog.Logger
	running map[uint32]helperProcess
	// record and lastErr are those of the session that is at the console.
	atConsole uint32
	record    restartBackoff
	lastErr   string
}

func superviseHelper(ctx context.Context, a *agent.Agent, router *Router, log *slog.Logger) {
	k := &helperSupervisor{router: router, log: log, running: map[uint32]helperProcess{}}
	for ; ctx.Err() == nil; pause(ctx, time.Second) {
		k.poll(a.Config().Windows.Elevated)
	}
	// Ended, so that an upgrade can replace the file. They have just lost their connection, and stopped typing.
	time.Sleep(200 * time.Millisecond)
	for _, process := range k.running {
		process.end()
	}
}

func (k *helperSupervisor) poll(elevated bool) {
	if now := windows.WTSGetActiveConsoleSessionId(); now != k.atConsole {
		k.atConsole = now
		k.record = restartBackoff{}
		k.report(nil)
	}
	for id, process := range k.running {
		k.checkProcess(id, process, elevated)
	}
	_, isRunning := k.running[k.atConsole]
	// One that somebody has started by hand, perhaps with more rights, is not replaced.
	if isRunning || k.router.HasHelper(strconv.Itoa(int(k.atConsole))) || time.Now().Before(k.record.nextTry) {
		return
	}
	handle, err := launchHelper(elevated)
	switch {
	case err == nil:
		k.running[k.atConsole] = helperProcess{handle: handle, started: time.Now(), elevated: elevated}
	case !errors.Is(err, console.ErrNobody):
		k.report(k.record.notStarted(err, time.Now()))
	}
}

// checkProcess forgets a helper that has ended, and ends one that has other rights than it should.
func (k *helperSupervisor) checkProcess(id uint32, process helperProcess, elevated bool) {
	state, _ := windows.WaitForSingleObject(process.handle, 0)
	hasEnded := state != uint32(windows.WAIT_TIMEOUT)
	if !hasEnded && process.elevated == elevated {
		return
	}
	if hasEnded && id == k.atConsole {
		var status uint32
		_ = windows.GetExitCodeProcess(process.handle, &status) // it is only for the message
		k.report(k.record.ended(status, time.Since(process.started), time.Now()))
	}
	process.end()
	delete(k.running, id)
}

func (k *helperSupervisor) report(lastErr error) {
	k.router.SetHelperError(lastErr)
	sentence := refusal.Of(lastErr).Sentence()
	if lastErr != nil && sentence != k.lastErr {
		k.log.Error("cannot keep the helper running", "why", sentence)
	}
	k.lastErr = sentence
}

// raiseIntegrity returns a token that Windows lets send keys to elevated programs. It gains no group and no privilege,
// and so no administrator's rights.
func raiseIntegrity(token windows.Token) (raised windows.Token, _ error) {
	high, err := windows.CreateWellKnownSid(windows.WinHighLabelSid)
	if err != nil {
		return 0, err
	}
	if err := windows.DuplicateTokenEx(token, windows.MAXIMUM_ALLOWED, nil, windows.SecurityImpersonation,
		windows.TokenPrimary, &raised); err != nil {
		return 0, err
	}
	label := windows.Tokenmandatorylabel{
		Label: windows.SIDAndAttributes{Sid: high, Attributes: windows.SE_GROUP_INTEGRITY},
	}
	if err := windows.SetTokenInformation(raised, windows.TokenIntegrityLevel, (*byte)(unsafe.Pointer(&label)),
		label.Size()); err != nil {
		return 0, errors.Join(err, raised.Close())
	}
	return raised, nil
}

func launchHelper(elevated bool) (windows.Handle, error) {
	_, token, err := console.UserToken()
	if err != nil {
		return 0, err
	}
	defer token.Close() //nolint:errcheck // the new process has its own
	if elevated {
		if token, err = raiseIntegrity(token); err != nil {
			// Its code is not that of a blocked program.
			return 0, fmt.Errorf("elevated in [windows] cannot be granted: %s", err.Error())
		}
		defer token.Close() //nolint:errcheck // the new process has its own
	}
	program, err := os.Executable()
	if err != nil {
		return 0, err
	}
	command := []string{program, "session"}
	environmentOf := token
	if elevated {
		command = append(command, "--raised")
		environmentOf = 0 // the system's variables alone, since any program of the user's can set the user's
	}
	var environment *uint16
	if err := windows.CreateEnvironmentBlock(&environment, environmentOf, false); err != nil {
		return 0, err
	}
	defer windows.DestroyEnvironmentBlock(environment) //nolint:errcheck // only memory
	startup := windows.StartupInfo{
		Cb: uint32(unsafe.Sizeof(windows.StartupInfo{})), Desktop: windows.StringToUTF16Ptr(`winsta0\default`),
	}
	var started windows.ProcessInformation
	err = windows.CreateProcessAsUser(token, windows.StringToUTF16Ptr(program),
		windows.StringToUTF16Ptr(windows.ComposeCommandLine(command)),
		nil, nil, false, windows.CREATE_NO_WINDOW|windows.CREATE_UNICODE_ENVIRONMENT, environment, nil, &startup, &started)
	if err != nil {
		return 0, err
	}
	return started.Process, windows.CloseHandle(started.Thread)
}
