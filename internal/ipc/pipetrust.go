package ipc

import (
	"fmt"
	"strings"
)

// These checks are for Windows. They are built everywhere, so that their tests run everywhere.

// checkPipeIsLocal refuses another computer's pipe, whose owner and session are whatever that computer says.
func checkPipeIsLocal(address string) error {
	name, isLocal := strings.CutPrefix(strings.ToLower(address), `\\.\pipe\`)
	if !isLocal || strings.Contains(name, "..") { // Windows resolves dots, which can lead to \\.\UNC
		return fmt.Errorf(`%s is not a pipe on this computer: remove %s, or give it a name that begins with \\.\pipe\`,
			address, AddressVariable)
	}
	return nil
}

// pipeServer is what Windows says of a pipe's server end.
type pipeServer struct{ ownedByAdministrators, inSessionZero bool }

func (s pipeServer) isService(needsSessionZero bool) bool {
	return s.ownedByAdministrators && (s.inSessionZero || !needsSessionZero)
}
