package uinput

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"utrust-agent/internal/keyboard/wayland"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/bus"
	"utrust-agent/internal/sys/textfile"

	"github.com/godbus/dbus/v5"
)

const layoutTimeout = 2 * time.Second

// LiveLayout returns the layout that uinput's keys will be read through, in the form that Options.Layout takes:
// that of this process's session, or else the system's.
func LiveLayout() (name string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), layoutTimeout)
	defer cancel()
	desktops := strings.Split(strings.ToUpper(os.Getenv("XDG_CURRENT_DESKTOP")), ":")
	switch {
	case slices.Contains(desktops, "GNOME"):
		name, err = gnomeLayout(ctx)
	case slices.Contains(desktops, "KDE"):
		name, err = kdeLayout(ctx)
	case os.Getenv("WAYLAND_DISPLAY") != "":
		name, err = compositorLayout(ctx, "")
	}
	if name != "" || err != nil {
		return name, err
	}
	return systemLayout(ctx, "/")
}

const nameTheLayout = `name the layout in [keyboard], as in layout = "fr"`

var quoted = regexp.MustCompile(`'([^']*)'`)

func gnomeLayout(ctx context.Context) (string, error) {
	listing, err := exec.CommandContext(ctx, "gsettings", "list-recursively", "org.gnome.desktop.input-sources").Output()
	if err != nil {
		return "", refusal.Wrap(refusal.LayoutUnknown, fmt.Errorf("GNOME does not tell its layout (%w)", err), nameTheLayout)
	}
	return parseGnomeSources(string(listing))
}

// parseGnomeSources names all the layouts, since the settings do not say for certain which is active.
func parseGnomeSources(listing string) (string, error) {
	values := map[string][]string{}
	for line := range strings.Lines(listing) {
		if words := strings.Fields(line); len(words) > 2 {
			for _, match := range quoted.FindAllStringSubmatch(line, -1) {
				values[words[1]] = append(values[words[1]], match[1])
			}
		}
	}
	var layouts, variants []string
	for source := range slices.Chunk(values["sources"], 2) {
		if len(source) < 2 || source[0] != "xkb" {
			return "", refusal.New(refusal.LayoutUnknown, "GNOME does not tell the layout of an input method",
				`set backend = "auto", or `+nameTheLayout)
		}
		layout, variant, _ := strings.Cut(source[1], "+")
		layouts = append(layouts, layout)
		variants = append(variants, variant)
	}
	if layouts == nil {
		return "", nil
	}
	return layoutName(strings.Join(layouts, ","), strings.Join(variants, ","), strings.Join(values["xkb-options"], ",")),
		nil
}

// kdeLayout returns the active one. Under Wayland the settings are only a guess, since KWin may follow the system's.
func kdeLayout(ctx context.Context) (name string, err error) {
	settings := kdeSettings()
	onWayland := os.Getenv("WAYLAND_DISPLAY") != ""
	if settings["ResetOldOptions"] != "true" {
		delete(settings, "Options")
	}
	if settings["LayoutList"] != "" && (onWayland || settings["Use"] != "false") {
		name = layoutName(settings["LayoutList"], settings["VariantList"], settings["Options"])
	}
	if onWayland {
		name, err = compositorLayout(ctx, name)
	}
	list, options, _ := strings.Cut(name, " ")
	layouts := strings.Split(list, ",")
	if len(layouts) == 1 {
		return name, err
	}
	var active uint32
	conn, err := bus.Session()
	defer bus.Close(conn)
	if err == nil {
		active, err = bus.Result[uint32](bus.Interface{
			Conn: conn, Service: "org.kde.keyboard", Path: "/Layouts", Name: "org.kde.KeyboardLayouts",
		}, "getLayout")
	}
	if err != nil || int(active) >= len(layouts) {
		return "", refusal.New(refusal.LayoutUnknown, "KDE does not tell which layout is active", nameTheLayout)
	}
	return layoutName(layouts[active], "", options), nil
}

// kdeSettings lays the user's over the system's.
func kdeSettings() map[string]string {
	own, _ := os.UserConfigDir() // without it, the file is not found
	settings := map[string]string{}
	for _, folder := range slices.Backward(
		filepath.SplitList(own + ":" + cmp.Or(os.Getenv("XDG_CONFIG_DIRS"), "/etc/xdg"))) {
		maps.Copy(settings, readAssignments(filepath.Join(folder, "kxkbrc")))
	}
	return settings
}

// compositorLayout returns the first likely name that gives the keymap which the compositor really has.
func compositorLayout(ctx context.Context, configured string) (string, error) {
	keymap, err := wayland.SeatKeymap()
	if err != nil {
		return "", err
	}
	groups, err := xkb.ParseGroups(keymap)
	if err != nil {
		return "", err
	}
	system, _ := systemLayout(ctx, "/") // it is only one guess
	return matchingLayout(groups, configured, LayoutOfEnvironment(os.Getenv), system)
}

func matchingLayout(groups []xkb.Group, guesses ...string) (string, error) {
	for _, name := range guesses {
		if name != "" && xkb.IsLayout(name, groups) {
			return name, nil
		}
	}
	return "", refusal.New(refusal.LayoutUnknown,
		"the desktop's layout is not the one in its settings, the system's, or the one in XKB_DEFAULT_LAYOUT", nameTheLayout)
}

// systemLayout reads the files first: asking systemd-localed starts it, which takes a moment.
func systemLayout(ctx context.Context, root string) (string, error) {
	for _, path := range []string{"etc/default/keyboard", "etc/vconsole.conf"} {
		if settings := readAssignments(filepath.Join(root, path)); settings["XKBLAYOUT"] != "" {
			return layoutName(settings["XKBLAYOUT"], settings["XKBVARIANT"], settings["XKBOPTIONS"]), nil
		}
	}
	var locale map[string]dbus.Variant
	if conn, err := dbus.ConnectSystemBus(dbus.WithContext(ctx)); err == nil {
		// Without an answer, the error below is the one that helps.
		_ = conn.Object("org.freedesktop.locale1", "/org/freedesktop/locale1").
			CallWithContext(ctx, "org.freedesktop.DBus.Properties.GetAll", 0, "org.freedesktop.locale1").Store(&locale)
	}
	text := func(property string) string {
		value, _ := locale[property].Value().(string)
		return value
	}
	if text("X11Layout") == "" {
		return "", refusal.New(refusal.LayoutUnknown,
			"the system names no keyboard layout, and a guess could type a wrong number", nameTheLayout)
	}
	return layoutName(text("X11Layout"), text("X11Variant"), text("X11Options")), nil
}

// readAssignments finds none in a missing file.
func readAssignments(path string) map[string]string {
	content, _ := os.ReadFile(path)
	return textfile.Assignments(string(content))
}
