package keyboard

import (
	"cmp"
	"context"
	"slices"

	"utrust-agent/internal/keyboard/keys"
)

// detour is the way round an input method. It is taken for each run of text, and left before each named key: fcitx5
// keeps a state for each field, and Enter or Tab may lead to another.
type detour struct {
	device Intercepted
	// method is nil where none runs.
	method InputMethod
	taken  bool
	// back is nil where the input method did not have to move.
	back func() error
}

// beginDetour steps aside before any key, so that an input method that will not is no reason for half a number.
func (t *typist) beginDetour(ctx context.Context, sequence keys.Sequence) error {
	device, intercepted := t.device.(Intercepted)
	if !intercepted || !slices.ContainsFunc(sequence, func(s keys.Stroke) bool { return s.Text != "" || s.Key == keys.Space }) {
		return nil
	}
	if _, bypasses := device.(Bypassing); bypasses && t.options.Mode != ModeKeys && t.options.Mode != ModeUS {
		return nil
	}
	method, err := device.InputMethod()
	if method == nil {
		return err
	}
	t.detour = detour{device: device, method: method}
	if err := t.stepAside(); err != nil || t.detour.back == nil {
		return err
	}
	return t.rest(ctx, 0, false)
}

// steer takes or leaves the detour as the next keystroke needs it, and reports whether that took any time.
func (t *typist) steer(next keystroke) (tookTime bool, _ error) {
	switch {
	case t.detour.method == nil || len(next.down) == 0 || next.isText == t.detour.taken:
		return false, nil
	case next.isText:
		if err := t.drain(); err != nil {
			return false, err
		}
		return true, t.stepAside()
	}
	tookTime = t.detour.back != nil
	return tookTime, t.stepBack()
}

func (t *typist) stepAside() (err error) {
	t.detour.back, err = t.detour.method.StepAside()
	t.detour.taken = true
	return err
}

// stepBack waits for the program first, which hands keys to the input method only when it gets to them.
func (t *typist) stepBack() error {
	back := t.detour.back
	t.detour.back = nil
	t.detour.taken = false
	if back == nil {
		return nil
	}
	drainErr := t.drain()
	return cmp.Or(drainErr, back())
}

func (t *typist) drain() error {
	if err := t.flush(); err != nil || !t.sent {
		return err
	}
	return t.detour.device.Drain()
}
