package desktop

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"time"
)

const (
	sampleRate = 22050
	pitch      = 1760
	// fade keeps a tone's edges from clicking.
	fade = 4 * time.Millisecond
)

var playing atomic.Bool

// beep does not wait, and does nothing while the last sound still plays.
func beep(count int, length time.Duration) {
	if count == 0 || !playing.CompareAndSwap(false, true) {
		return
	}
	go func() {
		defer playing.Store(false)
		play(tones(count, length))
	}()
}

// tones returns a WAV file of beeps, each followed by a pause as long.
func tones(count int, length time.Duration) []byte {
	perBeep := int(length.Seconds() * sampleRate)
	samples := make([]int16, 2*count*perBeep)
	for i := range samples {
		inBeep := i % (2 * perBeep)
		fromEdge := float64(min(inBeep, perBeep-inBeep)) / sampleRate
		loudness := 0.4 * min(max(fromEdge/fade.Seconds(), 0), 1)
		samples[i] = int16(math.MaxInt16 * loudness * math.Sin(2*math.Pi*pitch*float64(inBeep)/sampleRate))
	}
	const plainPCM, channels, bytesPerSample = 1, 1, 2
	order := binary.LittleEndian
	size := uint32(bytesPerSample * len(samples))
	file := order.AppendUint32([]byte("RIFF"), 36+size)
	file = order.AppendUint32(append(file, "WAVEfmt "...), 16)
	file = append(file, plainPCM, 0, channels, 0)
	file = order.AppendUint32(file, sampleRate)
	file = order.AppendUint32(file, sampleRate*bytesPerSample)
	file = append(file, bytesPerSample, 0, 8*bytesPerSample, 0)
	file = order.AppendUint32(append(file, "data"...), size)
	file, _ = binary.Append(file, order, samples) // they have a fixed size
	return file
}
