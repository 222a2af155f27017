package piv

import (
	"bytes"
	"encoding/gob"
	"slices"
)

// History is the revocation lists that a trust store has had, so that putting an old list back, or deleting one, lets
// no revoked card in. The zero History is that of a new folder.
type History struct {
	// HadLists says that the folder once had lists, even where the lists themselves have been lost.
	HadLists bool
	lists    []*revocationList
}

// savedList is a revocationList as it is kept on disk. Later releases must still read it.
type savedList struct {
	File string
	// Header is the list's DER without its entries.
	Header, SignedDigest []byte
	// Serials has sixteen bytes for each entry.
	Serials []byte
}

// History returns the lists that count now, for the next trust store of the same folder.
func (t *Trust) History() History {
	lists := slices.DeleteFunc(t.allLists(), func(list *revocationList) bool { return list.flaw != nil })
	return History{lists: slices.Concat(lists, t.orphans)}
}

// IsEmpty reports whether it has no list.
func (h History) IsEmpty() bool { return len(h.lists) == 0 }

// MarshalBinary returns the lists in a compact form.
func (h History) MarshalBinary() ([]byte, error) {
	var saved []savedList
	for _, list := range h.lists {
		serials := make([]byte, 0, len(serialDigest{})*len(list.serials))
		for _, serial := range list.serials {
			serials = append(serials, serial[:]...)
		}
		saved = append(saved, savedList{list.file, list.Raw, list.signedDigest, serials})
	}
	var content bytes.Buffer
	err := gob.NewEncoder(&content).Encode(saved)
	return content.Bytes(), err
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (h *History) UnmarshalBinary(content []byte) error {
	var saved []savedList
	if err := gob.NewDecoder(bytes.NewReader(content)).Decode(&saved); err != nil {
		return err
	}
	var lists []*revocationList
	for _, s := range saved {
		list, err := parseRevocationList(s.Header)
		if err != nil || len(s.Serials)%len(serialDigest{}) != 0 {
			return errNoList
		}
		list.file, list.signedDigest = s.File, s.SignedDigest
		for serial := range slices.Chunk(s.Serials, len(serialDigest{})) {
			list.serials = append(list.serials, serialDigest(serial))
		}
		lists = append(lists, list)
	}
	h.lists = lists
	return nil
}
