package setup

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/card"
	"utrust-agent/internal/learn"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// timeToTap is how long a key waits for its badge, and timeToRead how long a badge that was tapped is looked for.
const timeToTap, timeToRead = 20 * time.Second, time.Second

// parseRead takes the form's application, file, key number, key, length and diversification. What is left empty is the
// application's own default. No error repeats the key.
func parseRead(fields []string) (read card.Memory, _ error) {
	if len(fields) != 6 {
		return read, errors.New("the form is not complete: reload the page")
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	if err := read.Application.UnmarshalText([]byte(fields[0])); err != nil {
		return read, err
	}
	if content := card.Content(read.Application.String()); content == card.IdentivTS || content == card.AN10957 {
		read.Content = content
	}
	var length *int
	for _, number := range []struct {
		name, text string
		into       **int
	}{{"file", fields[1], &read.File}, {"key number", fields[2], &read.KeyNumber}, {"length", fields[4], &length}} {
		if value, err := strconv.Atoi(number.text); err == nil {
			*number.into = &value
		} else if number.text != "" {
			return read, fmt.Errorf("the %s is no whole number: give one such as 1", number.name)
		}
	}
	if length != nil {
		read.Length = *length
	}
	if fields[3] != "" {
		if err := read.Key.UnmarshalText([]byte(fields[3])); err != nil {
			return read, fmt.Errorf("the key is %w", err)
		}
	}
	if fields[5] != "" {
		read.Diversify = &fields[5]
	}
	suitsAnyKey := read
	suitsAnyKey.Cipher = card.TripleDES
	if len(read.Key) == 16 {
		suitsAnyKey.Cipher = card.AES
	}
	return read, suitsAnyKey.Validate()
}

// readFile reads the badge from this process, so that the key goes to no other.
func (z *wizard) readFile(name string, read card.Memory, wait time.Duration) (*card.Memory, *card.Credential, error) {
	system := z.options.PCSC
	if z.demoCards != nil {
		system = z.demoCards.system()
	}
	readers, err := reader.NewClient(system)
	if err != nil {
		return nil, nil, err
	}
	defer readers.Close()
	ctx, cancel := context.WithTimeoutCause(context.Background(), wait,
		refusal.New(refusal.CardNeeded, "no badge was on the reader", "lay it there and leave it, and try again"))
	defer cancel()
	return readers.ReadFile(ctx, name, read)
}

// unlock tries a DESFire's key on the badge.
func (z *wizard) unlock(r actionBody) error {
	read, err := parseRead(r.List)
	if err != nil {
		return err
	}
	z.mu.Lock()
	name := z.lastTap.Credential.Reader
	z.mu.Unlock()
	if name == "" {
		return errors.New("there is no badge to try the key on: tap one first")
	}
	return z.whileBusy("Lay the badge on the reader, and leave it there", func() error {
		worked, badge, err := z.readFile(name, read, timeToTap)
		if why := refusal.Of(err); why.Code == refusal.KeyRejected {
			return errors.New("the badge does not let this key read that file: check the key and its number, " +
				"and ask whoever issued the badges whether their keys are diversified")
		} else if err != nil {
			return errors.New(why.Sentence())
		}
		return z.update(func() error {
			z.stage = teaching
			return z.advance(learn.Unlock{Read: worked, Card: badge})
		})
	})
}

// withFile reads a tapped badge again with the key that has been found, which the agent does not have before the save.
func (z *wizard) withFile(tap agent.Tap) agent.Tap {
	z.mu.Lock()
	read := z.guide.Read
	isTeaching := z.stage == teaching
	z.mu.Unlock()
	if read == nil || !isTeaching || tap.Credential.FileOf(read) != nil {
		return tap
	}
	_, badge, err := z.readFile(tap.Credential.Reader, *read, timeToRead)
	if err != nil {
		why := refusal.Of(err)
		return agent.Tap{
			Credential: card.Credential{Kinds: tap.Credential.Kinds, Reader: tap.Credential.Reader, Time: tap.Credential.Time},
			Refusal:    why.Sentence(), Why: why,
		}
	}
	return agent.Tap{Credential: *badge}
}
