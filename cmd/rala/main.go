// Command rala runs and operates Rala nodes. This package only assembles the command tree. The commands are under
// internal/command, a package for each section of the help, and they only parse, call and print. The other packages
// under internal do the work.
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

// execute runs the command line and returns the exit status.
func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	root := newRoot()
	root.SetArgs(cli.SeparateArguments(root, os.Args[1:]))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exit.Done
	}
	if ctx.Err() != nil {
		err = exit.AsInterrupted(err)
	}
	return exit.Report(os.Stderr, command, err)
}
