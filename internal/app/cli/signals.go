package cli

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// echoTime is how long a launcher may take to pass on a Ctrl-C that the ranks
// have already had from the terminal.
const echoTime = time.Second

// stopContext returns a context that ends on a signal or at the time limit, if
// that is not 0. A second Ctrl-C ends the process at once.
func stopContext(limit time.Duration, out *printer) (ctx context.Context, release func()) {
	ctx, stop := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGUSR1)
	stopTimer := func() {}
	if limit > 0 {
		// A limit that has already passed ends the context at once, without a race.
		ctx, stopTimer = context.WithTimeoutCause(ctx, limit, errors.New("the time limit"))
	}
	released := make(chan struct{})
	go func() {
		var firstInterrupt time.Time
		for {
			select {
			case <-released:
				return
			case s := <-signals:
				stop(errors.New(unix.SignalName(s.(syscall.Signal))))
				if s != syscall.SIGINT {
					continue
				}
				if firstInterrupt.IsZero() {
					firstInterrupt = time.Now()
				} else if time.Since(firstInterrupt) > echoTime {
					os.Exit(out.failure(errors.New("ended at once by a second SIGINT")))
				}
			}
		}
	}()
	// The signals stay caught: a late one must not change the exit status.
	return ctx, func() {
		stopTimer()
		close(released)
	}
}
