package ipc

import (
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"strconv"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

const defaultAddress = `\\.\pipe\utrust-agent`

// clientAccess is reading and writing without FILE_APPEND_DATA, which on a pipe would allow posing as its server.
const clientAccess = windows.FILE_GENERIC_READ | windows.FILE_WRITE_DATA | windows.FILE_WRITE_ATTRIBUTES

var (
	usersMayConnect = fmt.Sprintf("D:P(A;;GA;;;SY)(A;;GA;;;BA)(A;;GA;;;OW)(A;;0x%X;;;AU)", clientAccess)
	// Only an administrator can give a pipe this owner, which is how clients know the service.
	ownedByAdministrators = "O:BA" + usersMayConnect
)

// Listener accepts connections from every local user. What each may do is the caller's to decide.
type Listener struct {
	name     *uint16
	security windows.SecurityAttributes

	mu sync.Mutex
	// waiting is the instance that the next client gets. One always exists, so that nobody else can take the name.
	waiting windows.Handle
	closed  bool
}

// Listen creates the pipe. It fails where that exists already.
func Listen(address string) (*Listener, error) {
	l, err := listen(address, ownedByAdministrators)
	if err != nil {
		return nil,
			fmt.Errorf(
				"cannot open the service's pipe (%w): stop any other copy of the service, and start it as an administrator", err)
	}
	return l, nil
}

func listen(address, rights string) (*Listener, error) {
	descriptor, err := windows.SecurityDescriptorFromString(rights)
	if err != nil {
		return nil, err
	}
	l := &Listener{
		security: windows.SecurityAttributes{
			Length: uint32(unsafe.Sizeof(windows.SecurityAttributes{})), SecurityDescriptor: descriptor,
		},
	}
	if l.name, err = windows.UTF16PtrFromString(address); err == nil {
		l.waiting, err = l.instance(windows.FILE_FLAG_FIRST_PIPE_INSTANCE)
	}
	return l, err
}

func (l *Listener) instance(flags uint32) (windows.Handle, error) {
	return windows.CreateNamedPipe(l.name, windows.PIPE_ACCESS_DUPLEX|windows.FILE_FLAG_OVERLAPPED|flags,
		windows.PIPE_TYPE_BYTE|windows.PIPE_REJECT_REMOTE_CLIENTS, windows.PIPE_UNLIMITED_INSTANCES, 65536, 65536, 0,
		&l.security)
}

// Accept returns net.ErrClosed once the listener is closed.
func (l *Listener) Accept() (*Conn, error) {
	connectErr := l.awaitClient()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil, net.ErrClosed
	}
	next, err := l.instance(0)
	if err != nil {
		return nil, err
	}
	pipe := l.waiting
	l.waiting = next
	var pid uint32
	var peer Peer
	if err = errors.Join(connectErr, windows.GetNamedPipeClientProcessId(pipe, &pid)); err == nil {
		peer, err = peerOf(pid)
	}
	if err != nil {
		return nil, errors.Join(err, windows.CloseHandle(pipe))
	}
	return NewConn(os.NewFile(uintptr(pipe), "pipe"), peer), nil
}

func (l *Listener) awaitClient() error {
	event, err := windows.CreateEvent(nil, 1, 0, nil)
	if err != nil {
		return err
	}
	defer windows.CloseHandle(event) //nolint:errcheck // nothing depends on it
	// Windows writes to it after ConnectNamedPipe has returned, so it must not be on a stack, which can move.
	overlapped := &windows.Overlapped{HEvent: event}
	var pinner runtime.Pinner
	pinner.Pin(overlapped)
	defer pinner.Unpin()
	l.mu.Lock()
	pipe := l.waiting
	err = net.ErrClosed
	if !l.closed {
		err = windows.ConnectNamedPipe(pipe, overlapped)
	}
	l.mu.Unlock()
	switch {
	case errors.Is(err, windows.ERROR_PIPE_CONNECTED):
		return nil
	case errors.Is(err, windows.ERROR_IO_PENDING):
		return windows.GetOverlappedResult(pipe, overlapped, new(uint32), true)
	}
	return err
}

// Close frees the pipe's name once its connections have ended.
func (l *Listener) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		l.closed = true
		_ = windows.CancelIoEx(l.waiting, nil) // there may be no Accept to cancel
		_ = windows.CloseHandle(l.waiting)
	}
}

