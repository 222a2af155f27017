package reader

import (
	"cmp"
	"context"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
)

// ReadFile waits for a DESFire on the named reader, and reads its file. Where the read has a key and no cipher, it
// tries each cipher and protection, the strongest protection first. It returns the read that worked.
func (b *Client) ReadFile(ctx context.Context, name string, read card.Memory) (*card.Memory, *card.Credential, error) {
	link, err := b.AwaitCard(ctx, FromName(name), func() {})
	if err != nil {
		return nil, nil, err
	}
	defer link.Close()
	session, err := OpenCard(link)
	if err != nil {
		return nil, nil, err
	}
	for _, need := range []card.Need{
		{Part: card.PartUID}, {Part: card.PartPACS}, {Part: card.PartSerial},
		{Part: card.PartApplication, Application: read.FileSpec().Application},
	} {
		if err := session.Read(need); err != nil {
			return nil, nil, err
		}
	}
	if read.Key == nil || read.Cipher != "" {
		err = session.Read(card.Need{Part: card.PartFile, Memory: &read, WithUID: true})
	} else {
		err = session.tryCiphers(&read)
	}
	if err == nil {
		err = session.Confirm()
	}
	return &read, &session.Credential, err
}

// tryCiphers leaves the cipher and protection that worked in read. If none does, the error is that of the first try
// that got past the key.
func (e *CardSession) tryCiphers(read *card.Memory) (failure error) {
	for _, read.Cipher = range []card.Cipher{card.AES, card.AESEV2, card.TripleDES, card.Legacy} {
		for _, read.Protection = range []card.Protection{card.Full, card.MAC, card.Plain} {
			if read.Validate() != nil {
				break
			}
			err := e.Read(card.Need{Part: card.PartFile, Memory: read, WithUID: true})
			if err == nil {
				return nil
			}
			isWrongKey := refusal.Of(err).Code == refusal.KeyRejected
			if failure == nil || (!isWrongKey && refusal.Of(failure).Code == refusal.KeyRejected) {
				failure = err
			}
			if isWrongKey { // a card may count failed tries
				break
			}
		}
	}
	return cmp.Or(failure, read.Validate()) // nothing was tried if no cipher suits the key
}
