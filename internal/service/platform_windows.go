package service

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"syscall"

	kardianos "github.com/kardianos/service"
	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/mgr"
)

func programPlaces() []string {
	return []string{filepath.Join(cmp.Or(os.Getenv("ProgramFiles"), `C:\Program Files`), Name, Name+".exe")}
}

func checkManager() error { return nil }

func withoutConsole() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.CREATE_NO_WINDOW}
}

func managerOptions(string) kardianos.KeyValue {
	return kardianos.KeyValue{"OnFailure": "restart", "OnFailureDelayDuration": "200ms"}
}

// On Windows the service needs no other files, and starts the helper itself.
func installFiles(string) error { return nil }
func removeFiles() error        { return nil }
func startHelper(string) error  { return nil }

// MissingFiles is always empty on Windows.
func MissingFiles() []string { return nil }

// Installed reports whether the service is registered with the system.
func Installed() bool {
	m, err := kardianos.New(nil, describe(""))
	if err == nil {
		_, err = m.Status()
	}
	return !errors.Is(err, kardianos.ErrNotInstalled)
}

// register changes a service that is there, and does not make it anew: a deletion waits for every open handle, such as
// that of the Services window.
func register(m kardianos.Service, program string) error {
	if !Installed() {
		return insist(m.Install)
	}
	services, err := mgr.Connect()
	if err != nil {
		return err
	}
	defer services.Disconnect() //nolint:errcheck // the change is made by then
	service, err := services.OpenService(Name)
	if err != nil {
		return err
	}
	defer service.Close() //nolint:errcheck // the change is made by then
	const same = windows.SERVICE_NO_CHANGE
	command := windows.StringToUTF16Ptr(windows.ComposeCommandLine(append([]string{program}, describe(program).Arguments...)))
	return windows.ChangeServiceConfig(service.Handle, same, windows.SERVICE_AUTO_START, same, command, nil, nil, nil, nil, nil, nil)
}

// watchProcess notes the service's process. Windows calls a service stopped while its file is still in use.
func watchProcess() (awaitEnd func()) {
	var process windows.Handle
	if services, err := mgr.Connect(); err == nil {
		defer services.Disconnect() //nolint:errcheck // only ever read
		if service, err := services.OpenService(Name); err == nil {
			defer service.Close() //nolint:errcheck // only ever read
			if status, err := service.Query(); err == nil {
				process, _ = windows.OpenProcess(windows.SYNCHRONIZE, false, status.ProcessId) // zero where it does not run
			}
		}
	}
	return func() { awaitProcess(process) }
}

// awaitProcess closes the handle too. A process that outlasts the wait shows in the step that follows.
func awaitProcess(process windows.Handle) {
	if process != 0 {
		_, _ = windows.WaitForSingleObject(process, uint32(startPatience.Milliseconds()))
		_ = windows.CloseHandle(process)
	}
}

// unregister accepts that the Event Log's source was gone already.
func unregister(m kardianos.Service) error {
	if err := m.Uninstall(); err != nil && Installed() {
		return err
	}
	return nil
}

// underManager speaks to the service manager itself: the library's Run reports a worker that has died as running.
func underManager(ctx context.Context, serve func(context.Context) error) error {
	handler := &managed{ctx: ctx, serve: serve}
	err := svc.Run(Name, handler)
	if errors.Is(err, windows.ERROR_FAILED_SERVICE_CONTROLLER_CONNECT) {
		return serve(ctx)
	}
	return errors.Join(err, handler.err)
}

type managed struct {
	ctx   context.Context
	serve func(context.Context) error
	err   error
}

func (m *managed) Execute(_ []string, requests <-chan svc.ChangeRequest, changes chan<- svc.Status) (bool, uint32) {
	// A logoff reaches a service as SIGTERM, and must not end it.
	ctx, stop := context.WithCancel(context.WithoutCancel(m.ctx))
	defer stop()
	finished := make(chan error, 1)
	go func() { finished <- m.serve(ctx) }()
	changes <- svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown}
	for {
		select {
		case m.err = <-finished:
			if m.err != nil {
				os.Exit(1) // Windows restarts a service only if it ends without saying that it has stopped
			}
			return false, 0
		case request := <-requests:
			switch request.Cmd {
			case svc.Interrogate:
				changes <- request.CurrentStatus
			case svc.Stop, svc.Shutdown:
				changes <- svc.Status{State: svc.StopPending}
				stop()
			}
		}
	}
}
