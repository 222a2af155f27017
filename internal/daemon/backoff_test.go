package daemon

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/testkit"
)

func TestABlockedHelperIsReportedWithItsCause(t *testing.T) {
	const accessDisabledByPolicy, statusDisabledByPolicy = 1260, 0xC0000361
	var record restartBackoff
	testkit.WantError(t, record.notStarted(fmt.Errorf("starting: %w", syscall.Errno(accessDisabledByPolicy)), time.Now()),
		"AppLocker or a kiosk's list")
	testkit.WantError(t, new(restartBackoff).ended(statusDisabledByPolicy, 0, time.Now()), "a policy blocks it: allow")
}

func TestAHelperThatKeepsEndingIsReportedAndStartedLessOften(t *testing.T) {
	var record restartBackoff
	now := time.Now()
	got := ""
	for range 8 {
		err := record.ended(2, time.Second, now)
		got += fmt.Sprint(err != nil, " ", max(0, record.nextTry.Sub(now)), ", ")
	}
	if want := "false 0s, false 0s, true 2s, true 4s, true 8s, true 16s, true 30s, true 30s, "; got != want {
		t.Errorf("got %s", got)
	}
	if err := record.ended(2, time.Hour, now); err != nil || record.nextTry.After(now) {
		t.Errorf("after a long life: %v, %+v", err, record)
	}
}

func TestASlowLogOffIsNoFault(t *testing.T) {
	var record restartBackoff
	now := time.Now()
	for range 10 {
		if err := record.ended(0xC000026B, 0, now); err != nil || !record.nextTry.After(now) {
			t.Fatalf("%v, %+v", err, record)
		}
	}
}
