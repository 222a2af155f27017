package install

import (
	"errors"
	"io/fs"
	"os"

	"utrust-agent/internal/sys/logs"
)

// The Windows package takes these steps round its own. Each runs from a copy of the program that the package carries,
// since the installed one is being replaced. That copy opens no console window.

// previousProgram is there from the first change until the last. It is empty at a first install.
func previousProgram() string { return programPlaces()[0] + ".previous" }

func logged(err error) error {
	if err != nil {
		logs.ForInstall().Error("the install failed", "why", err)
	}
	return err
}

// CheckUpgrade validates the configuration, before the installer begins its transaction.
func CheckUpgrade(configFile string) error {
	_, err := readConfigFiles(configFile)
	return logged(err)
}

// PrepareUpgrade checks the configuration again, now as SYSTEM. It then keeps a copy of the program, and stops it.
func PrepareUpgrade(configFile string) error {
	_, configErr := readConfigFiles(configFile)
	if err := errors.Join(configErr, FinishUpgrade()); err != nil {
		return logged(err)
	}
	err := copyProgram(programPlaces()[0], previousProgram())
	if errors.Is(err, fs.ErrNotExist) {
		err = writeProgram(previousProgram(), nil)
	}
	if err != nil {
		return logged(err)
	}
	// The installer would not wait for the process to end, find its file in use, and ask for a restart.
	return HaltUpgrade()
}

// HaltUpgrade stops the service, old or new, so that its files can be replaced.
func HaltUpgrade() error {
	if _, err := os.Stat(previousProgram()); err != nil || !Installed() {
		return nil
	}
	return logged(Stop())
}

// ApplyUpgrade has the program that the package has just laid down install its service. Started from here, that
// program gets no console window.
func ApplyUpgrade(configFile string) error {
	return logged(Command(programPlaces()[0], "service", "install", "--config", configFile))
}

// UndoUpgrade has the old version run again, or after a first install leaves no service behind.
func UndoUpgrade() error {
	previous, err := os.Stat(previousProgram())
	switch {
	case err != nil:
		return nil // nothing has been changed
	case previous.Size() == 0:
		return logged(errors.Join(Uninstall(), FinishUpgrade()))
	}
	program := programPlaces()[0]
	_ = HaltUpgrade() // a failure shows in the next step
	return logged(inOrder(
		step{"putting the old program back", func() error { return renameProgram(previousProgram(), program) }},
		step{"starting the old program", func() error { return Command(program, "service", "install") }},
	))
}

// KeepService installs the service again if removing the old package has taken it away, as the first release's does.
func KeepService() error {
	if Installed() {
		return logged(Start())
	}
	return ApplyUpgrade("")
}

// FinishUpgrade drops the copy of the old program.
func FinishUpgrade() error { return os.RemoveAll(previousProgram()) }
