package setup

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"utrust-agent/internal/config"
)

// actionBody is the body of every action. Each uses the fields that it needs.
type actionBody struct {
	Text  string   `json:"text"`
	Index int      `json:"index"`
	Key   string   `json:"key"`
	List  []string `json:"list"`
}

// failure is an action's answer when it changed nothing.
type failure struct {
	Message string `json:"message"`
	Pointer string `json:"pointer,omitempty"`
}

func (d *wizard) routeActions(routes *http.ServeMux) {
	for name, action := range map[string]func(actionBody) error{
		"number":  func(r actionBody) error { return d.setNumber(r.Text) },
		"pick":    func(r actionBody) error { return d.pickReading(r.Index) },
		"confirm": func(r actionBody) error { return d.confirm(r.Text) },
		"skip":    func(actionBody) error { d.guide.second, d.guide.confirmed = nil, d.guide.lesson != nil; return nil },
		"restart": func(actionBody) error { return d.restart() },
		"ending":  d.setEnding,
		"setting": d.setSetting,
		"signal":  d.signal,
		"keys": d.ruleEdit(func(draft *config.Document, r actionBody) error {
			return draft.Set(fmt.Sprintf("rule.%d.keys", r.Index), config.Quote(r.Text))
		}),
		"raise":  d.ruleEdit(func(draft *config.Document, r actionBody) error { return draft.RaiseRule(r.Index) }),
		"remove": d.ruleEdit(func(draft *config.Document, r actionBody) error { return draft.RemoveRule(r.Index) }),
		"save":   d.save,
		"reopen": func(actionBody) error { d.open(); return d.placeRule() },
	} {
		routes.Handle("POST /"+name, serveAction(func(r actionBody) error { return d.update(func() error { return action(r) }) }))
	}
	// Outside the lock, which the tap itself will need.
	routes.Handle("POST /tap", serveAction(func(r actionBody) error { return d.tray.tap(r.Index) }))
}

func serveAction(action func(actionBody) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var body actionBody
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<16)).Decode(&body)
		if err != nil {
			err = errors.New("the request is not one that this page sends: reload the page")
		} else if err = action(body); err == nil {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		answer := failure{Message: err.Error()}
		if fault, ok := errors.AsType[*config.Error](err); ok {
			answer = failure{fault.Problems[0].Message, fault.Problems[0].Pointer}
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(http.StatusUnprocessableEntity)
		_ = json.NewEncoder(w).Encode(answer) // the page has gone
	}
}

func (d *wizard) setEnding(r actionBody) error {
	if err := d.guide.ending.UnmarshalText([]byte(r.Text)); err != nil {
		return err
	}
	return d.placeRule()
}

// The keys that the page may set, by how each is written.
var (
	textKeys   = []string{"keyboard.key_delay", "keyboard.key_hold", "keyboard.mode", "feedback.success.led", "feedback.failure.led"}
	numberKeys = []string{"feedback.success.beeps", "feedback.failure.beeps"}
)

func (d *wizard) setSetting(r actionBody) error {
	var value string
	switch n, notNumber := strconv.Atoi(r.Text); {
	case slices.Contains(textKeys, r.Key):
		value = config.Quote(r.Text)
	case slices.Contains(numberKeys, r.Key) && notNumber == nil:
		value = strconv.Itoa(n)
	case r.Key == "reader.poll":
		for i, name := range r.List {
			r.List[i] = config.Quote(name)
		}
		value = config.List(r.List)
	default:
		return errors.New("that is not a value for this setting: choose one from the list")
	}
	set := func(draft *config.Document) error {
		if value == config.List(nil) {
			return draft.Unset(r.Key)
		}
		return draft.Set(r.Key, value)
	}
	if err := d.edit(d.draft, set); err != nil || d.withoutGuide == nil {
		return err
	}
	d.withoutGuide = d.withoutGuide.Clone()
	return set(d.withoutGuide)
}

func (d *wizard) signal(r actionBody) error {
	if r.Key == "failure" {
		return d.source.Signal(d.config.Feedback.Failure)
	}
	return d.source.Signal(d.config.Feedback.Success)
}

// ruleEdit makes the guide's rule an ordinary one, since the list is now the user's own.
func (d *wizard) ruleEdit(change func(*config.Document, actionBody) error) func(actionBody) error {
	return func(r actionBody) error {
		if r.Index < 0 || r.Index >= len(d.config.Rule) {
			return errors.New("there is no such rule: reload the page")
		}
		err := d.edit(d.draft, func(draft *config.Document) error {
			if err := draft.OwnRules(); err != nil {
				return err
			}
			return change(draft, r)
		})
		if err == nil {
			d.withoutGuide = nil
		}
		return err
	}
}

func (d *wizard) save(actionBody) error {
	backup, err := d.draft.Save()
	if d.file.Conflict = errors.Is(err, config.ErrChanged); err == nil {
		d.file.Saved, d.file.Backup, d.file.Notice, d.savedText, d.withoutGuide = true, backup, "", d.draft.Text(), nil
	}
	return err
}

func (d *wizard) serveDownload(w http.ResponseWriter, _ *http.Request) {
	d.mu.Lock()
	text, _ := d.draft.Redacted()
	d.mu.Unlock()
	w.Header().Set("Content-Type", "application/toml; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="config.toml"`)
	_, _ = w.Write([]byte(text)) // the page has gone
}
