// Package demo runs the real agent against the simulator, to show it without a reader.
package demo

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
)

// Result is what came of one sample card.
type Result struct {
	Card    string `json:"card"`
	Keys    string `json:"keys"`
	Refusal string `json:"refusal,omitempty"`
	refusal.Why
	// LED is what the simulated reader showed.
	LED string `json:"led"`
}

// Text is the keys, or why there were none.
func (r Result) Text() string {
	switch {
	case r.Refusal != "":
		return "nothing: " + r.Refusal
	case r.Keys == "":
		return "nothing"
	}
	return r.Keys
}

// Reader returns the simulated reader that demonstrations use.
func Reader() *sim.Reader { return sim.NewReader(sim.UTrust5501, "55010000000001") }

// Adapt returns c as it applies to a simulated reader, whose name is not the site's.
func Adapt(c *config.Config) *config.Config {
	adapted := *c
	adapted.Reader.Name = ""
	adapted.Keyboard.Backend = keyboard.Stdout
	return &adapted
}

// Play taps each card in turn.
func Play(ctx context.Context, device *sim.Reader, tray []sim.DemoCard, c *config.Config) (results []Result) {
	var typed bytes.Buffer
	taps := make(chan Result, len(tray))
	quiet := slog.New(slog.DiscardHandler)
	source, stop := client.Own(ctx, agent.Options{
		PCSC: sim.NewSystem(pcsc.PCSCLite, device), Keyboard: local.New(&typed, quiet), Config: Adapt(c), Log: quiet,
		OnTap: func(tap agent.Tap) {
			taps <- Result{
				Keys: strings.Join(strings.Split(strings.TrimSpace(typed.String()), "\n"), " "), Refusal: tap.Refusal, Why: tap.Why,
			}
			typed.Reset()
		},
	})
	defer stop()
	for status, _ := source.Status(); status.Starting() && ctx.Err() == nil; status, _ = source.Status() {
		time.Sleep(20 * time.Millisecond)
	}
	for _, sample := range tray {
		result := Result{Refusal: "this type of card is not polled"}
		device.Insert(sample.Card)
		if c.Reader.Poll.Admits(card.KindsFromATR(sample.Card.ATR)) {
			select {
			case result = <-taps:
			case <-time.After(3 * time.Second):
				result.Refusal = "the reader did not see the card"
			case <-ctx.Done():
				return results
			}
			result.LED = colour(device)
		}
		result.Card = sample.Name
		results = append(results, result)
		device.Remove()
	}
	return results
}

// colour looks at the LEDs once the signal has had time to begin.
func colour(device *sim.Reader) string {
	time.Sleep(40 * time.Millisecond)
	panel := device.Panel()
	return map[[2]bool]string{
		{true, false}: "green", {false, true}: "red", {true, true}: "both",
	}[[2]bool{panel.Green, panel.Red}]
}
