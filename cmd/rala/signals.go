package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
)

// stopTimeout is how long a command has to end after a signal. Only a disk that does not answer should use it up.
const stopTimeout = 15 * time.Second

// withSignals returns a context that a signal to stop ends. If the command then does not end, the process exits
// anyway, which is as safe as a crash.
func withSignals() context.Context {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// Asking for an ignored signal would undo nohup.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	go func() {
		if <-signals == syscall.SIGHUP {
			cancel(cli.ErrHangUp)
		}
		cancel(nil)
		time.Sleep(stopTimeout)
		time.AfterFunc(3*time.Second, func() { os.Exit(exit.Unavailable) }) // standard error may be what is stuck
		err := fmt.Errorf("still not stopped %s after the signal, so rala exits without waiting", stopTimeout)
		status := exit.Report(cli.Stderr(), nil, exit.Fail(exit.Unavailable, err, "nothing acknowledged is lost. Check that the disk answers."))
		cli.FlushLogs()
		os.Exit(status)
	}()
	return ctx
}
