package template

import (
	"fmt"
	"maps"
	"slices"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/numbertext"
	"utrust-agent/internal/sys/suggest"
)

// Table gives the text to type for each key. A key that is there to the character decides, and an empty value refuses.
// Any other is looked for as its numbertext.LooseKey.
type Table map[string]string

func lookUp(key string, a Arguments) (string, error) {
	value, listed := a.table[key]
	if loose := numbertext.LooseKey(key); !listed && loose != "" {
		value, listed = a.table[loose]
	}
	if listed && value == "" {
		return "", refusal.New(refusal.NotInTable,
			fmt.Sprintf("the table %q has this card in a row that does not count, has no value or is in doubt", a.tableName),
			"look the card up in the table's file; `utrust-agent check` names the rows in doubt")
	}
	if !listed {
		return "", refusal.New(refusal.NotInTable, fmt.Sprintf("the table %q has no row for this card", a.tableName),
			"add the card to the table's file; `utrust-agent try --keys` shows the key that it must have")
	}
	return value, nil
}

// FindTables gives each lookup of a template its table.
func (t Template) FindTables(tables map[string]Table) error {
	for _, s := range t {
		for i := range s.Filters {
			f := &s.Filters[i]
			if f.Kind.Name() != "lookup" {
				continue
			}
			if len(tables) == 0 {
				return fmt.Errorf("there is no table %.64q: add a [[table]] with its name, file, key and value", f.tableName)
			}
			names := slices.Sorted(maps.Keys(tables))
			index, err := suggest.Choose("table", f.tableName, names)
			if err != nil {
				return err
			}
			f.table = tables[names[index]]
		}
	}
	return nil
}

// Table returns the table of a lookup and its name, and nil for any other filter.
func (f Filter) Table() (Table, string) { return f.table, f.tableName }
