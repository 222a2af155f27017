package daemon

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"utrust-agent/internal/refusal"
)

const allowTheProgram = `allow %ProgramFiles%\utrust-agent\utrust-agent.exe for this user: ` +
	`in AppLocker, App Control, the kiosk's AllowedApps or the virus scanner`

// exitReasons are Windows' errors for a program that it will not start, and its statuses for one that it ends at once.
var exitReasons = map[uint32]string{
	5: "the user may not open the program", 225: "the virus scanner blocks it",
	786: "a policy blocks it", 1260: "a policy, such as AppLocker or a kiosk's list of apps, blocks it",
	4551:       "App Control blocks it",
	0xC0000022: "the user may not open the program", 0xC0000361: "a policy blocks it",
	0xC0000906: "the virus scanner blocks it",
}

// restartBackoff tracks the helper's crashes in one session, and when to restart it.
type restartBackoff struct {
	// failures counts the starts in a row that failed, or that the helper did not outlive for long.
	failures int
	nextTry  time.Time
}

const (
	// A helper that has run for this long was started well.
	healthyUptime = 30 * time.Second
	// A helper that somebody ends once or twice is no fault.
	toleratedExits  = 2
	maxRestartDelay = 30 * time.Second
	// While a user logs off, each new process ends with STATUS_DLL_INIT_FAILED_LOGOFF. They may yet cancel it.
	statusLoggingOff = 0xC000026B
	logOffPause      = 5 * time.Second
)

func (r *restartBackoff) fail(now time.Time) {
	r.failures++
	if excess := r.failures - toleratedExits; excess > 0 {
		r.nextTry = now.Add(min(time.Second<<min(excess, 8), maxRestartDelay))
	}
}

// notStarted returns the reason to show for a helper that could not be started.
func (r *restartBackoff) notStarted(err error, now time.Time) error {
	r.fail(now)
	code, _ := errors.AsType[syscall.Errno](err)
	if blocker, known := exitReasons[uint32(code)]; known {
		return refusal.New(refusal.HelperBlocked, "Windows does not start the helper, because "+blocker, allowTheProgram)
	}
	return refusal.Wrap(refusal.HelperBlocked, fmt.Errorf("the helper cannot be started (%w)", err),
		"install the program again")
}

// ended records the helper's exit, and returns the error to show, or nil while there have been few.
func (r *restartBackoff) ended(status uint32, lived time.Duration, now time.Time) error {
	if lived >= healthyUptime {
		*r = restartBackoff{}
		return nil
	}
	if status == statusLoggingOff {
		r.nextTry = now.Add(logOffPause)
		return nil
	}
	r.fail(now)
	if blocker, known := exitReasons[status]; known && status >= 0xC0000000 {
		return refusal.New(refusal.HelperBlocked, "Windows ends the helper at once, because "+blocker, allowTheProgram)
	}
	if r.failures <= toleratedExits {
		return nil
	}
	return refusal.New(refusal.HelperBlocked,
		fmt.Sprintf("the helper keeps ending soon after its start, last with status 0x%X", status),
		"look in the Event Log for its last words, and for a virus scanner that ends it")
}
