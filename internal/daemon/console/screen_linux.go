package console

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/textfile"
)

// displayServers each have a layout of their own, which need not be the console's.
var displayServers = []string{
	"cage", "Xorg", "X", "weston", "sway", "labwc", "wayfire", "Hyprland", "gnome-shell", "gnome-kiosk", "kwin_wayland",
	"frame",
}

type unitProcess struct {
	Group       string
	PID         uint32
	CommandLine string
}

type cageProcess struct {
	pid         uint32
	environment map[string]string
}

// FindScreen asks systemd, since the service may not look at other users' processes. logind's own word will not do:
// after startx it still calls the session a text console.
func (l *logind) FindScreen(seat Seat) (Screen, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	unit := "system.slice"
	if seat.Session != "" {
		unit = "session-" + seat.Session + ".scope"
	}
	var processes []unitProcess
	err := l.connect()
	if err == nil {
		processes, err = call[[]unitProcess](l, systemd, systemdPath, systemd+".Manager.GetUnitProcesses", unit)
	}
	// Any other failure means a system without systemd.
	if errors.Is(err, context.DeadlineExceeded) {
		return Screen{}, refusal.New(refusal.SessionUnknown, "systemd does not say what runs at the console",
			"tap again, and if it stays, restart the computer")
	}
	for _, server := range displayServers {
		at := slices.IndexFunc(processes, func(p unitProcess) bool {
			program, _, _ := strings.Cut(p.CommandLine, " ")
			return filepath.Base(program) == server
		})
		switch {
		case at < 0:
		case server != "cage":
			return Screen{Server: server, PID: processes[at].PID}, nil
		default:
			if pid := processes[at].PID; l.cage.pid != pid || l.cage.environment == nil {
				l.cage = cageProcess{pid, l.environmentOf(pid)}
			}
			return Screen{Server: server, Environment: l.cage.environment, PID: l.cage.pid}, nil
		}
	}
	return Screen{}, nil
}

// ScreenUser goes by the display server's unit.
func (l *logind) ScreenUser() string {
	screen, err := l.FindScreen(Seat{})
	if err != nil || screen.PID == 0 {
		return ""
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	var user uint32
	unit, err := call[dbus.ObjectPath](l, systemd, systemdPath, systemd+".Manager.GetUnitByPID", screen.PID)
	if err == nil {
		user, err = property[uint32](l, systemd, unit, "Service", "UID")
	}
	if err != nil {
		return ""
	}
	return strconv.FormatUint(uint64(user), 10)
}

type listedUnit struct {
	Name, Description, Load, Active, Sub, Following string
	Path                                            dbus.ObjectPath
	Job                                             uint32
	JobType                                         string
	JobPath                                         dbus.ObjectPath
}

type unitCommand struct {
	Path                                         string
	Arguments                                    []string
	MayFail                                      bool
	Started, StartedSince, Ended, EndedSinceBoot uint64
	PID                                          uint32
	Code, Status                                 int32
}

// environmentOf returns nil unless a service started cage itself, with no script between that could set anything.
func (l *logind) environmentOf(cage uint32) map[string]string {
	units, _ := call[[]listedUnit](l, systemd, systemdPath, systemd+".Manager.ListUnitsByPatterns", []string{"running"},
		[]string{"*.service"})
	for _, unit := range units {
		if pid, _ := property[uint32](l, systemd, unit.Path, "Service", "MainPID"); pid != cage {
			continue
		}
		commands, _ := property[[]unitCommand](l, systemd, unit.Path, "Service", "ExecStart")
		if len(commands) == 1 && filepath.Base(commands[0].Path) == "cage" {
			return l.unitEnvironment(unit.Path)
		}
	}
	return nil
}

type environmentFile struct {
	Path     string
	Optional bool
}

// unitEnvironment takes the sources in systemd's order, and returns nil where one cannot be read.
func (l *logind) unitEnvironment(unit dbus.ObjectPath) map[string]string {
	common, commonErr := property[[]string](l, systemd, systemdPath, "Manager", "Environment")
	own, ownErr := property[[]string](l, systemd, unit, "Service", "Environment")
	files, filesErr := property[[]environmentFile](l, systemd, unit, "Service", "EnvironmentFiles")
	login, loginErr := property[string](l, systemd, unit, "Service", "PAMName")
	if errors.Join(commonErr, ownErr, filesErr, loginErr) != nil {
		return nil
	}
	environment := textfile.Assignments(strings.Join(slices.Concat(common, own), "\n"))
	for _, file := range files {
		content, err := os.ReadFile(file.Path)
		if err != nil && (!file.Optional || !errors.Is(err, fs.ErrNotExist)) {
			return nil
		}
		maps.Copy(environment, textfile.Assignments(string(content)))
	}
	// A login may or may not add these.
	atLogin, _ := os.ReadFile("/etc/environment")
	for name, value := range textfile.Assignments(string(atLogin)) {
		if login != "" && strings.Contains(name, "XKB_DEFAULT_") && environment[name] != value {
			return nil
		}
	}
	return environment
}
