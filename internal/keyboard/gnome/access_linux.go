package gnome

import (
	"context"
	"fmt"
	"math/bits"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/bus"
)

// accessibility is the keyboard's part of GNOME's accessibility settings. Mutter applies them to our keys too.
type accessibility struct {
	slow, bounce, sticky, mouse bool
	// readAt stands for the state of the settings' files when they were last read.
	readAt string
}

var (
	errSlowKeys = refusal.New(refusal.KeyboardSetting, "Slow Keys is on, so GNOME would ignore every key",
		"switch Slow Keys off under Settings, Accessibility, Typing Assist")
	errStickyKeys = refusal.New(refusal.KeyboardSetting,
		"Sticky Keys is on, and a chord with two modifiers would lock one of them or switch the setting off",
		"switch Sticky Keys off under Settings, Accessibility, Typing Assist, or use a simpler chord in the rule")
)

func settingsFilesState() (state string) {
	folder, _ := os.UserConfigDir() // without it, the files are not found
	system, _ := filepath.Glob("/etc/dconf/db/*")
	for _, path := range append(system, folder+"/dconf/user", folder+"/glib-2.0/settings/keyfile") {
		if info, err := os.Stat(path); err == nil {
			state += fmt.Sprint(info.ModTime().UnixNano(), info.Size())
		}
		state += ";"
	}
	return state
}

// check reads the settings again if they may have changed, since starting gsettings takes as long as a whole tap.
func (a *accessibility) check() error {
	if state := settingsFilesState(); state != a.readAt {
		ctx, cancel := context.WithTimeout(context.Background(), bus.Timeout)
		defer cancel()
		// A kiosk's bare Mutter may have no gsettings.
		listing, _ := exec.CommandContext(ctx, "gsettings", "list-recursively", "org.gnome.desktop.a11y.keyboard").Output()
		if ctx.Err() != nil {
			return lost(bus.ErrFrozen)
		}
		isOn := func(setting string) bool { return strings.Contains(string(listing), " "+setting+"keys-enable true") }
		*a = accessibility{isOn("slow"), isOn("bounce"), isOn("sticky"), isOn("mouse"), state}
	}
	if a.slow {
		return errSlowKeys
	}
	return nil
}

func (a *accessibility) allows(sequence keys.Sequence) error {
	hasSeveralModifiers := func(s keys.Stroke) bool { return bits.OnesCount(uint(s.Modifiers)) > 1 }
	if a.sticky && slices.ContainsFunc(sequence, hasSeveralModifiers) {
		return errStickyKeys
	}
	return nil
}
