//go:build guest && linux

package guest

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

const keyZero, keyEnter, keyCtrl, keyCapsLock = 11, 28, 29, 58

// hold presses or releases a key of the machine's own keyboard.
func (m *machine) hold(key uint16, down int32) {
	names, _ := filepath.Glob("/sys/class/input/event*/device/name")
	for _, name := range names {
		if content, _ := os.ReadFile(name); !strings.HasPrefix(string(content), "AT Translated") {
			continue
		}
		type kernelEvent struct {
			_          unix.Timeval
			kind, code uint16
			value      int32
		}
		events, err := binary.Append(nil, binary.NativeEndian,
			[]kernelEvent{{kind: unix.EV_KEY, code: key, value: down}, {kind: unix.EV_SYN}})
		testkit.Must(m, err)
		rig.Write(m, "/dev/input/"+strings.Split(name, "/")[4], string(events))
		return
	}
	m.Fatal("the machine has no keyboard")
}

func (m *machine) press(key uint16) {
	m.hold(key, 1)
	m.hold(key, 0)
	time.Sleep(200 * time.Millisecond)
}

func (m *machine) setLayout(name string) {
	sh(m.T,
		fmt.Sprintf(
			`echo 'XKBLAYOUT="%s"' >/etc/default/keyboard; loadkeys --quiet --unicode --console /dev/tty1 /root/%[1]s.kmap`,
			name))
}

func layouts(m *machine) {
	const text = "0123456789 ABCDEF qwyzm QWYZM -_.,:/@#"
	m.configure("[[rule]]\nkeys = '" + text + "{uid}{ENTER}'")
	for _, name := range []string{"fr", "de", "us"} {
		m.setLayout(name)
		for range 2 {
			m.expectTap(m.console, text+"UID\r")
			m.press(keyCapsLock)
		}
	}
	m.setLayout("fr")
	sh(m.T, `echo 'XKBLAYOUT="us"' >/etc/default/keyboard`)
	m.configure("keyboard.layout = 'fr'")
	m.expectTap(m.console, "UID\r")
	m.setLayout("us")
}

func modesAndKeys(m *machine) {
	for _, mode := range []string{"keys", "unicode", "us", "numpad"} {
		m.configure("keyboard = { mode = '" + mode + "', key_delay = '2ms', key_hold = '2ms' }")
		m.expectTap(m.console, "UID\r")
	}
	testkit.WantText(m.T, sh(m.T, "setleds </dev/tty1"), "Current flags:          NumLock off")

	m.configure("[[rule]]\nkeys = '{uid}{DELAY 10ms}{LEFT}{CTRL+A}'\non_remove = '{ESC}'")
	m.expectTap(m.console, "UID\x1b[D\x01")
	m.console.Expect(m, "\x1b")

	m.configure("[[rule]]\nkeys = '12{DELAY 3s}3{ENTER}'")
	go func() {
		if rig.Eventually(func() bool { return m.console.String() == "12" }) {
			m.press(keyZero)
		}
	}()
	m.expectFailure("the field may hold wrong text", "1203")

	m.configure("[[rule]]\nkeys = '{uid}Ж'")
	m.expectRefusal("no key of the layout")
	m.configure("# end")
	m.hold(keyCtrl, 1)
	m.expectRefusal("let go")
	m.hold(keyCtrl, 0)
}
