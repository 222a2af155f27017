package reader

import (
	"errors"
	"slices"
	"time"

	"utrust-agent/internal/card/apdu"
)

// ledState is what the LEDs and buzzer do at one moment. In the zero state the firmware has the LEDs.
type ledState struct {
	taken, red, green, sounding bool
}

// signalStep is a change of the ledState, at a time from the pattern's start.
type signalStep struct {
	at       time.Duration
	ledState ledState
}

// signalSteps returns the pattern's changes in order. The last is always back to rest.
func (p Pattern) signalSteps() (signalSteps []signalStep) {
	shown := p.Duration
	if p.LED == None {
		shown = 0
	}
	flash := shown
	if p.Blinks > 0 {
		flash = shown / time.Duration(2*p.Blinks)
	}
	times := []time.Duration{0, shown}
	for i := range 2 * p.Blinks {
		times = append(times, time.Duration(i)*flash)
	}
	for i := range 2 * p.Beeps {
		times = append(times, time.Duration(i)*p.BeepLength)
	}
	slices.Sort(times)
	for _, at := range slices.Compact(times) {
		lit := at < shown && at/max(flash, 1)%2 == 0
		signalSteps = append(signalSteps, signalStep{at, ledState{
			taken:    at < shown,
			red:      lit && (p.LED == Red || p.LED == Both),
			green:    lit && (p.LED == Green || p.LED == Both),
			sounding: at < time.Duration(2*p.Beeps)*p.BeepLength && at/p.BeepLength%2 == 0,
		}})
	}
	return signalSteps
}

func flag(on bool) byte {
	if on {
		return 1
	}
	return 0
}

// changeLEDs sends what differs between two states. It goes on after a failure, so that nothing stays on for one.
func (l *Link) changeLEDs(from, to ledState, beep time.Duration) error {
	var escapes [][]byte
	add := func(needed bool, escape ...byte) {
		if needed {
			escapes = append(escapes, escape)
		}
	}
	if l.Model.Has(ACR1252Signals) {
		add(to.red != from.red || to.green != from.green, 0xE0, 0x00, 0x00, 0x29, 0x01, flag(to.red)|flag(to.green)<<1)
		add(to.sounding && !from.sounding, 0xE0, 0x00, 0x00, 0x28, 0x01, byte(beep/(10*time.Millisecond)))
	} else {
		add(to.taken && !from.taken, 0xB2, 0x01)
		add(to.taken && (!from.taken || to.red != from.red), 0x19, 0x00, flag(to.red))
		add(to.taken && (!from.taken || to.green != from.green), 0x19, 0x01, flag(to.green))
		add(to.sounding != from.sounding && l.Model.Has(Buzzer), 0x51, flag(to.sounding))
		add(from.taken && !to.taken, 0xB2, 0x00)
	}
	var failures []error
	for _, escape := range escapes {
		failures = append(failures, l.sendEscape(escape...))
	}
	return errors.Join(failures...)
}

// playOnACR122 hands the whole pattern to the reader, which times it and so always ends it.
func (l *Link) playOnACR122(p Pattern) error {
	const tick = 100 * time.Millisecond
	var leds byte
	if p.LED != None {
		// Change both LEDs and end with them off; blink those of the colour, on at first.
		colour := flag(p.LED == Red || p.LED == Both) | flag(p.LED == Green || p.LED == Both)<<1
		leds = 0x0C | colour<<4 | colour<<6
	}
	on := byte(max(1, p.BeepLength/tick))
	repeats := byte(max(1, p.Beeps, p.Blinks))
	if p.Beeps == 0 {
		on = byte(max(1, p.Duration/tick/time.Duration(2*repeats)))
	}
	command := apdu.Pseudo(0x00, 0x40, leds, on, on, repeats, flag(p.Beeps > 0))
	if !l.hasCard {
		return l.sendEscape(command...)
	}
	// The second status byte is the LEDs' state.
	_, status, err := l.Exchange(command)
	if err == nil && status>>8 != 0x90 {
		return status
	}
	return err
}
