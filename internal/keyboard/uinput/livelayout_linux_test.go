package uinput

import (
	"os"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestGnomeSources(t *testing.T) {
	const schema = "org.gnome.desktop.input-sources "
	sources := schema + "sources [('xkb', 'us'), ('xkb', 'fr+oss')]\n"
	for listing, want := range map[string]string{
		sources + schema + "mru-sources @a(ss) []\n":                          "us,fr(oss)",
		sources + schema + "mru-sources [('xkb', 'de'), ('xkb', 'fr+oss')]\n": "us,fr(oss)",
		sources + schema +
			"xkb-options ['caps:escape', 'compose:ralt']\n": "us,fr(oss) caps:escape,compose:ralt",
		schema + "sources @a(ss) []\n" + schema + "mru-sources [('xkb', 'de'), ('xkb', 'fr')]\n": "",
	} {
		if got, err := parseGnomeSources(listing); got != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	_, err := parseGnomeSources(schema + "sources [('xkb', 'us'), ('ibus', 'mozc-jp')]\n")
	testkit.WantError(t, err, "input method")
}

func TestLayoutFiles(t *testing.T) {
	root := t.TempDir()
	testkit.Must(t, os.MkdirAll(filepath.Join(root, "etc/default"), 0o755))
	testkit.Must(t, os.WriteFile(filepath.Join(root, "etc/default/keyboard"),
		[]byte("XKBLAYOUT=\"us,de\"\nXKBVARIANT=\",nodeadkeys\"\n"), 0o644))
	if got, err := systemLayout(t.Context(), root); got != "us,de(nodeadkeys)" {
		t.Errorf("the system's: %q, %v", got, err)
	}
}

func TestKDESettings(t *testing.T) {
	own := t.TempDir()
	system := t.TempDir()
	t.Setenv("WAYLAND_DISPLAY", "")
	t.Setenv("XDG_CONFIG_HOME", own)
	t.Setenv("XDG_CONFIG_DIRS", system)
	testkit.Must(t, os.WriteFile(filepath.Join(system, "kxkbrc"), []byte("[Layout]\nLayoutList=be\nUse=true\n"), 0o644))
	for settings, want := range map[string]string{
		"":                                "be",
		"Use=false\n":                     "",
		"LayoutList=ch\nVariantList=fr\n": "ch(fr)",
		"Options=caps:swapescape\n":       "be",
		"Options=caps:swapescape\nResetOldOptions=true\n": "be caps:swapescape",
	} {
		testkit.Must(t, os.WriteFile(filepath.Join(own, "kxkbrc"), []byte("[Layout]\n"+settings), 0o644))
		if got, err := kdeLayout(t.Context()); got != want {
			t.Errorf("%q: got %q, %v; want %q", settings, got, err, want)
		}
	}
	t.Setenv("WAYLAND_DISPLAY", filepath.Join(own, "none"))
	if got, err := kdeLayout(t.Context()); err == nil {
		t.Errorf("%q was not checked against the compositor's keymap", got)
	}
}
