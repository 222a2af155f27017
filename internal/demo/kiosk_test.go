package demo

import (
	"errors"
	"testing"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/web"
)

func TestWhosePageTheDemonstrationAdmits(t *testing.T) {
	for self, want := range map[ipc.Peer]error{
		{User: "alice"}: nil, {User: "bob"}: web.ErrOtherUser, {User: "root", Admin: true}: nil,
	} {
		if err := (ownUser{self}).Admit(ipc.Peer{User: "alice"}); !errors.Is(err, want) {
			t.Errorf("run by %s: got %v, want %v", self.User, err, want)
		}
	}
}
