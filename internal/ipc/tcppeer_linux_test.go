package ipc

import (
	"encoding/binary"
	"net/netip"
	"testing"
)

func TestASocketsOwnerIsThatOfTheFarEnd(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("the table is a little-endian machine's")
	}
	const table = `  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode
   0: 0100007F:43E4 0100007F:C350 01 00000000:00000000 00:00000000 00000000   997        0 11 1
   1: 0100007F:C350 0100007F:0050 01 00000000:00000000 00:00000000 00000000  1002        0 12 1
   2: 0100007F:C350 0100007F:43E4 01 00000000:00000000 00:00000000 00000000  1000        0 13 1
   3: 0100007F:C351 0100007F:43E4 05 00000000:00000000 03:00001770 00000000     0        0 0 3
`
	agent := netip.MustParseAddrPort("127.0.0.1:17380")
	if peer, err := ownerInTable(table, netip.MustParseAddrPort("127.0.0.1:50000"), agent); err != nil ||
		peer != (Peer{User: "1000"}) {
		t.Errorf("got %+v, %v", peer, err)
	}
	if peer, err := ownerInTable(table, netip.MustParseAddrPort("127.0.0.1:50001"), agent); err == nil {
		t.Errorf("a closing socket is taken for %+v", peer)
	}
}
