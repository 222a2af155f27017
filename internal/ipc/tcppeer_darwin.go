package ipc

import (
	"context"
	"net/netip"
	"os/exec"
	"strings"
	"time"
)

// socketOwner asks lsof, since the kernel's own table has a layout that Apple changes and does not publish.
func socketOwner(local, remote netip.AddrPort) (Peer, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	output, err := exec.CommandContext(ctx, "/usr/sbin/lsof", "-nP", "-iTCP@"+local.String(), "-Fun").Output()
	if err != nil {
		return Peer{}, err
	}
	// Each process has a line with its user, and then one with the two ends of each socket.
	user := ""
	for line := range strings.Lines(string(output)) {
		line = strings.TrimSpace(line)
		if id, isUser := strings.CutPrefix(line, "u"); isUser {
			user = id
		} else if line == "n"+local.String()+"->"+remote.String() {
			return Peer{User: user, Admin: user == "0"}, nil
		}
	}
	return Peer{}, errNoSuchSocket
}
