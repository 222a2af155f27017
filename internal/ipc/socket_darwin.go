package ipc

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
)

const defaultAddress = "/var/run/utrust-agent/socket"

func credentials(fd int) (pid, uid int, _ error) {
	peer, err := unix.GetsockoptXucred(fd, unix.SOL_LOCAL, unix.LOCAL_PEERCRED)
	if err != nil {
		return 0, 0, err
	}
	pid, _ = unix.GetsockoptInt(fd, unix.SOL_LOCAL, unix.LOCAL_PEERPID) // only for messages, and gone once the peer is
	return pid, int(peer.Uid), nil
}

// Claim reserves a reader for this process, by a lock that goes with it. The file stays empty, since any user may
// have made it; an empty folder beside it names the holder.
func Claim(reader string) (release func(), _ error) {
	path := "/private/tmp/" + claimName(reader)
	file, err := os.OpenFile(path, os.O_RDONLY|os.O_CREATE|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0o444)
	if err != nil {
		return nil, errUnclaimable(err)
	}
	closeFile := func() { _ = file.Close() } // never written
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		defer closeFile()
		return nil, errClaimed(holderOf(path))
	} else if err != nil {
		closeFile()
		return nil, errUnclaimable(err)
	}
	note := fmt.Sprintf("%s.%d.%d", path, os.Getpid(), os.Getuid())
	_ = os.Mkdir(note, 0o555) // without it, the holder only goes unnamed
	return func() {
		_ = os.Remove(note)
		closeFile()
	}, nil
}

// holderOf finds the note of a process that is still alive.
func holderOf(path string) string {
	notes, _ := filepath.Glob(path + ".*.*") // the pattern is valid
	for _, note := range notes {
		var pid, uid int
		if _, err := fmt.Sscanf(note[len(path):], ".%d.%d", &pid, &uid); err == nil &&
			!errors.Is(unix.Kill(pid, 0), unix.ESRCH) {
			return describe(Peer{PID: pid, User: strconv.Itoa(uid)})
		}
	}
	return "another process"
}
