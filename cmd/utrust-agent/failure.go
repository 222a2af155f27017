package main

import (
	"errors"
	"fmt"
	"slices"

	"utrust-agent/formats"
	"utrust-agent/internal/config"
	"utrust-agent/internal/refusal"
)

// usageError is a wrong argument that only the command itself can find.
type usageError struct{ error }

func usagef(format string, arguments ...any) error {
	return usageError{fmt.Errorf(format, arguments...)}
}

// errReported is a failure that the command has already explained.
var errReported = errors.New("reported")

// errorOutput is what --json prints in place of a result.
type errorOutput struct {
	Error string `json:"error"`
	refusal.Why
	DidYouMean string `json:"did_you_mean,omitempty"`
}

// fail reports the error, and returns the exit status.
func (a *app) fail(err error, arguments []string) int {
	if errors.Is(err, errReported) {
		return 1
	}
	a.printErr("utrust-agent: %v", err)
	status := 1
	code := refusal.Unexpected
	result := errorOutput{Error: err.Error()}
	if _, isUsage := errors.AsType[usageError](err); isUsage {
		status = 2
		code = refusal.WrongUsage
	}
	if _, isConfig := errors.AsType[*config.Error](err); isConfig {
		status = 2
		code = refusal.ConfigFault
	}
	if errors.Is(err, formats.ErrNoRule) || errors.Is(err, formats.ErrLuck) {
		code = refusal.NothingLearnt
	}
	if _, asks := errors.AsType[*formats.HoldersQuestion](err); asks {
		code = refusal.CheckHolders
	}
	if _, asks := errors.AsType[*formats.ColumnChoice](err); asks {
		code = refusal.WhichColumn
	}
	if doubt, known := errors.AsType[*formats.Doubt](err); known {
		result.DidYouMean = doubt.Meant
	}
	result.Why = refusal.Why{}.OrSentence(code, result.Error)
	if _, isRefusal := errors.AsType[*refusal.Error](err); isRefusal {
		result.Why = refusal.Of(err)
	}
	// The arguments are searched as well, since a wrong one stops them from being parsed.
	if !a.answered && (a.json || slices.Contains(arguments, "--json")) {
		_ = printJSON(a, result) // stderr has it too
	}
	return status
}
