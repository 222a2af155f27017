package search

import (
	"slices"

	"utrust-agent/formats/internal/rules"
	"utrust-agent/formats/internal/template"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// origin is the values of all samples under one interpretation. The pieces of one rule come from one origin.
type origin struct {
	view   interpretation
	cost   float64
	values []*originValue
}

type originValue struct {
	name string
	cost float64
	// data has an entry for each sample.
	data []template.Value
}

func (o *origin) value(name string) *originValue {
	if at := slices.IndexFunc(o.values, func(v *originValue) bool { return v.name == name }); at >= 0 {
		return o.values[at]
	}
	return nil
}

// origins returns the interpretations that all samples share.
func (r Searcher) origins(samples []Sample) (origins []*origin) {
	byName := map[[3]string]*origin{}
	record := func(v interpretation, cost float64, name string, nameCost float64, d template.Value) {
		key := [3]string{v.frame, v.format}
		if v.fields == nil {
			key[2] = name
		}
		if byName[key] == nil {
			byName[key] = &origin{view: v, cost: cost}
			origins = append(origins, byName[key])
		}
		o := byName[key]
		if o.value(name) == nil {
			o.values = append(o.values, &originValue{name: name, cost: nameCost})
		}
		o.value(name).data = append(o.value(name).data, d)
	}
	for _, sample := range samples {
		views := r.interpretations(sample.Card)
		for _, v := range views[1:] {
			for i, number := range []pacs.Number{v.fields.Number, v.fields.Facility, v.fields.Issue, v.fields.OEM} {
				if number.Value != nil {
					record(v, r.viewCost(v), []string{"number", "facility", "issue", "oem"}[i], float64(i),
						template.FromNumber(number))
				}
			}
		}
		uid, rawDiffers := uidOf(sample.Card)
		if views[0].bits != "" {
			record(interpretation{}, 2, "bits", 0, template.Value{Bits: views[0].bits, Print: template.PrintBinary})
		}
		if uid != nil && !sample.Card.RandomUID() {
			record(interpretation{}, 0.5, "uid", 0, template.FromBytes(uid))
		}
		if mimicsAFrame(sample.Card) {
			record(interpretation{frame: lf.Unrecognized}, 0.5, "raw", 0, template.FromBytes(sample.Card.Raw))
		} else if rawDiffers {
			record(interpretation{}, 3, "raw", 0, template.FromBytes(sample.Card.Raw))
		}
		if sample.Card.NDEF != "" {
			record(interpretation{}, 1, "ndef", 0, template.Value{Text: sample.Card.NDEF})
		}
	}
	for _, o := range origins {
		o.values = slices.DeleteFunc(o.values, func(v *originValue) bool { return len(v.data) < len(samples) })
	}
	return slices.DeleteFunc(origins, func(o *origin) bool { return len(o.values) == 0 })
}

// isCommon reports whether this is a format that most badges have, or one that the site has described itself.
func (r Searcher) isCommon(v interpretation) bool {
	return v.frame == "" && v.layout != nil &&
		(slices.Contains(rules.DefaultFormats, v.format) || slices.Contains(r.SiteFormats, v.layout))
}

func (r Searcher) viewCost(v interpretation) float64 {
	switch {
	case v.layout == nil:
		return 0.5
	case v.frame != "" && v.layout.Checked():
		return 4
	case v.frame != "":
		return 12 // nearly any bytes fit a frame without checks that holds a format without checks
	case r.isCommon(v):
		return 0
	case v.layout.Checked():
		return 1.5
	}
	return 2.5
}