func peerOf(pid uint32) (Peer, error) {
	process, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, pid)
	if err != nil {
		return Peer{}, err
	}
	defer windows.CloseHandle(process) //nolint:errcheck // only ever read
	var token windows.Token
	if err := windows.OpenProcessToken(process, windows.TOKEN_QUERY, &token); err != nil {
		return Peer{}, err
	}
	defer token.Close() //nolint:errcheck // only ever read
	var session uint32
	user, err := token.GetTokenUser()
	if err = errors.Join(err, windows.ProcessIdToSessionId(pid, &session)); err != nil {
		return Peer{}, err
	}
	return Peer{
		PID: int(pid), User: user.User.Sid.String(), Admin: isAdministrator(token), Session: strconv.Itoa(int(session)),
	}, nil
}

// isAdministrator wants the group enabled: without elevation, an administrator has it only for denying.
func isAdministrator(token windows.Token) bool {
	groups, err := token.GetTokenGroups()
	if err != nil {
		return false
	}
	for _, group := range groups.AllGroups() {
		if group.Sid.IsWellKnown(windows.WinBuiltinAdministratorsSid) && group.Attributes&windows.SE_GROUP_ENABLED != 0 {
			return true
		}
	}
	return false
}

// IsAdmin reports whether this process may change the system.
func IsAdmin() bool { return Self().Admin }

// open lets the server identify us, but not act as us.
func open(address string) (pipe windows.Handle, serverPID uint32, err error) {
	name, err := windows.UTF16PtrFromString(address)
	for try := 0; err == nil || (errors.Is(err, windows.ERROR_PIPE_BUSY) && try < 100); try++ {
		const flags = windows.FILE_FLAG_OVERLAPPED | windows.SECURITY_SQOS_PRESENT | windows.SECURITY_IDENTIFICATION
		if pipe, err = windows.CreateFile(name, clientAccess, 0, nil, windows.OPEN_EXISTING, flags, 0); err == nil {
			_ = windows.GetNamedPipeServerProcessId(pipe, &serverPID) // only for messages
			return pipe, serverPID, nil
		}
		time.Sleep(10 * time.Millisecond)
	}
	if errors.Is(err, windows.ERROR_FILE_NOT_FOUND) {
		err = ErrNobody
	}
	return 0, 0, err
}

// Dial connects to the service, and refuses a pipe that an administrator did not make.
func Dial(address string) (*Conn, error) { return dialService(address, false) }

// DialSystemService is Dial for a process with raised integrity: the server must also be in session 0, as a service is.
func DialSystemService(address string) (*Conn, error) { return dialService(address, true) }

func dialService(address string, needsSessionZero bool) (*Conn, error) {
	if err := checkPipeIsLocal(address); err != nil {
		return nil, err
	}
	pipe, pid, err := open(address)
	if err != nil {
		return nil, err
	}
	server := pipeServer{ownedByAdministrators: isAdministratorsPipe(pipe), inSessionZero: isServedFromSessionZero(pipe)}
	if !server.isService(needsSessionZero) {
		_ = windows.CloseHandle(pipe) // the error below is the one to report
		return nil, fmt.Errorf("%s is held by process %d, and not by the service: end that process, and restart the service",
			address, pid)
	}
	return NewConn(os.NewFile(uintptr(pipe), "pipe"), Peer{PID: int(pid), Admin: true}), nil
}

func isAdministratorsPipe(pipe windows.Handle) bool {
	descriptor, err := windows.GetSecurityInfo(pipe, windows.SE_KERNEL_OBJECT, windows.OWNER_SECURITY_INFORMATION)
	if err != nil {
		return false
	}
	owner, _, err := descriptor.Owner()
	return err == nil && owner != nil && owner.IsWellKnown(windows.WinBuiltinAdministratorsSid)
}

var getPipeServerSession = windows.NewLazySystemDLL("kernel32.dll").NewProc("GetNamedPipeServerSessionId")

func isServedFromSessionZero(pipe windows.Handle) bool {
	var session uint32
	known, _, _ := getPipeServerSession.Call(uintptr(pipe), uintptr(unsafe.Pointer(&session)))
	return known != 0 && session == 0
}

// Claim reserves a reader for this process. A remote session's readers are its own, whatever their names.
func Claim(reader string) (release func(), _ error) {
	var session uint32
	if windows.ProcessIdToSessionId(windows.GetCurrentProcessId(), &session) == nil && session != 0 &&
		session != windows.WTSGetActiveConsoleSessionId() {
		reader += strconv.Itoa(int(session))
	}
	address := `\\.\pipe\` + claimName(reader)
	if pipe, pid, err := open(address); err == nil {
		_ = windows.CloseHandle(pipe) // it was only asked
		return nil, errClaimed(fmt.Sprintf("process %d", pid))
	}
	listener, err := listen(address, usersMayConnect)
	if errors.Is(err, windows.ERROR_ACCESS_DENIED) {
		return nil, errClaimed("another process")
	}
	if err != nil {
		return nil, errUnclaimable(err)
	}
	return hold(listener), nil
}
