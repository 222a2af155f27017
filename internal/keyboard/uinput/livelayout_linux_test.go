package uinput

import (
	"os"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestGnomeSources(t *testing.T) {
	const schema = "org.gnome.desktop.input-sources "
	sources := schema + "sources [('xkb', 'us'), ('xkb', 'fr+oss'), ('ibus', 'mozc-jp')]\n"
	for listing, want := range map[string]string{
		sources + schema + "mru-sources @a(ss) []\n":                                             "us",
		sources + schema + "mru-sources [('xkb', 'de'), ('xkb', 'fr+oss')]\n":                    "fr(oss)",
		sources + schema + "xkb-options ['caps:escape', 'compose:ralt']\n":                       "us caps:escape,compose:ralt",
		schema + "sources @a(ss) []\n" + schema + "mru-sources [('xkb', 'de'), ('xkb', 'fr')]\n": "",
	} {
		if got, err := parseGnomeSources(listing); got != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	_, err := parseGnomeSources(sources + schema + "mru-sources [('ibus', 'mozc-jp')]\n")
	testkit.WantError(t, err, "input method")
}

func TestLayoutFiles(t *testing.T) {
	root := t.TempDir()
	testkit.Must(t, os.MkdirAll(filepath.Join(root, "etc/default"), 0o755))
	testkit.Must(t, os.WriteFile(filepath.Join(root, "etc/default/keyboard"), []byte("XKBLAYOUT=\"us,de\"\nXKBVARIANT=\",nodeadkeys\"\n"), 0o644))
	if got, err := systemLayout(t.Context(), root); got != "us,de(nodeadkeys)" {
		t.Errorf("the system's: %q, %v", got, err)
	}
	t.Setenv("XDG_CONFIG_HOME", root)
	testkit.Must(t, os.WriteFile(filepath.Join(root, "kxkbrc"), []byte("[Layout]\nLayoutList=ch\nVariantList=fr\nUse=true\n"), 0o644))
	if got, err := kdeLayout(t.Context()); got != "ch(fr)" {
		t.Errorf("KDE's: %q, %v", got, err)
	}
}
