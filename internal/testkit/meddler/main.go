//go:build linux

// Command meddler is the other program at a reader. For each line of its input it holds, releases or resets the card.
package main

import (
	"bufio"
	"fmt"
	"os"

	"github.com/ebitengine/purego"
)

// It calls the library itself, since the agent's binding has no way to reset a card.
var (
	establish  func(scope, _, _ uint, context *int) int
	release    func(context int) int
	connect    func(context int, reader string, mode, protocols uint, card *int, protocol *uint) int
	disconnect func(card int, disposition uint) int
)

func main() {
	library, err := purego.Dlopen("libpcsclite.so.1", purego.RTLD_NOW)
	if err != nil {
		panic(err)
	}
	purego.RegisterLibFunc(&establish, library, "SCardEstablishContext")
	purego.RegisterLibFunc(&release, library, "SCardReleaseContext")
	purego.RegisterLibFunc(&connect, library, "SCardConnect")
	purego.RegisterLibFunc(&disconnect, library, "SCardDisconnect")
	orders := make(chan string)
	go func() {
		for input := bufio.NewScanner(os.Stdin); input.Scan(); {
			orders <- input.Text()
		}
		close(orders)
	}()
	const exclusive, shared, anyProtocol, leave, reset = 1, 2, 3, 0, 1
	for order := range orders {
		var context, card int
		establish(2, 0, 0, &context)
		if order == "reset" {
			if connect(context, os.Args[1], shared, anyProtocol, &card, new(uint)) == 0 {
				disconnect(card, reset)
			}
		} else {
			// It races the agent for the card, as another program would.
			fmt.Println("holding")
			for released := false; !released; {
				if connect(context, os.Args[1], exclusive, anyProtocol, &card, new(uint)) == 0 {
					<-orders
					break
				}
				select {
				case <-orders:
					released = true
				default:
				}
			}
			disconnect(card, leave)
		}
		release(context)
		fmt.Println("done")
	}
}
