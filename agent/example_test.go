package agent_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"

	"utrust-agent/agent"
)

// This program prints each tap until Ctrl-C, by the rules in my.toml.
func Example() {
	config, err := agent.LoadConfig("my.toml")
	if err != nil {
		log.Fatal(err)
	}
	keyboard := agent.KeyboardFunc(func(text string) error {
		_, err := fmt.Println(text)
		return err
	})
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	agent.New(agent.Options{Config: config, Keyboard: keyboard}).Run(ctx)
}
