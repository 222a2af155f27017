package ipc

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"unsafe"

	"golang.org/x/sys/windows"
)

var getExtendedTCPTable = windows.NewLazySystemDLL("iphlpapi.dll").NewProc("GetExtendedTcpTable")

// tcpTable returns the rows of a MIB_TCPTABLE_OWNER_PID.
func tcpTable(rowSize int) ([]byte, error) {
	const ownerPIDAll = 5
	for size := uint32(16 << 10); ; size *= 2 { // it may grow between two calls
		table := make([]byte, size)
		status, _, _ := getExtendedTCPTable.Call(uintptr(unsafe.Pointer(&table[0])), uintptr(unsafe.Pointer(&size)), 0,
			windows.AF_INET, ownerPIDAll, 0)
		if status == 0 {
			return table[4:][:int(binary.LittleEndian.Uint32(table))*rowSize], nil
		}
		if err := windows.Errno(status); err != windows.ERROR_INSUFFICIENT_BUFFER {
			return nil, err
		}
	}
}

func socketOwner(local, remote netip.AddrPort) (Peer, error) {
	// A row has a state, two addresses each with its port in network order, and a process id, of four bytes each.
	const rowSize, established = 24, 5
	endAt := func(field []byte) netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(field)), binary.BigEndian.Uint16(field[4:]))
	}
	table, err := tcpTable(rowSize)
	if err != nil {
		return Peer{}, err
	}
	for row := range slices.Chunk(table, rowSize) {
		if binary.LittleEndian.Uint32(row) == established && endAt(row[4:]) == local && endAt(row[12:]) == remote {
			return peerOf(binary.LittleEndian.Uint32(row[20:]))
		}
	}
	return Peer{}, errNoSuchSocket
}
