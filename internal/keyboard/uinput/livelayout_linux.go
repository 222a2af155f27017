package uinput

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"utrust-agent/internal/refusal"

	"github.com/godbus/dbus/v5"
)

const layoutPatience = 2 * time.Second

// LiveLayout returns the layout that uinput's keys will be read through, in the form that Options.Layout takes:
// that of this process's GNOME or KDE session, or else the system's.
func LiveLayout() (name string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), layoutPatience)
	defer cancel()
	desktops := strings.Split(strings.ToUpper(os.Getenv("XDG_CURRENT_DESKTOP")), ":")
	switch {
	case slices.Contains(desktops, "GNOME"):
		name, err = gnomeLayout(ctx)
	case slices.Contains(desktops, "KDE"):
		name, err = kdeLayout(ctx)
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

// parseGnomeSources takes the most recently used source that is still configured.
func parseGnomeSources(listing string) (string, error) {
	values := map[string][]string{}
	for line := range strings.Lines(listing) {
		if words := strings.Fields(line); len(words) > 2 {
			for _, match := range quoted.FindAllStringSubmatch(line, -1) {
				values[words[1]] = append(values[words[1]], match[1])
			}
		}
	}
	for source := range slices.Chunk(slices.Concat(values["mru-sources"], values["sources"]), 2) {
		switch {
		case len(source) < 2 || !slices.Contains(values["sources"], source[1]):
		case source[0] != "xkb":
			return "", refusal.New(refusal.InputMethod, "an input method is active, and would change the keys",
				"switch to a plain keyboard layout, and tap again")
		default:
			layout, variant, _ := strings.Cut(source[1], "+")
			return layoutName(layout, variant, strings.Join(values["xkb-options"], ",")), nil
		}
	}
	return "", nil
}

func kdeLayout(ctx context.Context) (string, error) {
	folder, _ := os.UserConfigDir() // without it, the file is not found
	settings := readAssignments(filepath.Join(folder, "kxkbrc"))
	layouts := strings.Split(settings["LayoutList"], ",")
	if settings["LayoutList"] == "" || settings["Use"] == "false" {
		return "", nil
	}
	var active uint32
	if len(layouts) > 1 {
		bus, err := dbus.ConnectSessionBus(dbus.WithContext(ctx))
		if err == nil {
			err = bus.Object("org.kde.keyboard", "/Layouts").CallWithContext(ctx, "org.kde.KeyboardLayouts.getLayout", 0).Store(&active)
		}
		if err != nil || int(active) >= len(layouts) {
			return "", refusal.New(refusal.LayoutUnknown, "KDE does not tell which layout is active", nameTheLayout)
		}
	}
	variants := append(strings.Split(settings["VariantList"], ","), make([]string, len(layouts))...)
	return layoutName(layouts[active], variants[active], settings["Options"]), nil
}

// systemLayout reads the files first: asking systemd-localed starts it, which takes a moment.
func systemLayout(ctx context.Context, root string) (string, error) {
	for _, path := range []string{"etc/default/keyboard", "etc/vconsole.conf"} {
		if settings := readAssignments(filepath.Join(root, path)); settings["XKBLAYOUT"] != "" {
			return layoutName(settings["XKBLAYOUT"], settings["XKBVARIANT"], settings["XKBOPTIONS"]), nil
		}
	}
	var locale map[string]dbus.Variant
	if bus, err := dbus.ConnectSystemBus(dbus.WithContext(ctx)); err == nil {
		// Without an answer, the error below is the one that helps.
		_ = bus.Object("org.freedesktop.locale1", "/org/freedesktop/locale1").
			CallWithContext(ctx, "org.freedesktop.DBus.Properties.GetAll", 0, "org.freedesktop.locale1").Store(&locale)
	}
	text := func(property string) string {
		value, _ := locale[property].Value().(string)
		return value
	}
	if text("X11Layout") == "" {
		return "", refusal.New(refusal.LayoutUnknown, "the system names no keyboard layout, and a guess could type a wrong number", nameTheLayout)
	}
	return layoutName(text("X11Layout"), text("X11Variant"), text("X11Options")), nil
}

// readAssignments reads NAME=value lines. A missing file has none.
func readAssignments(path string) map[string]string {
	content, _ := os.ReadFile(path)
	values := map[string]string{}
	for line := range strings.Lines(string(content)) {
		if name, value, found := strings.Cut(strings.TrimSpace(line), "="); found {
			values[name] = strings.Trim(value, `"'`)
		}
	}
	return values
}

func layoutName(layouts, variants, options string) string {
	names := strings.Split(layouts, ",")
	for i, variant := range strings.Split(variants, ",") {
		if i < len(names) && variant != "" {
			names[i] += "(" + variant + ")"
		}
	}
	return strings.TrimSpace(strings.Join(names, ",") + " " + options)
}
