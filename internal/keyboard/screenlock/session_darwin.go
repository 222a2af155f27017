package screenlock

import (
	"fmt"

	"github.com/ebitengine/purego"

	"utrust-agent/internal/keyboard/cgevent"
)

const cure = "lock it by hand, and use {CTRL+CMD+Q} in the rule instead"

// loginFramework has the call behind Lock Screen in the Apple menu. Apple publishes no other.
const loginFramework = "/System/Library/PrivateFrameworks/login.framework/Versions/Current/login"

type ownSession struct{ lockScreen uintptr }

func openSession() (own ownSession, _ error) {
	framework, err := purego.Dlopen(loginFramework, purego.RTLD_LAZY)
	if err == nil {
		own.lockScreen, err = purego.Dlsym(framework, "SACLockScreenImmediate")
	}
	return own, err
}

func (ownSession) close() {}

func (s ownSession) askForLock() error {
	if status, _, _ := purego.SyscallN(s.lockScreen); int32(status) != 0 {
		return fmt.Errorf("status %d", int32(status))
	}
	return nil
}

func (ownSession) isLocked() bool { return cgevent.ScreenIsLocked() }
