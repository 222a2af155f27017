package session

import (
	"testing"

	"utrust-agent/agent"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/keytest"
)

func TestOnlyAnAdministratorWatchesTaps(t *testing.T) {
	withService(t, "", func(s *testService) {
		helper := s.startHelper(alice, &keytest.Keyboard{})
		_, answer := s.ask(alice, hello{Role: roleListen})
		testkit.WantText(s, answer.Refusal, "only to administrators")
		s.wantTyped(helper, s.tap(""))

		conn, _ := s.ask(root, hello{Role: roleListen})
		uid := s.lay()
		if tap, err := ipc.Receive[agent.Tap](conn); err != nil || tap.Keys.Text() != uid {
			s.Errorf("%+v, %v", tap, err)
		}
		s.wantTyped(helper, "")
	})
}
