package session

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
)

// The two orders that a tap waits for have a brief form, since JSON's reflection is slow in a process that has just
// woken. It is one line of numbers and quoted strings, with a space after each but the last word. The form is fixed: a
// new field needs a new revision of the helper.
const (
	briefLook  = "look"
	briefBegin = "type "
	// briefEnd tells a whole line from one that was cut short.
	briefEnd = "end"
)

var errGarbled = errors.New("the order is garbled")

// brief writes an order for keys.
func (o order) brief() []byte {
	line := append(make(briefWriter, 0, 192), briefBegin...)
	line.number(o.StartBy.UnixNano())
	line.text(string(o.Options.Backend))
	line.text(string(o.Options.Mode))
	line.text(o.Options.Layout)
	line.number(int64(o.Options.KeyDelay))
	line.number(int64(o.Options.KeyHold))
	line.number(int64(len(o.Options.OnlyIn)))
	for _, name := range o.Options.OnlyIn {
		line.text(string(name))
	}
	line.number(int64(len(o.Keys)))
	for _, stroke := range o.Keys {
		line.text(stroke.Text)
		line.text(string(stroke.Key))
		line.number(int64(stroke.Modifiers))
		line.number(int64(stroke.Delay))
	}
	return append(line, briefEnd...)
}

// parseBrief reads what follows briefBegin. Like the JSON, it refuses a back end or a mode that this helper lacks.
func parseBrief(fields string) (o order, _ error) {
	line := briefReader{rest: fields}
	o.StartBy = time.Unix(0, line.number())
	line.note(o.Options.Backend.UnmarshalText([]byte(line.text())))
	line.note(o.Options.Mode.UnmarshalText([]byte(line.text())))
	o.Options.Layout = line.text()
	o.Options.KeyDelay = time.Duration(line.number())
	o.Options.KeyHold = time.Duration(line.number())
	for left := line.number(); left > 0 && !line.garbled; left-- {
		var name keyboard.WindowName
		line.note(name.UnmarshalText([]byte(line.text())))
		o.Options.OnlyIn = append(o.Options.OnlyIn, name)
	}
	for left := line.number(); left > 0 && !line.garbled; left-- {
		var stroke keys.Stroke
		stroke.Text = line.text()
		stroke.Key = keys.Key(line.text())
		stroke.Modifiers = keys.Modifiers(line.number())
		stroke.Delay = time.Duration(line.number())
		o.Keys = append(o.Keys, stroke)
	}
	if line.garbled || line.rest != briefEnd {
		return order{}, errGarbled
	}
	return o, nil
}

type briefWriter []byte

func (w *briefWriter) number(value int64) { *w = append(strconv.AppendInt(*w, value, 10), ' ') }

func (w *briefWriter) text(value string) { *w = append(strconv.AppendQuote(*w, value), ' ') }

type briefReader struct {
	rest    string
	garbled bool
}

func (r *briefReader) note(err error) { r.garbled = r.garbled || err != nil }

func (r *briefReader) number() int64 {
	digits, rest, _ := strings.Cut(r.rest, " ")
	r.rest = rest
	value, err := strconv.ParseInt(digits, 10, 64)
	r.note(err)
	return value
}

func (r *briefReader) text() string {
	quoted, _ := strconv.QuotedPrefix(r.rest) // a failure leaves nothing to unquote
	r.rest = strings.TrimPrefix(r.rest[len(quoted):], " ")
	value, err := strconv.Unquote(quoted)
	r.note(err)
	return value
}
