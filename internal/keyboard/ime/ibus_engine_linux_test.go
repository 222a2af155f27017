package ime

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/testkit"
)

// replies collects what an engine writes to ibus.
type replies struct {
	io.ReadCloser
	mu      sync.Mutex
	written bytes.Buffer
}

func (r *replies) Write(data []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.written.Write(data)
}

// take lists whether each answered key was handled.
func (r *replies) take() (handled string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for message, err := dbus.DecodeMessage(&r.written); err == nil; message, err = dbus.DecodeMessage(&r.written) {
		handled += fmt.Sprint(message.Body)
	}
	return handled
}

// verdictByCode takes each key's code for its verdict.
type verdictByCode struct{ Listener }

func (verdictByCode) OnFocusOut()           {}
func (verdictByCode) OnKey(key Key) Verdict { return Verdict(key.Code) }

func TestAPressIsAnsweredWithItsRelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ibus := &replies{ReadCloser: io.NopCloser(&bytes.Buffer{})}
		conn, err := dbus.NewConn(ibus)
		testkit.Must(t, err)
		defer conn.Close() //nolint:errcheck // nothing is buffered
		engine := &Engine{conn: conn, listener: verdictByCode{}}
		send := func(verdict Verdict) string {
			engine.intercept(&dbus.Message{
				Type: dbus.TypeMethodCall, Body: []any{uint32('1'), uint32(verdict), uint32(0)},
				Headers: map[dbus.HeaderField]dbus.Variant{dbus.FieldMember: dbus.MakeVariant("ProcessKeyEvent")},
			})
			return ibus.take()
		}
		got := send(PassWithRelease) + "," + send(Swallow) + "," + send(PassWithRelease) + ","
		time.Sleep(time.Second) // for a program that waits for the answer before it sends the release
		got += ibus.take() + "," + send(PassWithRelease)
		engine.loseFocus()
		got += ibus.take()
		if got != ",[false][true],,[false],[true]" {
			t.Errorf("the answers are %s", got)
		}
	})
}
