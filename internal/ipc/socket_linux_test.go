package ipc

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"testing"

	"utrust-agent/internal/testkit"
)

const stranger = 54321

// setThreadUser changes the effective user of this thread alone. A failure shows in the test's result.
func setThreadUser(id uintptr) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SETRESUID, ^uintptr(0), id, ^uintptr(0))
}

// listenAsOrdinaryUser listens as this user, or under root as a stranger. It returns that user's id.
func listenAsOrdinaryUser(t *testing.T, address string) string {
	user := os.Geteuid()
	var listener *Listener
	failure := make(chan error)
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if user == 0 {
			user = stranger
			setThreadUser(stranger)
			defer setThreadUser(0)
		}
		var err error
		listener, err = Listen(address)
		failure <- err
	}()
	testkit.Must(t, <-failure)
	t.Cleanup(listener.Close)
	return strconv.Itoa(user)
}

func TestAnOrdinaryUsersListenerIsNotTheService(t *testing.T) {
	address := fmt.Sprint("@utrust-agent-test-", os.Getpid())
	user := listenAsOrdinaryUser(t, address)
	_, err := Dial(address)
	testkit.WantError(t, err, "not by the service", fmt.Sprint("process ", os.Getpid()))

	conn, err := dial(address)
	testkit.Must(t, err)
	defer conn.Close()
	if want := (Peer{PID: os.Getpid(), User: user}); conn.Peer != want {
		t.Errorf("the peer is %+v, want %+v", conn.Peer, want)
	}
}

func TestNobodyListens(t *testing.T) {
	if _, err := Dial(filepath.Join(t.TempDir(), "none")); !errors.Is(err, ErrNobody) {
		t.Error(err)
	}
}

func TestOnlyOneServiceListens(t *testing.T) {
	address := filepath.Join(t.TempDir(), "s")
	testkit.Must(t, os.WriteFile(address, nil, 0o600)) // as a crash leaves it
	listener, err := Listen(address)
	testkit.Must(t, err)
	defer listener.Close()
	_, err = Listen(address)
	testkit.WantError(t, err, "already runs")
}

func TestAnotherUserCannotPassForMyRun(t *testing.T) {
	t.Setenv(AddressVariable, t.TempDir())
	if !IsAdmin() {
		testkit.Unavailable(t, "only root can listen as another user")
	}
	listenAsOrdinaryUser(t, runAddress(OwnUser()))
	if _, err := DialRun(); !errors.Is(err, ErrNobody) {
		t.Errorf("got %v", err)
	}
}
