// Command rala runs and operates Rala nodes.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
)

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	root := newRoot()
	root.SetArgs(cli.WithDashedArguments(root, os.Args[1:]))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exit.Done
	}
	if ctx.Err() != nil {
		err = exit.AsInterrupted(err)
	}
	return exit.Report(os.Stderr, command, err)
}
