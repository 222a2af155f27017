//go:build wine && windows

// Package windows runs under Wine, whose Windows it changes freely. Wine shows nothing about session 0, the rights
// on pipes and files, elevation or the lock screen.
package windows

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/registry"
	"golang.org/x/sys/windows/svc/mgr"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/service"
	"utrust-agent/internal/session"
	"utrust-agent/internal/testkit"
)

var (
	older = flag.String("older", "", "the MSI to install")
	newer = flag.String("newer", "", "the MSI to upgrade to")
	edit  = flag.Bool("edit", false, "be an edit control")
)

func TestMain(m *testing.M) {
	flag.Parse()
	if *edit {
		beAnEditControl()
	}
	m.Run()
}

func pressKey(virtualKey, scanCode, flags uintptr) {
	call("keybd_event", virtualKey, scanCode, flags, 0)
}

const keyUp = 2

// The X server that Wine takes its layout from is German.
func TestSendInput(t *testing.T) {
	control, own := openEditControl(t), local.New(io.Discard, slog.New(slog.DiscardHandler))
	time.Sleep(2 * time.Second) // when X gives the window the focus, Wine copies X's modifiers over its own
	options := keyboard.Options{Backend: keyboard.Auto}
	try := func(sequence ...keys.Stroke) error { return own.Type(t.Context(), sequence, options) }
	// Without ^, because Wine does not tell that it is a dead key.
	const hex, hard = "0123456789ABCDEF", "qwyzm QWYZM -_.,:/@#{ ~ éЖ€😀"
	for range 2 {
		for _, options.Mode = range []keyboard.Mode{keyboard.ModeKeys, keyboard.ModeNumpad, keyboard.ModeUnicode, keyboard.ModeAuto} {
			testkit.Must(t, try(keys.Stroke{Text: hex}, keys.Stroke{Key: keys.Enter}))
			control.expect(t, hex+"\r\n")
		}
		testkit.Must(t, try(keys.Stroke{Text: hard}))
		control.expect(t, hard)
		pressKey(0x14, 0x3A, 0) // Caps Lock
		pressKey(0x14, 0x3A, keyUp)
		time.Sleep(200 * time.Millisecond)
	}
	options.Mode = keyboard.ModeUS
	testkit.Must(t, try(keys.Stroke{Text: "1Yz"}))
	control.expect(t, "1Zy")

	options = keyboard.Options{Backend: keyboard.Windows, KeyDelay: 20 * time.Millisecond, KeyHold: 10 * time.Millisecond}
	testkit.Must(t, try(keys.Stroke{Text: "1123"}, keys.Stroke{Key: keys.Left}, keys.Stroke{Key: keys.Backspace}, keys.Stroke{Delay: time.Millisecond},
		keys.Stroke{Key: keys.End, Modifiers: keys.Shift}, keys.Stroke{Text: "9"}))
	control.expect(t, "119")

	options.OnlyIn = []keyboard.WindowName{"chat"}
	testkit.WantError(t, try(keys.Stroke{Text: hex}), `the focus is in "windows.exe"`)
	for _, name := range []keyboard.WindowName{"WINDOWS.exe", "visitor desk"} {
		options.OnlyIn = []keyboard.WindowName{"chat", name}
		testkit.Must(t, try(keys.Stroke{Text: "1"}))
		control.expect(t, "1")
	}
	options.OnlyIn = nil

	pressKey(0xA2, 0x1D, 0)
	testkit.WantError(t, try(keys.Stroke{Text: hex}), "let go")
	pressKey(0xA2, 0x1D, keyUp)
	control.expect(t, "")

	options.KeyDelay = time.Second
	result := make(chan error)
	go func() { result <- try(keys.Stroke{Text: hex + hex}) }()
	await(t, "the first key", func() bool { return control.text() != "" })
	other := openEditControl(t)
	if err := <-result; !errors.Is(err, keyboard.ErrPartial) || other.text() != "" {
		t.Errorf("after the focus moved: %v, and the other window holds %q", err, other.text())
	}
}

const (
	program    = `C:\Program Files\utrust-agent\utrust-agent.exe`
	configPath = `C:\ProgramData\utrust-agent\config.toml`
)

func says(name string, arguments ...string) string {
	command := exec.Command(name, arguments...)
	command.WaitDelay = time.Second
	output, _ := command.CombinedOutput()
	return fmt.Sprintf("%sstatus %d", output, command.ProcessState.ExitCode())
}

func awaitService(t *testing.T, version string) {
	t.Helper()
	var report session.Health
	var err error
	defer func() {
		if t.Failed() {
			t.Logf("%+v, %v", report, err)
		}
	}()
	await(t, "the service, its reader and its helper", func() bool {
		report, err = session.Ask()
		return err == nil && report.Version == version && report.Helper && report.Healthy()
	})
}

