package sim

import "utrust-agent/internal/reader/pcsc"

// Call is a function of PC/SC that can be made to fail.
type Call string

// The names are PC/SC's own.
const (
	CallEstablish  Call = "SCardEstablishContext"
	CallList       Call = "SCardListReaders"
	CallWait       Call = "SCardGetStatusChange"
	CallConnect    Call = "SCardConnect"
	CallBegin      Call = "SCardBeginTransaction"
	CallStatus     Call = "SCardStatus"
	CallTransmit   Call = "SCardTransmit"
	CallControl    Call = "SCardControl"
	CallDisconnect Call = "SCardDisconnect"
)

// Calls lists them all.
var Calls = []Call{
	CallEstablish, CallList, CallWait, CallConnect, CallBegin, CallStatus, CallTransmit, CallControl, CallDisconnect,
}

// ErrorCodes returns every failure on Microsoft's page "Smart Card Return Values", which the page of each call refers
// to. Win32's codes for an invalid handle, a failed device and a broken pipe come first.
func ErrorCodes() []pcsc.Error {
	codes := []pcsc.Error{6, 31, 109}
	for _, span := range [][2]pcsc.Error{{0x80100001, 0x80100034}, {0x80100065, 0x80100072}} {
		for code := span[0]; code <= span[1]; code++ {
			codes = append(codes, code)
		}
	}
	return codes
}

// CallFailure is one call's failure that is yet to come.
type CallFailure struct {
	Call Call
	// After is how many such calls still succeed.
	After int
	Code  pcsc.Error
	// KillsContext makes each later call on the same context fail alike.
	KillsContext bool
}

// Fail plans a failure in place of any other. The zero CallFailure is none.
func (s *System) Fail(failure CallFailure) { s.update(func() { s.failure = failure }) }

// FailurePending reports whether the planned failure has yet to come.
func (s *System) FailurePending() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failure.Call != ""
}

// injected returns the planned failure if it is due. It is called under the system's lock.
func (c *context) injected(call Call) error {
	planned := &c.system.failure
	if planned.Call != call {
		return nil
	}
	if planned.After > 0 {
		planned.After--
		return nil
	}
	planned.Call = ""
	if planned.KillsContext {
		c.dead = planned.Code
	}
	return planned.Code
}
