package logs

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

const queueLength, flushTimeout = 1024, time.Second

// Queue returns a logger that never waits for log's writer, such as a pipe that nobody reads. While the queue is full
// it drops lines, and later says how many. Stop ends it, and gives the last lines a moment to be written.
func Queue(log *slog.Logger) (queued *slog.Logger, stop func()) {
	h := queueHandler{Handler: log.Handler(), writes: make(chan func(), queueLength), dropped: new(atomic.Int64)}
	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case write := <-h.writes:
				write()
			case <-stopping:
				if len(h.writes) == 0 {
					return
				}
			}
			if len(h.writes) == 0 && h.dropped.Load() > 0 {
				log.Warn("some lines were dropped, because the log was not being read", "lines", h.dropped.Swap(0))
			}
		}
	}()
	return slog.New(h), func() {
		close(stopping)
		select {
		case <-stopped:
		case <-time.After(flushTimeout):
		}
	}
}

type queueHandler struct {
	slog.Handler
	writes  chan func()
	dropped *atomic.Int64
}

func (h queueHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.Handler = h.Handler.WithAttrs(attrs)
	return h
}

func (h queueHandler) WithGroup(name string) slog.Handler {
	h.Handler = h.Handler.WithGroup(name)
	return h
}

func (h queueHandler) Handle(ctx context.Context, record slog.Record) error {
	record = record.Clone()
	select {
	case h.writes <- func() { _ = h.Handler.Handle(ctx, record) }: // there is nowhere to report a failure to
	default:
		h.dropped.Add(1)
	}
	return nil
}
