package setup

import (
	"errors"
	"io"
	"net/http"
	"slices"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config/sheet"
)

// listSearch is the search for the badges in the other system's export. It is replaced whole at each change, so that an
// undo finds it as it was.
type listSearch struct {
	name   string
	search sheet.Search
	// match is set once the badges are found, and columns where they are in several.
	match   *sheet.Hit
	columns []string
	// progress says why another badge is needed.
	progress string
}

type listView struct {
	Name     string    `json:"name"`
	Badges   int       `json:"badges"`
	Progress string    `json:"progress"`
	Columns  []string  `json:"columns"`
	Column   string    `json:"column"`
	Rows     []rowView `json:"rows"`
}

type rowView struct {
	Number int      `json:"number"`
	Text   string   `json:"text"`
	Cells  []string `json:"cells"`
}

var errNoList = errors.New("no list has been given: drop your system's export onto the page")

// serveList takes the file itself as the request's body. It is parsed outside the lock, since that can take seconds.
func (z *wizard) serveList(w http.ResponseWriter, r *http.Request) {
	content, err := io.ReadAll(io.LimitReader(r.Body, sheet.MaxSize+1))
	var sheets []*sheet.Sheet
	if err == nil {
		sheets, err = sheet.Parse(content)
	}
	if err == nil {
		list := sheet.NewList(sheets)
		err = z.act(func() error { return z.beginListing(r.URL.Query().Get("name"), list) })
	}
	answer(w, err)
}

func (z *wizard) beginListing(name string, list *sheet.List) error {
	if err := z.forgetRule(); err != nil {
		return err
	}
	z.stage = teaching
	z.guide.listing = &listSearch{name: name, search: sheet.Search{List: list, Rules: z.config.Rules}}
	if z.guide.badge != nil {
		z.seekInList(z.guide.badge)
	}
	return nil
}

func (z *wizard) seekInList(c *card.Credential) {
	search := z.guide.listing.search
	if slices.ContainsFunc(search.Cards, c.SameAs) {
		z.guide.hint = "That badge has been used already. Tap a different one."
		return
	}
	search.Cards = append(slices.Clip(search.Cards), c)
	z.runSearch(search)
}

func (z *wizard) runSearch(search sheet.Search) {
	match, err := search.FindWithoutStrangers(func(why error) {
		z.guide.hint = capitalized(why.Error()) + ". That badge is left out."
	})
	next := &listSearch{name: z.guide.listing.name, search: search}
	choice, inSeveral := errors.AsType[*formats.ColumnChoice](err)
	switch {
	case err == nil:
		next.match = &match
	case inSeveral:
		next.columns = choice.Names
	case !errors.Is(err, formats.ErrLuck):
		next.progress = err.Error()
	}
	z.guide.listing = next
}

func (z *wizard) chooseColumn(r actionBody) error {
	if z.guide.listing == nil || len(z.guide.listing.search.Cards) == 0 {
		return errNoList
	}
	search := z.guide.listing.search
	only, err := search.List.Only(r.Text)
	if err != nil {
		return err
	}
	search.List = only
	z.runSearch(search)
	return nil
}

// confirmHolders takes the rule, once the person has seen that the rows are those of the badges' holders.
func (z *wizard) confirmHolders(actionBody) error {
	g := &z.guide
	if g.listing == nil || g.listing.match == nil {
		return errNoList
	}
	match := g.listing.match
	g.listing = nil
	g.badge = match.Samples[0].Card
	g.samples = match.Samples
	g.lesson = &match.Lesson
	g.origin = learntRule
	err := z.beginRule()
	g.confirmed = err == nil && match.Settled()
	return err
}

func (l *listSearch) view() *listView {
	if l == nil {
		return nil
	}
	v := &listView{Name: l.name, Badges: len(l.search.Cards), Progress: l.progress, Columns: l.columns}
	if l.match != nil {
		v.Column = l.match.Column
		for i, row := range l.match.Rows {
			v.Rows = append(v.Rows, rowView{Number: row.Number, Text: l.match.Samples[i].Text, Cells: row.Cells})
		}
	}
	return v
}
