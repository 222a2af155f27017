package storm

import (
	"time"

	"utrust-agent/internal/sim"
)

// windowsFaults are the states and failures of Windows' PC/SC, which pcscd cannot be made to show.
var windowsFaults = []upset{
	{"reserved", (*Storm).reserved}, {"mute", (*Storm).mute}, {"failed call", (*Storm).failedCall},
	{"other views", (*Storm).otherViews},
}

// rest outlasts the time in which outages count as an unstable reader, whose log lines are dropped.
func rest() { time.Sleep(61 * time.Second) }

// awaitOrExplained is for a tap that may be lost, but not silently.
func (s *Storm) awaitOrExplained(b badge) {
	switch {
	case s.comesWithin(b, 5*time.Second):
	case s.world.Explained():
		s.Explained++
	default:
		s.blame(&s.Missed, "silently lost", b.line)
	}
}

// reserved has a card come, and perhaps go again, while another program has a direct connection.
func (s *Storm) reserved(reader *sim.Reader) {
	b := s.badge()
	s.world.Explained()
	s.world.Windows.Reserve(reader, true)
	s.pause(10 * time.Millisecond)
	reader.Insert(b.Card)
	s.pause(2 * time.Second)
	if s.random.IntN(3) == 0 {
		time.Sleep(time.Second) // in less than that, a system that does not count shows no trace of the card
		reader.Remove()
	}
	s.world.Windows.Reserve(reader, false)
	s.awaitOrExplained(b)
	rest()
}

func (s *Storm) mute(reader *sim.Reader) {
	b := s.badge()
	s.world.Explained()
	s.world.Windows.Mute(reader, true)
	reader.Insert(b.Card)
	s.pause(1500 * time.Millisecond)
	s.world.Windows.Mute(reader, false)
	s.awaitOrExplained(b)
	time.Sleep(2 * time.Second)
}

func (s *Storm) failedCall(reader *sim.Reader) {
	b := s.badge()
	s.world.Explained()
	s.world.Windows.Fail(sim.CallFailure{
		Call: pick(s, sim.Calls), Code: pick(s, sim.ErrorCodes()), After: s.random.IntN(4),
		KillsContext: s.random.IntN(2) == 0,
	})
	reader.Insert(b.Card)
	s.awaitOrExplained(b)
	time.Sleep(time.Second) // the signal may meet the failure too
	s.world.Windows.Fail(sim.CallFailure{})
	rest()
}

func (s *Storm) otherViews(reader *sim.Reader) {
	time.Sleep(2 * time.Second) // for the last signal to end
	s.world.Windows.ShowDirectAs(pick(s, sim.DirectViews))
	s.world.Windows.ShowUnplugAs(pick(s, sim.UnplugViews))
	s.clean(reader)
}

func pick[T any](s *Storm, among []T) T { return among[s.random.IntN(len(among))] }
