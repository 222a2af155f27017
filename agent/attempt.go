package agent

import (
	"context"
	"errors"
	"time"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
)

const (
	// A failed read is tried again for this long, at growing pauses, while the card stays.
	readPatience, firstReadPause, longestReadPause = time.Second, 15 * time.Millisecond, 100 * time.Millisecond
	// staleAfter is when the person has given up, and the focus may be anywhere.
	staleAfter = 5 * time.Second
)

var (
	errNotPolled    = errors.New("the card's type is not polled")
	errStale        = errors.New("the reader took over five seconds to answer: tap again, and if it stays slow, plug it in again")
	errUnidentified = errors.New("the reader does not say which model it is: close other smart card programs, and tap again")
)

// attempt is one card, read and decided.
type attempt struct {
	credential card.Credential
	result     formats.Result
	// err is the refusal. With failed it came from reading, so that the card is not known; without, from the rules.
	err    error
	failed bool
}

// readPatiently takes what is known of the card without reading it, for the case that it cannot be read.
func (w *worker) readPatiently(ctx context.Context, c *config.Config, announced []byte, unread attempt, whole bool) attempt {
	began := time.Now()
	for pause := firstReadPause; ; pause = min(2*pause, longestReadPause) {
		r := w.readOnce(ctx, c, announced, unread, whole)
		announced = nil // it may be an earlier card's
		if r.failed || w.link.Exclusive() {
			w.disconnect()
		}
		if time.Since(began) > staleAfter {
			unread.err = errStale
			return unread
		}
		if !r.failed || reader.IsFinal(r.err) || pcsc.CardLeft(r.err) || errors.Is(r.err, errNotPolled) || time.Since(began)+pause > readPatience {
			return r
		}
		// News means that this card has gone.
		if time.Sleep(pause); len(w.news) > 0 || ctx.Err() != nil {
			return r
		}
	}
}

// readOnce starts from nothing each time, so that no part of an earlier try is mixed in. With whole it reads all
// that identifies the card, and not only what the rules need.
func (w *worker) readOnce(ctx context.Context, c *config.Config, announced []byte, r attempt, whole bool) attempt {
	link, err := w.connect(pcsc.Shared)
	if r.err = err; err != nil {
		return r
	}
	w.link = link
	var tap *reader.Encounter
	if len(announced) > 0 {
		tap, err = reader.MeetAnnounced(link, announced)
	} else {
		tap, err = reader.Meet(link)
	}
	switch {
	case err != nil:
	case !c.Reader.Poll.Admits(tap.Credential.Kinds):
		err = errNotPolled
	case !w.probeModel(ctx, link):
		err = errUnidentified
	case c.Reader.CollisionCheck:
		err = tap.CheckCollision()
	}
	if r.err = err; err != nil {
		return r
	}
	tap.Credential.Serial = link.Serial
	read := func(need card.Need) error {
		if err == nil {
			err = tap.Read(need)
		}
		return err
	}
	if whole {
		_ = read(card.Need{Part: card.PartUID}) // the first failure stays in err
		_ = read(card.Need{Part: card.PartPACS})
	}
	r.result, r.err = c.Rules.Decide(&tap.Credential, read)
	// Even a rule that types a constant needs the UID, to tell a flicker from a new card.
	if read(card.Need{Part: card.PartUID}) == nil {
		if err = tap.Confirm(); err != nil {
			tap.Credential.Asked = 0
		}
	}
	if r.credential, r.failed = tap.Credential, err != nil; r.failed {
		r.result.Keys, r.result.OnRemove, r.err = nil, nil, err
	}
	return r
}
