// Package storm throws random faults at a running agent, and counts what it typed wrongly. Only tests use it.
package storm

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/sim"
)

// Config types each card's UID beside what it carries, so that a mixture of two cards shows as a wrong number.
const Config = `
reader.collision_check = true

[[rule]]
card = "iclass"
keys = "{uid}={number}"

[[rule]]
card = "mifare-ultralight"
keys = "{uid}={ndef}"

[[rule]]
keys = "{uid}"
`

// World is an agent with that configuration and two uTrust 5501 F, and the means to upset it.
type World struct {
	Readers [2]*sim.Reader
	// Typed returns the lines that were typed since the last call.
	Typed func() []string
	// Restart and Replug return once the agent is ready again.
	Restart, Replug func()
	// Hold has another program take the card that is about to come to the first reader, and returns its release.
	Hold func() (release func())
	// Reset has another program reset the card on the first reader.
	Reset func()
	// OutageEvery is the mean number of taps between two restarts or replugs.
	OutageEvery int
}

// Tally is the outcome. Every count but Taps and Typed must be zero.
type Tally struct {
	Taps, Typed int
	// Wrong is a line that no card should give, Doubled one typed twice, and Missed one that was due and never came.
	Wrong, Doubled, Missed int
	// Faults counts the taps by what was done to them.
	Faults map[string]int
	// First describes the first thing that went wrong.
	First string
}

// Storm is one seeded run.
type Storm struct {
	Tally
	world  World
	random *rand.Rand
	serial int
	fault  string
	// allowed has how often each recent card's line was typed.
	allowed, older map[string]int
}

// New returns a storm that has not begun.
func New(world World, seed uint64) *Storm {
	return &Storm{Tally: Tally{Faults: map[string]int{}}, world: world, random: rand.New(rand.NewPCG(seed, seed)), allowed: map[string]int{}}
}

var faults = []struct {
	name string
	play func(*Storm, *sim.Reader)
}{
	{"clean", (*Storm).clean}, {"clean", (*Storm).clean}, {"clean", (*Storm).clean},
	{"flicker", (*Storm).flicker}, {"pulled away", (*Storm).pulledAway}, {"bad reply", (*Storm).badReply},
	{"swap in mid-read", (*Storm).swap}, {"held", (*Storm).held}, {"reset", (*Storm).reset},
	{"two readers", (*Storm).twoReaders}, {"collision", (*Storm).collision}, {"hang", (*Storm).hang},
}

// Run goes on until that many taps have been made in all.
func (s *Storm) Run(taps int) {
	for s.Taps < taps && s.Missed < 5 {
		fault := faults[s.random.IntN(len(faults))]
		if s.random.IntN(s.world.OutageEvery) == 0 {
			fault.name = "outage"
			fault.play = (*Storm).outage
		}
		s.fault = fault.name
		s.Faults[fault.name]++
		fault.play(s, s.world.Readers[0])
		for _, reader := range s.world.Readers {
			reader.Remove()
			reader.SetFault(nil)
			reader.SetCollision(false)
		}
		// Forgetting keeps this test's own memory flat. A line that came this late would count as wrong.
		if len(s.allowed) > 200 {
			s.older = s.allowed
			s.allowed = map[string]int{}
		}
	}
	time.Sleep(300 * time.Millisecond)
	s.collect()
}

// badge is a card that was never tapped before.
type badge struct {
	*sim.Card
	line string
}

const kinds = 3

// forbidden returns a card that must not be typed.
func (s *Storm) forbidden(kind int) badge {
	s.serial++
	s.Taps++
	switch kind {
	case 0:
		uid := fmt.Sprintf("1%07X", s.serial)
		return badge{sim.Classic(uid), uid}
	case 1:
		uid := fmt.Sprintf("04%012X", s.serial)
		return badge{sim.NTAG(uid, fmt.Sprint("tag ", s.serial)), fmt.Sprint(uid, "=tag ", s.serial)}
	}
	uid := fmt.Sprintf("%08XF8FF12E0", s.serial)
	number := s.serial % 65536
	return badge{sim.IClass(uid, wiegand26(number)), fmt.Sprint(uid, "=", number)}
}

func wiegand26(number int) string {
	bits := fmt.Sprintf("%08b%016b", 77, number)
	parity := func(half string, odd byte) string {
		for i := range len(half) {
			odd ^= half[i] & 1
		}
		return string('0' + odd)
	}
	return parity(bits[:12], 0) + bits + parity(bits[12:], 1)
}

func (s *Storm) badgeOf(kind int) badge {
	b := s.forbidden(kind)
	s.allowed[b.line] = 0
	return b
}

func (s *Storm) badge() badge { return s.badgeOf(s.random.IntN(kinds)) }

func (s *Storm) blame(count *int, what, line string) {
	*count++
	if s.First == "" {
		s.First = fmt.Sprintf("%s %q at tap %d (%s)", what, line, s.Taps, s.fault)
	}
}

