package session

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/testkit"
)

// fullOrder sets every field that an order for keys has.
var fullOrder = order{
	Keys: keys.Sequence{
		{Text: "00 \"end\" \\ é\n"},
		{Text: "x", Key: "A", Modifiers: keys.Ctrl | keys.Shift, Delay: 50 * time.Millisecond},
	},
	Options: keyboard.Options{
		Backend: keyboard.X11, Mode: keyboard.ModeKeys, Layout: "de(nodeadkeys)", KeyDelay: time.Millisecond,
		KeyHold: 2 * time.Millisecond, OnlyIn: []keyboard.WindowName{"Visitor Desk", "end"},
	},
	StartBy: time.Unix(1_800_000_000, 5),
}

// fullFields is fixed, since a helper outlives an upgrade of the service.
const fullFields = `1800000000000000005 "x11" "keys" "de(nodeadkeys)" 1000000 2000000 2 "Visitor Desk" "end" ` +
	`2 "00 \"end\" \\ é\n" "" 0 0 "x" "A" 5 50000000 end`

func TestTheBriefForm(t *testing.T) {
	if line := string(fullOrder.brief()); line != "type "+fullFields {
		t.Errorf("written as %s", line)
	}
	read, err := parseBrief(fullFields)
	testkit.Must(t, err)
	if !reflect.DeepEqual(read, fullOrder) {
		t.Errorf("read as %+v", read)
	}
}

// A field that the form lacked would be lost on the way, and nothing else would show it.
func TestTheBriefFormHasEveryField(t *testing.T) {
	sentAsJSON := map[string]bool{"Dismissed": true, "Scene": true, "LookAhead": true}
	for _, part := range []reflect.Value{reflect.ValueOf(fullOrder), reflect.ValueOf(fullOrder.Options), reflect.ValueOf(fullOrder.Keys[1])} {
		for field, value := range part.Fields() {
			if value.IsZero() && !sentAsJSON[field.Name] {
				t.Errorf("%s is new: send it to helpers of a new revision, and set it in fullOrder", field.Name)
			}
		}
	}
}

func TestABriefOrderThatIsCutShortIsRefused(t *testing.T) {
	for length := range len(fullFields) {
		if read, err := parseBrief(fullFields[:length]); err == nil {
			t.Errorf("%s is read as %+v", fullFields[:length], read)
		}
	}
}

func TestAGarbledBriefOrderIsRefused(t *testing.T) {
	for sound, garbled := range map[string]string{
		`"x11"`: `"x12"`, `"keys"`: `keys`, `"Visitor Desk"`: `""`, ` 2 "00`: ` 1 "00`, ` 2 "Vis`: ` 9223372036854775807 "Vis`,
		` 1000000 `: ` 1ms `, `0 end`: `0 end end`,
	} {
		if read, err := parseBrief(strings.Replace(fullFields, sound, garbled, 1)); err == nil {
			t.Errorf("with %s, it is read as %+v", garbled, read)
		}
	}
}

func FuzzBriefText(f *testing.F) {
	f.Add("04AD717A", "Visitor Desk")
	f.Add("\" \"\" 0 0 end\r\n", "\xff`")
	f.Fuzz(func(t *testing.T, text, layout string) {
		_, _ = parseBrief(text) // it must only not panic
		sent := fullOrder
		sent.Keys = keys.Sequence{{Text: text}}
		sent.Options.Layout = layout
		line := string(sent.brief())
		read, err := parseBrief(strings.TrimPrefix(line, "type "))
		if err != nil || !reflect.DeepEqual(read, sent) || strings.ContainsAny(line, "\r\n") {
			t.Errorf("%q is read as %+v, %v", line, read, err)
		}
	})
}
