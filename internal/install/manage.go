package install

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	kardianos "github.com/kardianos/service"

	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/sys/logs"
)

// Name is the service's name on every system.
const Name = "utrust-agent"

// startTimeout bounds the wait for the service to start or stop.
const startTimeout = 30 * time.Second

var errNotInstalled = errors.New("the service is not installed: run `utrust-agent service install`")

// manager returns the system's service manager, after checking for an administrator's rights. The program's path
// matters only to an install.
func manager(program string) (kardianos.Service, error) {
	if !ipc.IsAdmin() {
		return nil, errors.New("only an administrator can change the service: " + config.AdminAdvice)
	}
	if err := checkManager(); err != nil {
		return nil, err
	}
	return kardianos.New(nil, describe(program))
}

func describe(program string) *kardianos.Config {
	return &kardianos.Config{
		Name: Name, DisplayName: Name, Description: "Types card numbers from uTrust readers",
		Executable: program, Arguments: []string{"service", "run"}, Option: managerOptions(program),
	}
}

type step struct {
	what string
	do   func() error
}

func inOrder(steps ...step) error {
	for _, s := range steps {
		if err := s.do(); err != nil {
			return fmt.Errorf("%s: %w; mend that and run this again, or run `utrust-agent doctor`", s.what, err)
		}
	}
	return nil
}

// retry repeats an action for up to 15 seconds. Windows deletes a service only once the last program has let go of it,
// and starts none while it is starting another. launchd takes no job while it is still ending the one before.
func retry(action func() error) error {
	err := action()
	for deadline := time.Now().Add(15 * time.Second); err != nil && runtime.GOOS != "linux" &&
		time.Now().Before(deadline); err = action() {
		time.Sleep(250 * time.Millisecond)
	}
	return err
}

func writeFile(path, content string, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	// Chmod, because the caller's umask may be strict.
	return errors.Join(os.WriteFile(path, []byte(content), mode), os.Chmod(path, mode))
}

// Uninstall removes the service and its system files. The configuration and the program stay.
func Uninstall() error {
	m, err := manager("")
	if err != nil {
		return err
	}
	return inOrder(
		step{"stopping the service", func() error { return stop(m) }},
		step{"removing the service", func() error {
			if !Installed() {
				return nil
			}
			return unregister(m)
		}},
		step{"removing the system's files", removeFiles},
		step{"removing the copy of the configuration", forgetLastGood},
	)
}

// Start starts the service if it is not running, and returns once it answers.
func Start() error { return control("starting the service", start) }

// Stop stops the service if it is running.
func Stop() error { return control("stopping the service", stop) }

// Restart stops the service and starts it.
func Restart() error {
	if err := Stop(); err != nil {
		return err
	}
	return Start()
}

func control(what string, action func(kardianos.Service) error) error {
	m, err := manager("")
	if err != nil {
		return err
	}
	if !Installed() {
		return errNotInstalled
	}
	return inOrder(step{what, func() error { return action(m) }})
}

func start(m kardianos.Service) error {
	if status, _ := m.Status(); status != kardianos.StatusRunning { // a failed service is an error to the library
		if err := retry(m.Start); err != nil {
			return err
		}
	}
	_, err := client.ServiceHealth()
	for deadline := time.Now().Add(startTimeout); err != nil &&
		time.Now().Before(deadline); _, err = client.ServiceHealth() {
		time.Sleep(100 * time.Millisecond)
	}
	if err != nil {
		return errors.New("it does not come up; see " + logs.Place)
	}
	return nil
}

// stop stops the service, with a timeout of its own, since the library waits for ever on Windows.
func stop(m kardianos.Service) error {
	defer watchProcess()()
	if status, _ := m.Status(); status != kardianos.StatusRunning {
		return nil
	}
	stopped := make(chan error, 1)
	go func() { stopped <- m.Stop() }()
	select {
	case err := <-stopped:
		return err
	case <-time.After(startTimeout):
		return errors.New("it does not stop; end its process")
	}
}

// Command runs a system tool, and gives its own words with a failure.
func Command(name string, arguments ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, name, arguments...)
	command.SysProcAttr = withoutConsole()
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w: %s", name, strings.Join(arguments, " "), err, bytes.TrimSpace(output))
	}
	return nil
}