func (s *Storm) collect() {
	for _, line := range s.world.Typed() {
		s.Typed++
		seen := s.allowed
		if _, recent := seen[line]; !recent {
			seen = s.older
		}
		if _, known := seen[line]; !known {
			s.blame(&s.Wrong, "wrong", line)
			continue
		}
		seen[line]++
		if seen[line] > 1 {
			s.blame(&s.Doubled, "doubled", line)
		}
	}
}

func (s *Storm) await(b badge) {
	for deadline, pause := time.Now().Add(8*time.Second), 200*time.Microsecond; ; pause += pause / 4 {
		s.collect()
		if s.allowed[b.line] > 0 {
			return
		}
		if time.Now().After(deadline) {
			s.blame(&s.Missed, "missed", b.line)
			return
		}
		time.Sleep(pause)
	}
}

func (s *Storm) pause(longest time.Duration) {
	time.Sleep(time.Duration(s.random.Int64N(int64(longest))))
}

func (s *Storm) clean(reader *sim.Reader) {
	b := s.badge()
	reader.Insert(b.Card)
	s.await(b)
}

func (s *Storm) flicker(reader *sim.Reader) {
	b := s.badge()
	for range 2 {
		for range s.random.IntN(4) {
			reader.Insert(b.Card)
			s.pause(4 * time.Millisecond)
			reader.Remove()
			s.pause(4 * time.Millisecond)
		}
		reader.Insert(b.Card)
		s.await(b)
	}
	s.pause(5 * time.Millisecond)
}

// once acts at one of the next few card commands.
func (s *Storm) once(reader *sim.Reader, among int, act func(answer func() ([]byte, error)) ([]byte, error)) {
	var left atomic.Int32
	left.Store(int32(1 + s.random.IntN(among)))
	reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		if !e.Escape && left.Add(-1) == 0 {
			return act(answer)
		}
		return answer()
	})
}

func (s *Storm) pulledAway(reader *sim.Reader) {
	s.once(reader, 3, func(answer func() ([]byte, error)) ([]byte, error) {
		reader.Remove()
		return answer()
	})
	reader.Insert(s.badge().Card)
	s.pause(5 * time.Millisecond)
}

func (s *Storm) badReply(reader *sim.Reader) {
	how := s.random.IntN(7)
	s.once(reader, 4, func(answer func() ([]byte, error)) ([]byte, error) {
		good, err := answer()
		if err != nil || how == 6 {
			return nil, pcsc.ErrNotTransacted
		}
		return [][]byte{{}, {0x90, 0x00}, good[1:], append([]byte{0x55}, good...), {0x63, 0x00}, {0x6A, 0x81}}[how], nil
	})
	s.clean(reader)
}

func (s *Storm) swap(reader *sim.Reader) {
	kind := 1 + s.random.IntN(2)
	first := s.badgeOf(kind)
	second := s.badgeOf(kind)
	s.once(reader, 3, func(answer func() ([]byte, error)) ([]byte, error) {
		reader.Swap(second.Card)
		return answer()
	})
	reader.Insert(first.Card)
	s.await(second)
}

func (s *Storm) held(reader *sim.Reader) {
	b := s.badge()
	release := s.world.Hold()
	reader.Insert(b.Card)
	s.pause(40 * time.Millisecond)
	release()
	s.await(b)
}

func (s *Storm) reset(reader *sim.Reader) {
	b := s.badge()
	reader.Insert(b.Card)
	s.pause(time.Millisecond)
	s.world.Reset()
	s.await(b)
}

func (s *Storm) twoReaders(reader *sim.Reader) {
	b := s.badge()
	s.world.Readers[1].Insert(b.Card)
	s.clean(reader)
	s.await(b)
}

func (s *Storm) collision(reader *sim.Reader) {
	reader.SetCollision(true)
	reader.Insert(s.forbidden(s.random.IntN(2)).Card)
	s.pause(20 * time.Millisecond)
}

func (s *Storm) hang(reader *sim.Reader) {
	b := s.badge()
	stuck := make(chan struct{})
	freed := make(chan struct{})
	s.once(reader, 1, func(answer func() ([]byte, error)) ([]byte, error) {
		close(stuck)
		<-freed
		return answer()
	})
	reader.Insert(b.Card)
	select {
	case <-stuck:
	case <-time.After(8 * time.Second):
	}
	s.clean(s.world.Readers[1])
	close(freed)
	s.await(b)
}

// outage leaves a card that was typed lying through it, which must not be typed again.
func (s *Storm) outage(reader *sim.Reader) {
	s.clean(reader)
	if s.random.IntN(2) == 0 {
		s.world.Restart()
	} else {
		s.world.Replug()
	}
}

// Problem is empty where nothing went wrong.
func (t Tally) Problem() string {
	if t.First == "" {
		return ""
	}
	return fmt.Sprintf("%d wrong, %d doubled, %d missed; first: %s", t.Wrong, t.Doubled, t.Missed, t.First)
}
