package reader

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"utrust-agent/internal/sys/suggest"
)

// Options is the configuration's [reader] table. A nil setting is left as the reader has it.
type Options struct {
	Name           string        `toml:"name"`
	Poll           Poll          `toml:"poll"`
	RepeatDelay    time.Duration `toml:"repeat_delay" max:"24h"`
	CollisionCheck bool          `toml:"collision_check"`

	RFWithContactCard *bool    `toml:"rf_with_contact_card"`
	PPS               *bool    `toml:"pps"`
	Baud848           *bool    `toml:"baud_848"`
	BaudRates         []uint64 `toml:"baud_rates"`
	Retries           *bool    `toml:"retries"`
}

// Validate checks what can be checked without a reader.
func (o *Options) Validate() error {
	if rates, pinned := o.pinned()["baud_rates"]; pinned {
		_, err := baudRatesEscape(rates)
		return err
	}
	return nil
}

// pinned returns the values that the reader should have, by setting.
func (o *Options) pinned() map[string]string {
	pinned := map[string]string{}
	for name, value := range map[string]*bool{
		"rf_with_contact_card": o.RFWithContactCard, "pps": o.PPS, "baud_848": o.Baud848, "retries": o.Retries,
	} {
		if value != nil {
			pinned[name] = onOff(*value)
		}
	}
	var rates []string
	for _, rate := range o.BaudRates {
		rates = append(rates, strconv.FormatUint(rate, 10))
	}
	if rates != nil {
		pinned["baud_rates"] = strings.Join(rates, ",")
	}
	if len(o.Poll) > 0 {
		pinned["poll"] = o.Poll.String()
	}
	return pinned
}

func onOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

// Feedback is the configuration's [feedback] table.
type Feedback struct {
	Success Pattern    `toml:"success"`
	Failure Pattern    `toml:"failure"`
	Buzzer  BuzzerMode `toml:"buzzer"`
	// Notify, Tray and Sound are what the computer itself shows and plays.
	Notify bool      `toml:"notify"`
	Tray   bool      `toml:"tray"`
	Sound  SoundMode `toml:"sound"`
}

// SoundMode says when the computer plays a pattern's beeps.
type SoundMode string

// With SoundAuto it does so for a reader that cannot.
const (
	SoundAuto SoundMode = "auto"
	SoundOn   SoundMode = "on"
	SoundOff  SoundMode = "off"
)

// UnmarshalText reads a mode in any case.
func (m *SoundMode) UnmarshalText(text []byte) error {
	return suggest.Into(m, "sound mode", text, SoundAuto, SoundOn, SoundOff)
}

// BuzzerMode says which of its two possible meanings a 5501 F's buzzer command has.
type BuzzerMode string

// With Pulse the command sounds the buzzer. With Arm it only lets the reader beep at each card by itself.
const (
	Pulse BuzzerMode = "pulse"
	Arm   BuzzerMode = "arm"
)

// UnmarshalText reads a mode in any case.
func (m *BuzzerMode) UnmarshalText(text []byte) error {
	return suggest.Into(m, "buzzer mode", text, Pulse, Arm)
}

// LED is a colour to show.
type LED string

// Both is the red and the green LED together. None leaves the LEDs to the firmware.
const (
	Green LED = "green"
	Red   LED = "red"
	Both  LED = "both"
	Off   LED = "off"
	None  LED = "none"
)

// UnmarshalText reads a colour in any case.
func (l *LED) UnmarshalText(text []byte) error {
	return suggest.Into(l, "colour", text, Green, Red, Both, Off, None)
}

// Pattern is one signal to the person at the reader.
type Pattern struct {
	LED LED `toml:"led" json:"led"`
	// Duration is how long the LED shows. Blinks divides that time into so many flashes.
	Duration   time.Duration `toml:"duration" max:"10s" json:"duration"`
	Blinks     int           `toml:"blinks" json:"blinks"`
	Beeps      int           `toml:"beeps" json:"beeps"`
	BeepLength time.Duration `toml:"beep_length" max:"1s" json:"beep_length"`
}

const mostRepeats = 10

// Validate keeps a pattern short enough to be a signal.
func (p *Pattern) Validate() error {
	if min(p.Beeps, p.Blinks) < 0 || max(p.Beeps, p.Blinks) > mostRepeats {
		return errors.New("beeps and blinks are out of range: give 0 to 10")
	}
	if p.BeepLength < 10*time.Millisecond || p.BeepLength > time.Second || p.Duration < 0 || p.Duration > 10*time.Second {
		return errors.New(`a time is out of range: give a beep_length from "10ms" to "1s", and a duration up to "10s"`)
	}
	return nil
}
