package reader

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/suggest"
)

// Setting is one of a reader's settings, by name. All but an ACR1252U's own_beep are lost when it is unplugged.
type Setting struct {
	Name string
	Help string
	// Values says what Set takes. It is empty for a setting that can only be read.
	Values string

	// initial is the value after plugging in, for a setting that cannot be read.
	initial string
	needs   Feature
	slots   []Slot
	get     func(*Link) (string, error)
	set     func(*Link, string) error
}

// Readable reports whether the reader has a command that returns the setting.
func (s Setting) Readable() bool { return s.get != nil }

// SettingNames lists the settings of all models.
func SettingNames() (names []string) {
	for _, s := range settings {
		if !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
	}
	return names
}

// AllSettings returns each setting once, for help.
func AllSettings() []Setting {
	return slices.CompactFunc(slices.Clone(settings), func(a, b Setting) bool { return a.Name == b.Name })
}

// Settings returns those that this model has on this slot.
func (id Identity) Settings() []Setting {
	return slices.DeleteFunc(slices.Clone(settings), func(s Setting) bool {
		return !id.Model.Has(s.needs) || (id.Slot != UnknownSlot && !slices.Contains(s.slots, id.Slot))
	})
}

func findSetting(name string) (Setting, error) {
	all := AllSettings()
	index, err := suggest.Choose("setting", strings.ReplaceAll(name, "-", "_"), SettingNames())
	return all[index], err
}

// SlotsOf returns the kinds of slot that have a setting, likeliest first. For "" it is the contactless one.
func SlotsOf(name string) ([]Slot, error) {
	if name == "" {
		return radio, nil
	}
	s, err := findSetting(name)
	return s.slots, err
}

// ReadSettings returns one setting or, for "", all that this slot has and can tell.
func (l *Link) ReadSettings(name string) (card.Facts, error) {
	if name != "" {
		s, err := l.Setting(name)
		if err != nil {
			return nil, err
		}
		value, err := s.Get(l)
		return card.Facts{{Name: s.Name, Value: value}}, err
	}
	var all card.Facts
	for _, s := range l.Settings() {
		switch value, err := s.Get(l); {
		case errors.Is(err, ErrEscapesOff):
			return nil, err
		case err == nil:
			all.Add(s.Name, cmp.Or(value, "none"))
		case s.Readable():
			all.Add(s.Name, "no answer: "+err.Error())
		}
	}
	if all == nil && !l.Model.Has(Common) {
		return all, l.Model.Dialect().Lacks("settings")
	}
	return all, nil
}

// Setting finds one by name, in any case and with - for _.
func (id Identity) Setting(name string) (Setting, error) {
	wanted, err := findSetting(name)
	if err != nil {
		return Setting{}, err
	}
	for _, s := range id.Settings() {
		if s.Name == wanted.Name {
			return s, nil
		}
	}
	return Setting{},
		fmt.Errorf("the %s slot of this reader (%s) has no setting %s: "+
			"`utrust-agent reader get` lists those that it has, and --reader picks another slot",
			id.Slot, id.Model.Name, wanted.Name)
}

// Get reads the setting from the reader.
func (s Setting) Get(l *Link) (string, error) {
	if s.get == nil {
		return "", fmt.Errorf("the reader has no command that reads %s: it can only be set", s.Name)
	}
	return s.get(l)
}

// Set changes the setting, and reads it back where the reader allows.
func (s Setting) Set(l *Link, value string) error {
	if s.set == nil {
		return fmt.Errorf("%s can only be read: use `utrust-agent reader get %[1]s`", s.Name)
	}
	return s.set(l, strings.ToLower(strings.TrimSpace(value)))
}

// ValueError says that a setting does not take a value.
type ValueError struct{ error }

// codec turns a setting's value into the bytes that follow its command, and back.
type codec struct {
	values string
	size   int
	encode func(string) ([]byte, error)
	decode func([]byte) string
}

// choice codes each word as its position. An empty word is a code that does not exist.
func choice(words ...string) codec {
	valid := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return word == "" })
	return codec{
		values: strings.Join(valid, ", "),
		size:   1,
		encode: func(value string) ([]byte, error) {
			if synonym, found := map[string]string{"true": "on", "false": "off"}[value]; found {
				value = synonym
			}
			if _, err := suggest.Choose("value", value, valid); err != nil {
				return nil, err
			}
			return []byte{byte(slices.Index(words, value))}, nil
		},
		decode: func(data []byte) string {
			if int(data[0]) < len(words) && words[data[0]] != "" {
				return words[data[0]]
			}
			return fmt.Sprintf("undocumented (%02X)", data[0])
		},
	}
}

// number codes an unsigned number, high byte first.
func number(size int) codec {
	values := fmt.Sprintf("0 to %d", uint64(1)<<(8*size)-1)
	return codec{
		values: values,
		size:   size,
		encode: func(value string) ([]byte, error) {
			n, err := strconv.ParseUint(value, 10, 8*size)
			if err != nil {
				return nil, fmt.Errorf("%.64q is not a value for it: give %s", value, values)
			}
			return binary.BigEndian.AppendUint32(nil, uint32(n))[4-size:], nil
		},
		decode: func(data []byte) string {
			return strconv.FormatUint(uint64(binary.BigEndian.Uint32(append(make([]byte, 4-size), data...))), 10)
		},
	}
}

// escapeSetting is a setting's two commands. Either may be missing.
type escapeSetting struct {
	get []byte
	// The value stands at offset in an answer of answerSize bytes; zero means that it is the whole answer.
	answerSize, offset int
	// The value goes between set and trailer.
	set, trailer []byte
}

// toggle is the commonest escapeSetting: one code, with the value or FF after it.
func toggle(code byte) escapeSetting {
	return escapeSetting{get: []byte{code, 0xFF}, set: []byte{code}}
}

func fromEscape(name, help string, needs Feature, slots []Slot, w escapeSetting, c codec) Setting {
	s := Setting{Name: name, Help: help, needs: needs, slots: slots}
	if w.get != nil {
		s.get = func(l *Link) (string, error) {
			reply, err := l.ask(max(w.answerSize, c.size), w.get...)
			if err != nil {
				return "", err
			}
			return c.decode(reply[w.offset:][:c.size]), nil
		}
	}
	if w.set == nil {
		return s
	}
	s.Values = c.values
	s.set = func(l *Link, value string) error {
		data, err := c.encode(value)
		if err != nil {
			return ValueError{err}
		}
		if err := l.sendEscape(slices.Concat(w.set, data, w.trailer)...); err != nil || s.get == nil {
			return err
		}
		stored, err := s.get(l)
		if err == nil && stored != c.decode(data) {
			return fmt.Errorf("the reader reports %s after being set to %s: its firmware may not allow that value", stored,
				value)
		}
		return err
	}
	return s
}
