package formats

import (
	"math/rand/v2"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/pacs"
)

const probesPerView = 12

// probes returns made-up cards shaped like the samples. Two rules that agree on them all are one rule spelt twice.
func (r *Rules) probes(samples []Sample) (probes []*card.Credential) {
	random := rand.NewChaCha8([32]byte{})
	randomBits := func(n int) pacs.Bits {
		data := make([]byte, (n+7)/8)
		_, _ = random.Read(data) // never fails
		return pacs.FromBytes(data)[:n]
	}
	like := samples[0].Card
	uid, _ := uidOf(like)
	for _, v := range r.interpretations(like) {
		for i := 0; i < probesPerView && v.frame == ""; i++ {
			probe := &card.Credential{Kinds: like.Kinds, Asked: like.Asked, Raw: randomBits(8 * len(uid)).Bytes(), Bits: randomBits(len(v.bits))}
			if like.Kinds.Is(card.ISO15693) && len(uid) > 0 {
				probe.Raw[0] = 0xE0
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
			probes = append(probes, probe)
		}
	}
	return probes
}

// behaviour is what a rule types for each probe, and "" where it refuses.
func (r *Rules) behaviour(spec RuleSpec, probes []*card.Credential) []string {
	texts := make([]string, len(probes))
	if rules, err := r.Only(spec); err == nil {
		for i, probe := range probes {
			result, _ := rules.Decide(probe, nil)
			texts[i] = result.Keys.Text()
		}
	}
	return texts
}

func alike(a, b []string) bool {
	return slices.EqualFunc(a, b, func(x, y string) bool { return x == y || x == "" || y == "" })
}
