package formats

import (
	"fmt"
	"maps"
	"slices"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/suggest"
	"utrust-agent/pacs"
)

// Table gives the text to type for each key. Keys are compared as they are, zeros and case included.
type Table map[string]string

// Site is what a site defines for its rules to name.
type Site struct {
	Formats []pacs.Spec
	// Tables are by name, which rules may write in any case.
	Tables map[string]Table
	// Judges are by the name that rules give as piv_trust.
	Judges map[string]Judge
}

func lookUp(key string, a arguments) (string, error) {
	value, listed := a.table[key]
	if !listed {
		return "", refusal.New(refusal.NotInTable, fmt.Sprintf("the table %q has no row for this card", a.tableName),
			"add the card to the table's file; `utrust-agent try --keys` shows the key that it must have")
	}
	return value, nil
}

// findTables gives each lookup of a template its table.
func (t template) findTables(tables map[string]Table) error {
	for _, s := range t {
		for i := range s.filters {
			f := &s.filters[i]
			if f.kind.name() != "lookup" {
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
