package setup

import (
	"errors"
	"io"
	"net/http"

	"utrust-agent/formats"
	"utrust-agent/internal/config/sheet"
	"utrust-agent/internal/learn"
)

type listView struct {
	Name     string    `json:"name"`
	Badges   int       `json:"badges"`
	Progress string    `json:"progress"`
	Columns  []string  `json:"columns"`
	Column   string    `json:"column"`
	Rows     []rowView `json:"rows"`
	Headings []string  `json:"headings"`
	// AsksValue is set once the holders are confirmed, and the column to type is still to be chosen.
	AsksValue bool `json:"asks_value"`
}

type rowView struct {
	Number int      `json:"number"`
	Text   string   `json:"text"`
	Cells  []string `json:"cells"`
}

// serveList takes the file itself as the request's body. It is parsed outside the lock, since that can take seconds.
func (z *wizard) serveList(w http.ResponseWriter, r *http.Request) {
	content, err := io.ReadAll(io.LimitReader(r.Body, sheet.MaxSize+1))
	var sheets []*sheet.Sheet
	if err == nil {
		sheets, err = sheet.Parse(content)
	}
	if err == nil {
		list := sheet.NewList(sheets)
		err = z.act(func() error {
			z.stage = teaching
			z.guide.Affixes = formats.Affixes{}
			return z.advance(learn.Export{Name: r.URL.Query().Get("name"), List: list, Content: content})
		})
	}
	answer(w, err)
}

func (g *guide) listView() *listView {
	l := g.List
	if l == nil || g.Lesson != nil {
		return nil
	}
	v := &listView{Name: l.Name, Badges: len(l.Search.Cards), Columns: l.Columns}
	if g.State == learn.AskListedBadge && l.Err != nil && !errors.Is(l.Err, formats.ErrLuck) {
		v.Progress = l.Err.Error()
	}
	if l.Match != nil {
		v.Column = l.Match.Column
		v.Headings = l.Match.Headings
		v.AsksValue = g.State == learn.AskValue
		for i, row := range l.Match.Rows {
			v.Rows = append(v.Rows, rowView{Number: row.Number, Text: l.Match.Samples[i].Text, Cells: row.Cells})
		}
	}
	return v
}
