package rules

import (
	"bytes"
	"fmt"
	"slices"

	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
)

// proof names the check by which a card shows that a value is no copy. It is empty for none.
type proof string

const (
	byDESFireKey proof = "the DESFire key"
	byPIVTrust   proof = "piv_trust"
	byPKOC       proof = "PKOC's signature"
)

// provedAlternative says, for each proof, what to type in place of a value that it does not cover.
var provedAlternative = map[proof]string{
	byDESFireKey: `type the file's content, and give the file a MAC or encipher it`,
	byPIVTrust:   "type {piv.uuid} or the FASC-N, in a rule with piv_trust",
	byPKOC:       "type {pkoc}",
}

// proofOf returns what proves a value of this origin whenever the rule types it.
func (r *Rule) proofOf(origin card.Origin) proof {
	switch {
	case origin == card.FromPKOC:
		return byPKOC
	case origin.InCHUID() && r.judge != nil:
		return byPIVTrust
	case r.Spec.Read.HasDESFireKey() && keyCovers(r.Spec.Read, origin):
		return byDESFireKey
	}
	return ""
}

func keyCovers(read *card.Memory, origin card.Origin) bool {
	spec := read.FileSpec()
	if origin == card.FromUID {
		return read.CanAskUID() || spec.NeedsUID()
	}
	// Only these two ciphers give a plain file a MAC.
	isProtected := spec.Protection != card.Plain || spec.Cipher == card.AES || spec.Cipher == card.TripleDES
	return isProtected && (origin == card.FromData || (origin == card.FromAccess && read.GivesBits()))
}

func (r *Rule) cardValues() []*template.ValueKind {
	return slices.Concat(r.Keys, r.onRemove).CardValues()
}

func (r *Rule) origins() (origins []card.Origin) {
	for _, value := range r.cardValues() {
		origins = append(origins, value.Origin)
	}
	return origins
}

// firstUnproved returns the first of these values that no proof covers, or nil.
func (r *Rule) firstUnproved(values []*template.ValueKind) *template.ValueKind {
	if at := slices.IndexFunc(values, func(v *template.ValueKind) bool { return r.proofOf(v.Origin) == "" }); at >= 0 {
		return values[at]
	}
	return nil
}

// isProved reports whether the rule's keys have a value from the card, and only proved ones.
func (r *Rule) isProved() bool {
	values := r.Keys.CardValues()
	return values != nil && r.firstUnproved(values) == nil
}

// askedProof returns the proof that the rule names, and the application that a card needs for it.
func (r *Rule) askedProof() (proof, card.Application) {
	isPKOC := func(a card.Application) bool { return bytes.Equal(a, card.PKOCApplication) }
	switch {
	case r.judge != nil:
		return byPIVTrust, card.PIVApplication
	case r.Spec.Read.HasDESFireKey():
		return byDESFireKey, r.Spec.Read.FileSpec().Application
	case slices.ContainsFunc(r.Spec.Application, isPKOC), slices.Contains(r.origins(), card.FromPKOC):
		return byPKOC, card.PKOCApplication
	}
	return "", nil
}

// Unproved returns a fault for each rule that seems to rest on a proof, and types a value which that does not cover.
func (r *Set) Unproved() (faults []*Fault) {
	checksPIV := slices.ContainsFunc(r.Rules, func(rule *Rule) bool { return rule.judge != nil })
	for i, rule := range r.Rules {
		value := rule.firstUnproved(rule.cardValues())
		asked, _ := rule.askedProof()
		// A copy of a CHUID would only have to meet this rule, and not the one that checks it.
		if asked == "" && checksPIV && slices.ContainsFunc(rule.origins(), card.Origin.InCHUID) {
			asked = byPIVTrust
		}
		if value != nil && asked != "" {
			faults = append(faults, &Fault{"rule", i, "keys", fmt.Errorf(
				"{%s} is not proved by %s, so a card could give somebody else's: %s", value.Name, asked,
				provedAlternative[asked])})
		}
	}
	return faults
}
