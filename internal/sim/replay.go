package sim

import (
	"slices"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim/recording"
)

type recordedReply struct {
	reply []byte
	err   error
}

// Replay returns a reader and cards that answer as those in an owner's report did. For commands that the report
// lacks, the reader follows the manual of the model with its USB product id.
func Replay(recorded *recording.Recording) (*Reader, []DemoCard) {
	model := UTrust3700
	known := []Model{UTrust3720, UTrust3721, UTrust4701, UTrust5501}
	if at := slices.IndexFunc(known, func(m Model) bool { return m.Product == recorded.Product }); at >= 0 {
		model = known[at]
	}
	model.Name = recorded.Reader
	model.Product = recorded.Product
	reader := NewReader(model, "")
	reader.recorded = map[string]recordedReply{}
	note := func(card *Card, exchanges []recording.RoundTrip) {
		for _, e := range exchanges {
			reply := recordedReply{reply: e.Reply}
			if e.Error != 0 {
				reply.err = pcsc.Error(e.Error)
			}
			reader.recorded[replayKey(card, Exchange{Escape: e.Escape, Command: e.Command})] = reply
		}
	}
	// Of the reader's own answers only those that never change are replayed, so that its settings can still be set.
	note(nil, slices.DeleteFunc(slices.Clone(recorded.Exchanges), func(e recording.RoundTrip) bool {
		return len(e.Command) != 1
	}))
	for _, e := range slices.Backward(recorded.Exchanges) {
		if string(e.Command) == "\x94\xFF" && len(e.Reply) >= 2 {
			reader.Quirks.FirstMask = e.Reply
		}
	}
	var samples []DemoCard
	for _, c := range recorded.Cards {
		card := &Card{ATR: c.ATR, pollBits: 0xFFFF, recordedAs: len(samples) + 1}
		note(card, c.Exchanges)
		samples = append(samples, DemoCard{Name: c.Kind, Card: card})
	}
	reader.PowerCycle()
	return reader, samples
}

func replayKey(card *Card, e Exchange) string {
	if card == nil || e.Escape {
		return e.String()
	}
	return string(rune(card.recordedAs)) + e.String()
}

func (r *Reader) replay(e Exchange) (recordedReply, bool) {
	if r.recorded == nil {
		return recordedReply{}, false
	}
	recorded, found := r.recorded[replayKey(r.card, e)]
	return recorded, found
}
