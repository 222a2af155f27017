//go:build linux

// Command baseline is the least that a wedge can do, for the latency benchmark: wait, connect, GET UID, and one batch
// of XTEST keys for a US layout. It checks nothing.
package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"
	"github.com/jezek/xgb/xtest"

	"utrust-agent/internal/pcsc"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const keyShift, keyEnter = 50, 36

var hexKeys = []byte{19, 10, 11, 12, 13, 14, 15, 16, 17, 18, 38, 56, 54, 40, 26, 41}

func main() {
	x := must(xgb.NewConn())
	service := must(pcsc.Native.Establish())
	must(0, xtest.Init(x))
	// One write for all keys. No reply is ever read, so xgb need not know how many requests that was.
	var batch []byte
	event := func(kind, key byte) {
		batch = append(batch, []byte{x.Extensions["XTEST"], 2, 9, 0, kind, key, 35: 0}...)
	}
	press := func(keys ...byte) {
		for _, key := range keys {
			event(xproto.KeyPress, key)
		}
		for i := range keys {
			event(xproto.KeyRelease, keys[len(keys)-1-i])
		}
	}
	states := []pcsc.ReaderState{{Name: must(service.Readers())[0]}}
	for fmt.Println("ready"); ; states[0].Known = states[0].State {
		if service.Wait(time.Hour, states) != nil {
			return
		}
		if states[0].State&pcsc.Present == 0 || states[0].Known&pcsc.Present != 0 {
			continue
		}
		card := must(service.Connect(states[0].Name, pcsc.Shared))
		reply := must(card.Transmit([]byte{0xFF, 0xCA, 0x00, 0x00, 0x00}))
		for _, digit := range fmt.Sprintf("%X", reply[:len(reply)-2]) {
			if value := strings.IndexRune("0123456789ABCDEF", digit); value < 10 {
				press(hexKeys[value])
			} else {
				press(keyShift, hexKeys[value])
			}
		}
		press(keyEnter)
		x.NewRequest(batch, x.NewCookie(false, false))
		batch = nil
		must(0, card.Close())
	}
}
