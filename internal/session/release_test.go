package session

import (
	"slices"
	"testing"

	"utrust-agent/agent"
	"utrust-agent/internal/testkit/released"
)

func TestReleasedMessages(t *testing.T) {
	released.Hold(t, "messages", slices.Concat(
		released.JSONFields[hello]("hello"),
		released.JSONFields[welcome]("welcome"),
		released.JSONFields[request]("order"),
		released.JSONFields[response]("receipt"),
		released.JSONFields[agent.Tap]("tap"),
		[]string{"role " + string(roleHelper), "role " + string(roleStatus), "role " + string(roleListen), "role " + string(roleSignal)},
		[]string{"role " + string(roleTyping)},
	))
}
