// Package storm throws random faults at a running agent, and counts what it typed wrongly. Only tests use it.
package storm

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
)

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
	// ConfigFile is the one that the agent follows.
	ConfigFile string
	// OutageEvery is the mean number of taps between two restarts, replugs or cuts of that file.
	OutageEvery int
	// Windows, if set, is the simulated system, which then also plays its own states and failures. Explained reports
	// whether the log has said, since the last call, why a tap was not typed. Both need simulated time.
	Windows   *sim.System
	Explained func() bool
}

// Tally is the outcome. Wrong, Doubled and Missed must be zero.
type Tally struct {
	// Explained counts the taps that were not typed, and that the log accounts for.
	Taps, Typed, Retapped, Explained int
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
	return &Storm{
		Tally: Tally{Faults: map[string]int{}}, world: world, random: rand.New(rand.NewPCG(seed, seed)),
		allowed: map[string]int{},
	}
}

type upset struct {
	name string
	play func(*Storm, *sim.Reader)
}

var faults = []upset{
	{"clean", (*Storm).clean}, {"clean", (*Storm).clean}, {"clean", (*Storm).clean},
	{"flicker", (*Storm).flicker}, {"pulled away", (*Storm).pulledAway}, {"bad reply", (*Storm).badReply},
	{"stray status", (*Storm).strayStatus},
	{"swap in mid-read", (*Storm).swap}, {"held", (*Storm).held}, {"reset", (*Storm).reset},
	{"two readers", (*Storm).twoReaders}, {"collision", (*Storm).collision}, {"hang", (*Storm).hang},
}

// Run goes on until that many taps have been made in all.
func (s *Storm) Run(taps int) {
	faults := faults
	if s.world.Windows != nil {
		faults = slices.Concat(faults, windowsFaults)
	}
	for s.Taps < taps && s.Missed < 5 {
		fault := faults[s.random.IntN(len(faults))]
		if s.random.IntN(s.world.OutageEvery) == 0 {
			fault.name = "outage"
			fault.play = (*Storm).outage
			if s.random.IntN(3) == 0 {
				fault.name = "cut-off configuration"
				fault.play = (*Storm).cutConfig
			}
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

func (s *Storm) comesWithin(b badge, timeout time.Duration) bool {
	for deadline, pause := time.Now().Add(timeout), 200*time.Microsecond; ; pause += pause / 4 {
		s.collect()
		if s.allowed[b.line] > 0 || time.Now().After(deadline) {
			return s.allowed[b.line] > 0
		}
		time.Sleep(pause)
	}
}

func (s *Storm) await(b badge) {
	if !s.comesWithin(b, 8*time.Second) {
		s.blame(&s.Missed, "missed", b.line)
	}
}

// awaitUpset is for a card whose read was upset. One that fails its proof is refused at once, and is tapped again.
func (s *Storm) awaitUpset(reader *sim.Reader, b badge) {
	if b.kind >= desfireBadge && !s.comesWithin(b, 150*time.Millisecond) {
		s.Retapped++
		reader.SetFault(nil)
		reader.Insert(b.Card)
	}
	s.await(b)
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
	b := s.badge()
	s.once(reader, b.commands(), func(answer func() ([]byte, error)) ([]byte, error) {
		reader.Remove()
		return answer()
	})
	reader.Insert(b.Card)
	s.pause(5 * time.Millisecond)
}

// strayStatuses could each be taken for "this card has no such thing".
var strayStatuses = [][]byte{
	{0x63, 0x00}, {0x6A, 0x81}, {0x6A, 0x82}, {0x6D, 0x00}, {0x6E, 0x00}, {0x91, 0xA0}, {0x90, 0x00},
}

func (s *Storm) strayStatus(reader *sim.Reader) {
	status := strayStatuses[s.random.IntN(len(strayStatuses))]
	s.upsetOnce(reader, func([]byte) []byte { return status })
}

func (s *Storm) badReply(reader *sim.Reader) {
	how := s.random.IntN(4)
	s.upsetOnce(reader, func(good []byte) []byte {
		return [][]byte{nil, {}, good[1:], append([]byte{0x55}, good...)}[how]
	})
}

// upsetOnce replaces one answer. Nil stands for a failure of the transport.
func (s *Storm) upsetOnce(reader *sim.Reader, spoil func(good []byte) []byte) {
	b := s.badge()
	s.once(reader, b.commands(), func(answer func() ([]byte, error)) ([]byte, error) {
		if good, err := answer(); err == nil && spoil(good) != nil {
			return spoil(good), nil
		}
		return nil, pcsc.ErrNotTransacted
	})
	reader.Insert(b.Card)
	s.awaitUpset(reader, b)
}

func (s *Storm) swap(reader *sim.Reader) {
	kind := s.kindIn(ntagBadge, badgeKinds)
	first := s.badgeOf(kind)
	second := s.badgeOf(kind)
	s.once(reader, first.commands(), func(answer func() ([]byte, error)) ([]byte, error) {
		reader.Swap(second.Card)
		return answer()
	})
	reader.Insert(first.Card)
	s.awaitUpset(reader, second)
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
	reader.Insert(s.forbidden(s.kindIn(classicBadge, iClassBadge)).Card)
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

// cutConfig taps once the agent has seen a beginning of its file, which may well be a valid file with other rules.
func (s *Storm) cutConfig(reader *sim.Reader) {
	const noticed = 1500 * time.Millisecond
	whole, readErr := os.ReadFile(s.world.ConfigFile)
	end := s.random.IntN(len(whole) + 1)
	if s.random.IntN(2) == 0 {
		end = bytes.LastIndexByte(whole[:end], '\n') + 1
	}
	cutErr := os.WriteFile(s.world.ConfigFile, whole[:end], 0o600)
	time.Sleep(noticed)
	s.clean(reader)
	if err := errors.Join(readErr, cutErr, os.WriteFile(s.world.ConfigFile, whole, 0o600)); err != nil {
		s.blame(&s.Missed, "could not cut the file:", err.Error())
	}
}

// Problem is empty where nothing went wrong.
func (t Tally) Problem() string {
	if t.First == "" {
		return ""
	}
	return fmt.Sprintf("%d wrong, %d doubled, %d missed; first: %s", t.Wrong, t.Doubled, t.Missed, t.First)
}
