package cgevent

import (
	"testing"

	"utrust-agent/internal/testkit"
)

// This needs no permission, and shows that the system has each function and constant.
func TestTheFrameworkLoads(t *testing.T) {
	q, err := loadQuartz()
	testkit.Must(t, err)
	if got := q.textOf(q.focusKey); got != "AXFocusedApplication" || q.frontProcess == nil || q.pidOfSerial == nil {
		t.Errorf("read a string back as %q, or a function is missing", got)
	}
}
