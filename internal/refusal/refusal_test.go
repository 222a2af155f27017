package refusal

import (
	"errors"
	"fmt"
	"testing"
)

func TestStepsBecomePartOfTheDetail(t *testing.T) {
	status := errors.New("status 6300")
	err := fmt.Errorf("block 4: %w", Wrap(KeyRejected, status, "check the key"))
	want := Why{"key-rejected", "the badge does not accept this site's key", "block 4: status 6300", "check the key"}
	if got := Of(err); got != want || !errors.Is(err, status) {
		t.Errorf("got %+v", got)
	}
}

func TestTheCauseIsNotSaidTwice(t *testing.T) {
	for want, err := range map[string]error{
		"the screen is locked: unlock it (code: screen-locked)": New(ScreenLocked, "", "unlock it"),
		"the badge could not be read: status 6300: tap again (code: read-failed)": New(ReadFailed, "status 6300",
			"tap again"),
		"": nil,
	} {
		if got := Of(err).Summary(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnyErrorGetsACodeAndACure(t *testing.T) {
	if got := Of(errors.New("odd")); got.Code != "unexpected" || got.Detail != "odd" || got.Cure == "" {
		t.Errorf("got %+v", got)
	}
}

func TestAnOlderSentenceIsTakenApart(t *testing.T) {
	got := Why{}.OrSentence(HelperFailed, "no display (dial: refused): log in: then tap")
	if got.Detail != "no display (dial: refused)" || got.Cure != "log in: then tap" {
		t.Errorf("got %+v", got)
	}
}
