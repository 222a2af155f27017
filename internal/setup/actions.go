package setup

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"utrust-agent/formats"
	"utrust-agent/internal/config"
	"utrust-agent/internal/learn"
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
	// DidYouMean is the number that was probably meant.
	DidYouMean string `json:"did_you_mean,omitempty"`
	// NoRule is set where a number fits no rule, and nothing says why.
	NoRule bool `json:"no_rule,omitempty"`
}

type pageAction func(actionBody) error

func withoutBody(action func() error) pageAction { return func(actionBody) error { return action() } }

func (z *wizard) routeActions(routes *http.ServeMux) {
	route := func(name string, action pageAction) { routes.Handle("POST /"+name, serveAction(action)) }
	for name, action := range map[string]pageAction{
		"number": z.setNumber, "pick": z.pickReading, "keep": z.event(learn.Keep{}), "confirm": z.giveNumber,
		"skip":   z.event(learn.Accept{}),
		"column": z.chooseColumn, "holders": z.event(learn.Holders{}), "back": withoutBody(z.back),
		"restart": withoutBody(z.restart),
		"review":  withoutBody(z.review), "save": z.save, "test": withoutBody(z.beginTypingTest), "prove": z.prove,
		"reopen": withoutBody(z.reopen), "afresh": withoutBody(z.replaceFaultyFile), "undo": withoutBody(z.undo),
		"reply": z.reply, "value": z.chooseValue, "table": z.event(learn.Holders{OtherColumn: true}),
		"not-holders": z.event(learn.NotHolders{}), "give-up": z.event(learn.GiveUp{}), "settings": z.noteSettings,
		"signal": z.signal, "listen": withoutBody(z.resume), "rest": withoutBody(z.stopListening),
	} {
		route(name, func(r actionBody) error { return z.act(func() error { return action(r) }) })
	}
	for name, edit := range map[string]pageAction{
		"ending": z.setEnding, "around": z.setTextAround, "facility": z.setFacilities, "setting": z.setSetting,
		"keys": z.ruleEdit(setKeys), "raise": z.ruleEdit(raiseRule), "lower": z.ruleEdit(lowerRule),
		"remove": z.ruleEdit(z.removeRule), "add": z.ruleEdit(addRule), "restore": z.restore, "discard": z.discard,
		"others": z.setRefusesOthers,
	} {
		route(name, func(r actionBody) error {
			return z.act(func() error { return z.withUndo(fieldOf(name, r), func() error { return edit(r) }) })
		})
	}
	// These take time, or cause a tap, and so run outside the lock.
	route("tap", z.tapSample)
	route("install", z.install)
	route("fix", z.fix)
	route("unlock", z.unlock)
	route("window", z.findWindow)
	route("focus", z.noteFocus)
	routes.HandleFunc("POST /list", z.serveList)
}

// fieldOf names the text field that an edit comes from, and is empty for any other edit.
func fieldOf(action string, r actionBody) string {
	if slices.Contains([]string{"around", "facility", "keys"}, action) || r.Key == "keyboard.only_in" {
		return fmt.Sprint(action, r.Key, r.Index)
	}
	return ""
}

// act is update for a user's action, which also resets the idle timer.
func (z *wizard) act(change func() error) error {
	defer z.pollSoon()
	return z.update(func() error {
		z.lastAction = time.Now()
		return change()
	})
}

func (z *wizard) resume() error {
	z.stopped = false
	if z.stage == summarizing {
		z.stage = teaching
	}
	return nil
}

func (z *wizard) stopListening() error {
	z.stopped = true
	return nil
}

func (z *wizard) review() error {
	if z.guide.Lesson != nil && z.guide.State != learn.Done {
		return errors.New("the rule has not been checked yet: tap a second badge, or say that you have none")
	}
	z.stage = reviewing
	return nil
}

func (z *wizard) reopen() error {
	z.open()
	if z.file.Faults != nil {
		return nil
	}
	return z.placeRule()
}

func serveAction(action pageAction) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var body actionBody
		if json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<16)).Decode(&body) != nil {
			answer(w, errors.New("the request is not one that this page sends: reload the page"))
			return
		}
		answer(w, action(body))
	}
}

func answer(w http.ResponseWriter, err error) {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	_, hasCause := errors.AsType[*formats.Doubt](err)
	told := failure{Message: err.Error(), NoRule: errors.Is(err, formats.ErrNoRule) && !hasCause}
	if fault, ok := errors.AsType[*config.Error](err); ok {
		told = failure{Message: fault.Problems[0].Message, Pointer: fault.Problems[0].Pointer}
	}
	if typo, ok := errors.AsType[typoError](err); ok {
		told.DidYouMean = typo.meant
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(http.StatusUnprocessableEntity)
	_ = json.NewEncoder(w).Encode(told) // the page has gone
}
