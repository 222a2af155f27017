//go:build linux || darwin

package setup

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// StartAsAdministrator runs the set-up behind polkit's request for rights, and opens its page as this user.
func StartAsAdministrator() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	var said bytes.Buffer
	command := exec.Command("pkexec", self, "setup", "--menu", "--asked", "--no-browser")
	command.Stderr = &said
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		return fmt.Errorf("there is no way to ask for an administrator's rights here (%w): "+
			"open a terminal, and run `sudo utrust-agent setup`", err)
	}
	link, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		_ = command.Wait() // what it said tells more
		return fmt.Errorf(
			"the set-up was not given an administrator's rights (%.200s): try again, or run `sudo utrust-agent setup`",
			strings.TrimSpace(said.String()))
	}
	if err := OpenLink(strings.TrimSpace(link)); err != nil {
		return fmt.Errorf("no browser could be started (%w): open %s", err, strings.TrimSpace(link))
	}
	return command.Wait()
}
