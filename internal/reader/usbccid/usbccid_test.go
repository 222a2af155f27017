package usbccid

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/testkit"
)

func TestOnlyContactlessSlotsAreTouched(t *testing.T) {
	for device, want := range map[[2]string]bool{
		{`USB\VID_04E6&PID_5790\55021700000001`, ""}:                        true,
		{`USB\VID_04E6&PID_5613&MI_00\6&1`, ""}:                             true,
		{`usb\vid_04e6&pid_5724&mi_01\6&1`, ""}:                             true,
		{`USB\VID_04E6&PID_5724&MI_00\6&1`, "uTrust 4701 F Contact Reader"}: false,
		{`USB\VID_04E6&PID_5610&MI_00\6&1`, ""}:                             false,
		{`USB\VID_04E6&PID_5116\1`, "SCR33xx v2.0 USB SC Reader"}:           false,
		{`USB\VID_04E6&PID_5810\1`, "uTrust 2700 R Smart Card Reader"}:      false,
		{`USB\VID_04E6&PID_FFFF&MI_01\1`, "uTrust 4501 F CL Reader"}:        true,
		{`USB\VID_072F&PID_5790\1`, "uTrust 3700 F CL Reader"}:              false,
		{`ROOT\SMARTCARDREADER\0000`, ""}:                                   false,
	} {
		if got := isContactlessUTrust(device[0], device[1]); got != want {
			t.Errorf("%q: %v", device, got)
		}
	}
}

// stoppingService runs for a second, takes another to stop, and then stays stopped until it is started.
type stoppingService struct {
	since             time.Time
	started, disabled bool
}

func (s *stoppingService) isRunning() bool { return s.started || time.Since(s.since) < time.Second }

func (s *stoppingService) start() error {
	s.started = !s.disabled && time.Since(s.since) >= 2*time.Second
	if !s.started {
		return errors.New("it cannot be started now")
	}
	return nil
}

func TestTheCardServiceIsStartedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service := &stoppingService{since: time.Now()}
		if err := keepCardServiceUp(service); err != nil || !service.started {
			t.Errorf("%v, %+v", err, service)
		}
		testkit.WantError(t, keepCardServiceUp(&stoppingService{since: time.Now(), disabled: true}), "cannot be started now",
			"services.msc")
	})
}