// shareTheDesktop makes up for Wine, which gives only one thread of a new process the desktop that was asked for, and
// the others that of its parent.
func shareTheDesktop(t *testing.T, version string) {
	t.Helper()
	awaitService(t, version)
	manager, err := mgr.Connect()
	testkit.Must(t, err)
	installed, err := manager.OpenService("utrust-agent")
	testkit.Must(t, err)
	const same = windows.SERVICE_NO_CHANGE
	err = windows.ChangeServiceConfig(installed.Handle, windows.SERVICE_WIN32_OWN_PROCESS|windows.SERVICE_INTERACTIVE_PROCESS, same, same, nil, nil, nil, nil, nil, nil, nil)
	testkit.Must(t, errors.Join(err, installed.Close(), manager.Disconnect()))
	testkit.WantText(t, says(program, "service", "restart"), "status 0")
	awaitService(t, version)
}

func tap(t *testing.T, uid, want string) {
	t.Helper()
	if !t.Run(uid, func(t *testing.T) {
		control := openEditControl(t)
		defer func() {
			if report, err := session.Ask(); t.Failed() {
				t.Logf("%+v, %v", report, err)
			}
		}()
		testkit.Must(t, os.WriteFile(`C:\card.new`, testkit.Hex(uid), 0o644))
		testkit.Must(t, os.Rename(`C:\card.new`, `C:\card`))
		control.expect(t, want)
	}) {
		t.FailNow()
	}
	await(t, "the card's removal", func() bool { return os.Remove(`C:\card`) == nil })
	time.Sleep(200 * time.Millisecond)
}

func TestTheLifeOfADesk(t *testing.T) {
	unit, _, err := registry.CreateKey(registry.LOCAL_MACHINE, `SYSTEM\CurrentControlSet\Enum\USB\VID_04E6&PID_5610&MI_01\unit`, registry.READ)
	testkit.Must(t, errors.Join(err, unit.Close(), os.WriteFile(`C:\our site.toml`, []byte("[[rule]]\nkeys = 'A-{uid|dec}{ENTER}'"), 0o644)))
	install := exec.Command("msiexec")
	install.SysProcAttr = &syscall.SysProcAttr{CmdLine: `msiexec /i ` + *older + ` /qn CONFIG="C:\our site.toml"`} // Go would quote it otherwise
	testkit.Must(t, install.Run())
	shareTheDesktop(t, "1.0.0")
	tap(t, "26DEFAE7", "A-652147431\r\n")

	testkit.WantText(t, says(program, "doctor"), "EscapeCommandEnable", "status 0")
	testkit.WantText(t, says(program, "doctor", "--fix"), "undo-escapes", "reader commands are allowed", "status 0")
	for _, verb := range []string{"stop", "stop", "start", "start", "restart", "install"} {
		testkit.WantText(t, says(program, "service", verb), "status 0")
	}
	shareTheDesktop(t, "1.0.0")
	tap(t, "1EA68671", "A-514229873\r\n")
	await(t, "green", func() bool {
		escapes, _ := os.ReadFile(`C:\escapes`)
		return strings.Contains(string(escapes), "B201 190000 190101 5101 5100 B200")
	})

	second := exec.Command(program, "run")
	log, err := second.StderrPipe()
	testkit.Must(t, errors.Join(err, second.Start()))
	said := ""
	await(t, "the second agent", func() bool {
		part := make([]byte, 512)
		n, _ := log.Read(part)
		said += string(part[:n])
		return strings.Contains(said, "another utrust-agent (process")
	})
	testkit.Must(t, second.Process.Kill())
	_ = second.Wait() // it was killed

	testkit.Must(t, os.WriteFile(configPath, []byte("[[rule]]\nkeys = 'B-{uid}'"), 0o644))
	testkit.WantText(t, says("msiexec", "/i", *newer, "/qn"), "status 0")
	shareTheDesktop(t, "1.0.1")
	tap(t, "ED0BA996", "B-ED0BA996")
	environment, err := registry.OpenKey(registry.LOCAL_MACHINE, `SYSTEM\CurrentControlSet\Control\Session Manager\Environment`, registry.READ)
	testkit.Must(t, err)
	onPath := func() int {
		path, _, _ := environment.GetStringValue("PATH")
		return strings.Count(path, "utrust-agent")
	}
	installedOnPath := onPath()

	testkit.WantText(t, says("msiexec", "/x", *newer, "/qn"), "status 0")
	_, programErr := os.Stat(program)
	_, configErr := os.Stat(configPath)
	if programErr == nil || configErr != nil || service.Installed() || installedOnPath != 1 || onPath() != 0 {
		t.Errorf("the program: %v; the configuration: %v; the service: %v; on PATH: %d, then %d", programErr, configErr, service.Installed(), installedOnPath, onPath())
	}
}
