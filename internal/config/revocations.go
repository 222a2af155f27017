package config

import (
	"errors"
	"io/fs"
	"os"

	"utrust-agent/internal/card/piv"
)

// listHistories has the revocation lists that each trust folder has had. A nil one remembers nothing.
type listHistories struct {
	byFolder map[string]piv.History
	// saveIn, if set, keeps them across a restart.
	saveIn string
}

func (h *listHistories) of(folder string) (history piv.History, _ error) {
	if h == nil {
		return history, nil
	}
	history, known := h.byFolder[folder]
	if known || h.saveIn == "" {
		return history, nil
	}
	content, err := os.ReadFile(stateFile(h.saveIn, folder))
	if errors.Is(err, fs.ErrNotExist) {
		return history, nil
	}
	if err == nil {
		err = history.UnmarshalBinary(content)
	}
	history.HadLists = true
	h.byFolder[folder] = history
	return history, err
}

func (h *listHistories) keep(folder string, history piv.History) error {
	if h == nil || history.IsEmpty() {
		return nil
	}
	h.byFolder[folder] = history
	if h.saveIn == "" {
		return nil
	}
	content, err := history.MarshalBinary()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(h.saveIn, 0o700); err != nil {
		return err
	}
	return writeIfChanged(stateFile(h.saveIn, folder), content)
}
