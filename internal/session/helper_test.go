//go:build unix

package session

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/testkit"
)

// connectAsService returns the test's end of a connection, and the end to give to a helper.
func connectAsService(t *testing.T) (net.Conn, *ipc.Conn) {
	address := filepath.Join(t.TempDir(), "s")
	listener, err := ipc.Listen(address)
	testkit.Must(t, err)
	defer listener.Close()
	service, err := net.Dial("unix", address)
	testkit.Must(t, err)
	conn, err := listener.Accept()
	testkit.Must(t, err)
	return service, conn
}

// lastWords sends a helper one line, hangs up, and returns why the helper says that the connection has ended.
func lastWords(t *testing.T, typist keyboard.Keyboard, line string) string {
	service, conn := connectAsService(t)
	_, err := fmt.Fprintln(service, line)
	testkit.Must(t, errors.Join(err, service.Close()))
	return takeOrders(t.Context(), conn, typist, nil).Error()
}

// slowKeyboard types for ten seconds, unless it is stopped.
type slowKeyboard struct {
	notingKeyboard
	stopped bool
}

func (k *slowKeyboard) Type(ctx context.Context, _ keys.Sequence, _ keyboard.Options) error {
	select {
	case <-ctx.Done():
		k.stopped = true
	case <-time.After(10 * time.Second):
	}
	return ctx.Err()
}

func TestTypingStopsWhenTheServiceHangsUp(t *testing.T) {
	typist := &slowKeyboard{}
	said := lastWords(t, typist, `type 7258118400000000000 "auto" "auto" "auto" 0 0 0 1 "1604" "" 0 0 end`)
	testkit.WantText(t, said, "the service has stopped")
	if !typist.stopped {
		t.Error("the typing went on")
	}
}

func TestAGarbledOrderIsCalledThat(t *testing.T) {
	for _, line := range []string{`type 7258118400000000000 "auto" "auto" "auto" 0 0 0 1 "1604`, `{"keys":[{"text":1604}]}`} {
		typist := &notingKeyboard{}
		said := lastWords(t, typist, line)
		testkit.WantText(t, said, "garbled", "log out and in")
		if len(typist.typed) > 0 || strings.Contains(said, "1604") {
			t.Errorf("%s: typed %q, and said %q", line, typist.typed, said)
		}
	}
}
