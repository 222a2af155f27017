// Package refusal is the structured error for a tap that typed nothing: a code, a cause, a detail and a fix. It
// survives wrapping, and travels between processes as JSON.
package refusal

import (
	"cmp"
	"errors"
	"strings"
)

// Why is a refusal as data. The zero Why is no refusal. None of its texts holds a card's number or key.
type Why struct {
	Code Code `json:"code,omitempty"`
	// Cause is for the person at the desk. It is the same for every refusal with this code.
	Cause string `json:"cause,omitempty"`
	// Detail is what happened this time, and Cure is the next step. Both are for the administrator.
	Detail string `json:"detail,omitempty"`
	Cure   string `json:"cure,omitempty"`
}

// Sentence is the detail with its cure.
func (w Why) Sentence() string {
	if w.Cure == "" {
		return w.Detail
	}
	return w.Detail + ": " + w.Cure
}

// Explanation is the cause, and then whatever the sentence adds to it.
func (w Why) Explanation() string {
	if strings.HasPrefix(w.Detail, w.Cause) {
		return w.Sentence()
	}
	return w.Cause + ": " + w.Sentence()
}

// Summary is the explanation and the code, for a terminal. It is empty for no refusal.
func (w Why) Summary() string {
	if w.Code == "" {
		return ""
	}
	return w.Explanation() + " (code: " + string(w.Code) + ")"
}

// Error is a Why as a Go error.
type Error struct {
	Why
	wrapped error
}

func (e *Error) Error() string { return e.Sentence() }
func (e *Error) Unwrap() error { return e.wrapped }

// New returns a refusal. An empty detail means that the code's cause says it all.
func New(code Code, detail, cure string) error {
	return &Error{Why: describe(code, detail, cure)}
}

// Wrap returns a refusal whose detail is err. Where err holds a refusal already, this code and cure replace its own.
func Wrap(code Code, err error, cure string) error {
	return &Error{Why: describe(code, Of(err).Detail, cure), wrapped: err}
}

func describe(code Code, detail, cure string) Why {
	return Why{Code: code, Cause: causes[code], Detail: cmp.Or(detail, causes[code]), Cure: cure}
}

// Of returns the refusal in err, with the steps that were wrapped round it as part of its detail.
// An error that holds none is Unexpected, and nil gives the zero Why.
func Of(err error) Why {
	if err == nil {
		return Why{}
	}
	inner, found := errors.AsType[*Error](err)
	if !found {
		return describe(Unexpected, err.Error(), "tap again, and if it stays, run `utrust-agent doctor`")
	}
	why := inner.Why
	why.Detail = strings.TrimSuffix(err.Error(), ": "+why.Cure)
	return why
}

// OrSentence returns w or, where that is empty, a Why parsed from the single sentence that an older process sends. The
// sentence is split at its first colon outside brackets, and given the code.
func (w Why) OrSentence(code Code, sentence string) Why {
	if w.Code != "" || sentence == "" {
		return w
	}
	depth := 0
	for i, r := range sentence {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case depth == 0 && strings.HasPrefix(sentence[i:], ": "):
			return describe(code, sentence[:i], sentence[i+2:])
		}
	}
	return describe(code, sentence, "")
}
