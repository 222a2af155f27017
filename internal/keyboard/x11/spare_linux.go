package x11

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// A program looks a key up when it gets to the event, not when the key was pressed. So a borrowed key keeps its
// meaning for a long while, and for a shorter one even when it is needed for something else.
const spareKeptFor, spareKeptAtLeast = 10 * time.Second, 500 * time.Millisecond

// spareKeys lends symbols to key codes that the keymap leaves empty, two to a key.
type spareKeys struct {
	conn *xgb.Conn

	mu       sync.Mutex
	borrowed map[keyboard.Position][2]uint32
	lastUse  time.Time
	timer    *time.Timer
}

func (s *spareKeys) holds(position keyboard.Position) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, borrowed := s.borrowed[position]
	return borrowed
}

func (s *spareKeys) noteUse() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.touch()
}

func (s *spareKeys) touch() {
	if len(s.borrowed) == 0 {
		return
	}
	s.lastUse = time.Now()
	if s.timer == nil {
		s.timer = time.AfterFunc(time.Hour, func() { s.giveBack() })
	}
	// One pause in a template can be as long as spareKeptFor.
	s.timer.Reset(spareKeptFor + time.Second)
}

// giveBack empties the borrowed keys, and reports whether there were any.
func (s *spareKeys) giveBack() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.borrowed) == 0 {
		return false
	}
	time.Sleep(spareKeptAtLeast - time.Since(s.lastUse))
	for position, keysyms := range s.borrowed {
		// A new layout may have put something of its own there.
		now, err := xproto.GetKeyboardMapping(s.conn, xproto.Keycode(position+xkb.KeycodeOffset), 1).Reply()
		if err == nil && now != nil && len(now.Keysyms) > 0 && uint32(now.Keysyms[0]) == keysyms[0] {
			s.bind(position, [2]uint32{})
		}
	}
	s.borrowed = nil
	return true
}

func (s *spareKeys) bind(position keyboard.Position, keysyms [2]uint32) {
	xproto.ChangeKeyboardMapping(s.conn, 1, xproto.Keycode(position+xkb.KeycodeOffset), 2,
		[]xproto.Keysym{xproto.Keysym(keysyms[0]), xproto.Keysym(keysyms[1])})
}

func (s *spareKeys) borrow(symbols []keyboard.Symbol, k *serverMap) (map[keyboard.Symbol]keyboard.Press, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var empty, inUse []keyboard.Position
	for position := keyboard.Position(255 - xkb.KeycodeOffset); position > 0; position-- {
		keysym, _ := k.lookUp(position, 0, 0)
		if borrowed, isLent := s.borrowed[position]; isLent && borrowed[0] == keysym {
			inUse = append(inUse, position)
			continue
		}
		delete(s.borrowed, position)
		if key := k.keys[position+xkb.KeycodeOffset]; slices.Max(append(key.symbols, 0)) == 0 &&
			k.modifiers[position+xkb.KeycodeOffset] == 0 && !slices.Contains(keyboard.CharacterKeys, position) {
			empty = append(empty, position)
		}
	}
	presses, pairs := s.match(symbols)
	if len(pairs) > len(empty) {
		time.Sleep(spareKeptAtLeast - time.Since(s.lastUse))
		presses = map[keyboard.Symbol]keyboard.Press{}
		pairs = pairUp(symbols)
		empty = append(empty, inUse...)
	}
	if len(pairs) > len(empty) {
		return nil, refusal.New(refusal.MissingKey,
			fmt.Sprintf("the text has %d different characters that the layout lacks, and X has spare keys for %d", len(symbols),
				2*len(empty)),
			"switch to a layout that has them")
	}
	if s.borrowed == nil {
		s.borrowed = map[keyboard.Position][2]uint32{}
	}
	for i, pair := range pairs {
		s.borrowed[empty[i]] = [2]uint32{xkb.Keysym(pair[0]), xkb.Keysym(pair[1])}
		s.bind(empty[i], s.borrowed[empty[i]])
		for _, level := range []int{1, 0} {
			fresh := sparePress(empty[i], level)
			fresh.NeedsDelay = true
			presses[pair[level]] = fresh
		}
	}
	if len(pairs) > 0 {
		_, _ = xproto.GetInputFocus(s.conn).Reply() // the keys go by the line, and must not overtake this
	}
	s.touch()
	return presses, nil
}

// sparePress turns Caps Lock off for the moment, since programs would apply it to a letter on such a key.
func sparePress(position keyboard.Position, level int) keyboard.Press {
	return keyboard.Press{Position: position, Shift: level == 1, Locks: keyboard.Locks{CapsOff: true}}
}

// match returns the symbols that are on spare keys already, and the rest in pairs.
func (s *spareKeys) match(symbols []keyboard.Symbol) (map[keyboard.Symbol]keyboard.Press, [][2]keyboard.Symbol) {
	presses := map[keyboard.Symbol]keyboard.Press{}
	rest := slices.DeleteFunc(slices.Clone(symbols), func(wanted keyboard.Symbol) bool {
		for position, keysyms := range s.borrowed {
			if level := slices.Index(keysyms[:], xkb.Keysym(wanted)); level >= 0 {
				presses[wanted] = sparePress(position, level)
				return true
			}
		}
		return false
	})
	return presses, pairUp(rest)
}

// pairUp gives a named key a pair of its own, since Shift would change what it does.
func pairUp(symbols []keyboard.Symbol) (pairs [][2]keyboard.Symbol) {
	for _, s := range symbols {
		if last := len(pairs) - 1; last >= 0 && s.Key == "" && pairs[last][0].Key == "" && pairs[last][0] == pairs[last][1] {
			pairs[last][1] = s
		} else {
			pairs = append(pairs, [2]keyboard.Symbol{s, s})
		}
	}
	return pairs
}
