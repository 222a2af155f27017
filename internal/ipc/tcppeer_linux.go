package ipc

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
)

// socketOwner reads /proc, since netlink would need another address family in the service's unit.
func socketOwner(local, remote netip.AddrPort) (Peer, error) {
	table, err := os.ReadFile("/proc/self/net/tcp")
	if err != nil {
		return Peer{}, err
	}
	if peer, err := ownerInTable(string(table), local, remote); err == nil {
		return peer, nil
	}
	// A program may reach an IPv4 address through an IPv6 socket.
	table, _ = os.ReadFile("/proc/self/net/tcp6") // absent without IPv6
	mapped := func(a netip.AddrPort) netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr().As16()), a.Port())
	}
	return ownerInTable(string(table), mapped(local), mapped(remote))
}

func ownerInTable(table string, local, remote netip.AddrPort) (Peer, error) {
	// A socket that is closing may be listed as root's.
	const established, userColumn = "01", 7
	wanted := " " + kernelNotation(local) + " " + kernelNotation(remote) + " " + established + " "
	for line := range strings.Lines(table) {
		if !strings.Contains(line, wanted) {
			continue
		}
		if columns := strings.Fields(line); len(columns) > userColumn {
			return Peer{User: columns[userColumn], Admin: columns[userColumn] == "0"}, nil
		}
	}
	return Peer{}, errNoSuchSocket
}

// kernelNotation prints each four bytes of the address as the processor reads them.
func kernelNotation(address netip.AddrPort) (text string) {
	for word := range slices.Chunk(address.Addr().AsSlice(), 4) {
		text += fmt.Sprintf("%08X", binary.NativeEndian.Uint32(word))
	}
	return fmt.Sprintf("%s:%04X", text, address.Port())
}
