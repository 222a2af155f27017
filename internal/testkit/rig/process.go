//go:build linux

// Package rig starts the real components that the end-to-end tests run against: pcscd, X, sway, Chromium, Wine and a
// virtual machine. Each ends with its test.
package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/testkit"
)

// timeout is generous, since a test waits only until its condition holds.
const timeout = 40 * time.Second

// Need skips the test unless the programs are there.
func Need(t testing.TB, packages string, programs ...string) {
	t.Helper()
	for _, program := range programs {
		_, onPath := exec.LookPath(program)
		if _, asFile := os.Stat(program); onPath != nil && asFile != nil {
			testkit.Missing(t, packages)
		}
	}
}

// Eventually waits for a condition, and reports whether it came. It asks ever less often, so that the asking does not
// slow what it waits for.
func Eventually(holds func() bool) bool {
	for began := time.Now(); !holds(); {
		waited := time.Since(began)
		if waited > timeout {
			return false
		}
		time.Sleep(min(2*time.Millisecond+waited/10, 250*time.Millisecond))
	}
	return true
}

// Await ends the test if a condition does not come.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	if !Eventually(holds) {
		t.Fatal("timed out waiting for " + what)
	}
}

// Buffer collects output from another goroutine or process.
type Buffer struct {
	mu      sync.Mutex
	written bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.written.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.written.String()
}

// Take empties the buffer, and returns what it held.
func (b *Buffer) Take() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return string(b.written.Next(b.written.Len()))
}

// TakeLines removes and returns the complete lines.
func (b *Buffer) TakeLines() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	complete := string(b.written.Next(bytes.LastIndexByte(b.written.Bytes(), '\n') + 1))
	return strings.FieldsFunc(complete, func(r rune) bool { return r == '\n' })
}

// Await waits until the buffer holds text.
func (b *Buffer) Await(t testing.TB, text string) {
	t.Helper()
	if !Eventually(func() bool { return strings.Contains(b.String(), text) }) {
		t.Fatalf("%q did not come in:\n%s", text, b)
	}
}

// Expect waits until as much has come as is wanted, compares it, and empties the buffer.
func (b *Buffer) Expect(t testing.TB, want string) {
	t.Helper()
	// Something that differs will not turn into what is wanted, but the rest of it helps to see why.
	Eventually(func() bool { return len(b.String()) >= len(want) || !strings.HasPrefix(want, b.String()) })
	if b.String() != want {
		time.Sleep(300 * time.Millisecond)
		t.Fatalf("got %q, want %q", b.String(), want)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.written.Reset()
}

// Process is a program that a test started, in a process group of its own.
type Process struct {
	*exec.Cmd
	Out, Errs Buffer
	ended     chan struct{}
}

// Command prepares a program with more environment.
func Command(environment []string, name string, arguments ...string) *exec.Cmd {
	command := exec.Command(name, arguments...)
	command.Env = append(os.Environ(), environment...)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.WaitDelay = time.Second
	return command
}

// Start runs a command until the test ends.
func Start(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: command, ended: make(chan struct{})}
	command.Stdout = &p.Out
	command.Stderr = &p.Errs
	testkit.Must(t, command.Start())
	go func() {
		defer close(p.ended)
		_ = command.Wait() // Stop returns the status
	}()
	t.Cleanup(func() {
		p.Stop(syscall.SIGTERM)
		if log := p.Errs.String(); t.Failed() && log != "" {
			t.Logf("%s said:\n%s", filepath.Base(command.Path), log[max(0, len(log)-1500):])
		}
	})
	return p
}

// Stop signals the process's group, and returns the exit status. Signal 0 only waits.
func (p *Process) Stop(signal syscall.Signal) int {
	for _, signal := range []syscall.Signal{signal, syscall.SIGKILL} {
		select {
		case <-p.ended:
			return p.ProcessState.ExitCode()
		default:
			_ = syscall.Kill(-p.Process.Pid, signal) // it may just have ended
		}
		select {
		case <-p.ended:
		case <-time.After(10 * time.Second):
		}
	}
	return -1
}

// Run runs a command that must succeed, and returns all that it printed.
func Run(t testing.TB, command *exec.Cmd) string {
	t.Helper()
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, output)
	}
	return string(output)
}

// Folder returns a folder that every user can enter, with a path short enough for sockets.
func Folder(t testing.TB) string {
	t.Helper()
	folder, err := os.MkdirTemp("", "ua")
	testkit.Must(t, err)
	testkit.Must(t, os.Chmod(folder, 0o755))
	t.Cleanup(func() { _ = os.RemoveAll(folder) }) // a leftover fails no test
	return folder
}

// Write makes a file, and returns its path.
func Write(t testing.TB, path, content string) string {
	t.Helper()
	testkit.Must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

// Nobody is an ordinary user's id.
const Nobody = 65534

// As makes a command run as another user, which only root can do.
func As(t testing.TB, uid uint32, command *exec.Cmd) *exec.Cmd {
	t.Helper()
	NeedRoot(t)
	command.SysProcAttr.Credential = &syscall.Credential{Uid: uid, Gid: uid}
	command.Dir = "/"
	return command
}

// NeedRoot skips the test for other users.
func NeedRoot(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		testkit.Unavailable(t, fmt.Sprintf("run this test as root: sudo go test ./e2e -run %s", t.Name()))
	}
}

// Wait ends the test unless the process ends with status 0. Programs that it left running may keep its output open.
func (p *Process) Wait(t testing.TB) {
	t.Helper()
	select {
	case <-p.ended:
	case <-time.After(10 * time.Minute):
	}
	if status := p.Stop(syscall.SIGKILL); status != 0 {
		t.Fatalf("%s: status %d\n%s", p.Cmd, status, &p.Out)
	}
}
