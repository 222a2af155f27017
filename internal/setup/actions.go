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

func (z *wizard) routeActions(routes *http.ServeMux) {
	for name, action := range map[string]func(actionBody) error{
		"number":  func(r actionBody) error { return z.setNumber(r.Text) },
		"pick":    func(r actionBody) error { return z.pickReading(r.Index) },
		"confirm": func(r actionBody) error { return z.confirm(r.Text) },
		"skip": func(actionBody) error {
			z.guide.second = nil
			z.guide.confirmed = z.guide.lesson != nil
			return nil
		},
		"restart": func(actionBody) error { return z.restart() },
		"ending":  z.setEnding,
		"setting": z.setSetting,
		"signal":  z.signal,
		"keys": z.ruleEdit(func(draft *config.Document, r actionBody) error {
			return draft.Set(fmt.Sprintf("rule.%d.keys", r.Index), config.Quote(r.Text))
		}),
		"raise":  z.ruleEdit(func(draft *config.Document, r actionBody) error { return draft.RaiseRule(r.Index) }),
		"remove": z.ruleEdit(func(draft *config.Document, r actionBody) error { return draft.RemoveRule(r.Index) }),
		"save":   z.save,
		"reopen": func(actionBody) error {
			z.open()
			return z.placeRule()
		},
	} {
		routes.Handle("POST /"+name, serveAction(func(r actionBody) error { return z.update(func() error { return action(r) }) }))
	}
	// Outside the lock, which the tap itself will need.
	routes.Handle("POST /tap", serveAction(func(r actionBody) error { return z.tray.tap(r.Index) }))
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

func (z *wizard) setEnding(r actionBody) error {
	if err := z.guide.ending.UnmarshalText([]byte(r.Text)); err != nil {
		return err
	}
	return z.placeRule()
}

// The keys that the page may set, by how each is written.
var (
	textKeys   = []string{"keyboard.key_delay", "keyboard.key_hold", "keyboard.mode", "feedback.success.led", "feedback.failure.led"}
	numberKeys = []string{"feedback.success.beeps", "feedback.failure.beeps"}
)

func (z *wizard) setSetting(r actionBody) error {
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
	if err := z.edit(z.draft, set); err != nil || z.withoutGuide == nil {
		return err
	}
	z.withoutGuide = z.withoutGuide.Clone()
	return set(z.withoutGuide)
}

func (z *wizard) signal(r actionBody) error {
	if r.Key == "failure" {
		return z.source.Signal(z.config.Feedback.Failure)
	}
	return z.source.Signal(z.config.Feedback.Success)
}

// ruleEdit makes the guide's rule an ordinary one, since the list is now the user's own.
func (z *wizard) ruleEdit(change func(*config.Document, actionBody) error) func(actionBody) error {
	return func(r actionBody) error {
		if r.Index < 0 || r.Index >= len(z.config.Rule) {
			return errors.New("there is no such rule: reload the page")
		}
		err := z.edit(z.draft, func(draft *config.Document) error {
			if err := draft.OwnRules(); err != nil {
				return err
			}
			return change(draft, r)
		})
		if err == nil {
			z.withoutGuide = nil
		}
		return err
	}
}

func (z *wizard) save(actionBody) error {
	backup, err := z.draft.Save()
	z.file.Conflict = errors.Is(err, config.ErrChanged)
	if err == nil {
		z.file.Saved = true
		z.file.Backup = backup
		z.file.Notice = ""
		z.savedText = z.draft.Text()
		z.withoutGuide = nil
	}
	return err
}

func (z *wizard) serveDownload(w http.ResponseWriter, _ *http.Request) {
	z.mu.Lock()
	text, _ := z.draft.Redacted()
	z.mu.Unlock()
	w.Header().Set("Content-Type", "application/toml; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="config.toml"`)
	_, _ = w.Write([]byte(text)) // the page has gone
}
