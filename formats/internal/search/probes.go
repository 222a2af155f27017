package search

import (
	"math/rand/v2"
	"slices"

	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

const probesPerView = 16

// probes returns made-up cards shaped like the samples. Two rules that agree on them all are one rule spelt twice.
func (s *solver) probes() (probes []*card.Credential) {
	random := rand.NewChaCha8([32]byte{})
	shapes := map[[2]int]bool{}
	for _, sample := range s.samples {
		shape := [2]int{len(sample.Card.Raw), len(sample.Card.Bits)}
		if shapes[shape] {
			continue
		}
		shapes[shape] = true
		for _, v := range s.rules.interpretations(sample.Card) {
			for i := 0; i < probesPerView && v.frame == ""; i++ {
				probes = append(probes, probeLike(sample.Card, v, random))
			}
		}
	}
	return probes
}

func probeLike(like *card.Credential, v interpretation, random *rand.ChaCha8) *card.Credential {
	randomBits := func(n int) pacs.Bits {
		data := make([]byte, (n+7)/8)
		_, _ = random.Read(data) // never fails
		return pacs.FromBytes(data)[:n]
	}
	uid, _ := uidOf(like)
	probe := &card.Credential{
		Kinds: like.Kinds, Asked: like.Asked, Raw: randomBits(8 * len(uid)).Bytes(), Bits: randomBits(len(v.bits)),
	}
	if like.Kinds.Is(card.ISO15693) && len(uid) > 0 {
		probe.Raw[0] = 0xE0
	}
	if like.Decoded != nil && v.layout == nil {
		probe.Decoded = &lf.Decoded{
			Facility: template.PrintDecimal(randomBits(8)), Number: template.PrintDecimal(randomBits(16)),
		}
	}
	if v.layout != nil {
		fields := *v.fields
		for _, number := range []*pacs.Number{&fields.Facility, &fields.Number, &fields.Issue, &fields.OEM} {
			if number.Width > 0 {
				*number = pacs.NumberOf(randomBits(number.Width))
			}
		}
		probe.Bits, _ = v.layout.Encode(fields) // each field has its own width, so it fits
	}
	return probe
}

// behaviour is what a candidate types for each probe, and "" where it refuses.
type behaviour struct {
	candidate
	padded, unpadded []string
}

func (s *solver) behaviour(c candidate, probes []*card.Credential) behaviour {
	typed := func(template string) []string {
		texts := make([]string, len(probes))
		if rules, err := s.rules.Only(c.origin.view.narrowed(template, s.samples)); err == nil {
			for i, probe := range probes {
				result, _ := rules.Decide(probe, nil)
				texts[i] = result.Keys.Text()
			}
		}
		return texts
	}
	return behaviour{c, typed(c.template), typed(c.unpadded())}
}

// alike overlooks padding, which is asked about by itself.
func (a behaviour) alike(b behaviour) bool {
	compared := false
	agree := func(x, y string) bool {
		compared = compared || (x != "" && y != "")
		return x == y || x == "" || y == ""
	}
	same := slices.EqualFunc(a.padded, b.padded, agree) || slices.EqualFunc(a.unpadded, b.unpadded, agree)
	if compared {
		return same
	}
	// No card can be made up for a 125 kHz frame or an NDEF text, so only the templates can be compared.
	sameWidth := func(x, y numeral) bool { return x.bits == y.bits || x.bits == 0 || y.bits == 0 }
	return a.candidate.unpadded() == b.candidate.unpadded() && slices.EqualFunc(a.numerals(), b.numerals(), sameWidth)
}
