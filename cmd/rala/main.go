// Command rala runs and operates Rala nodes. This package only assembles the command tree. The commands are under
// internal/command, a package for each section of the help, and they only parse, call and print. The other packages
// under internal do the work.
package main

import (
	"errors"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/node"
)

func main() { os.Exit(execute()) }

// execute runs the command line and returns the exit status.
func execute() int {
	ctx := withSignals()
	defer cli.FlushLogs()
	root := newRoot()
	root.SetArgs(cli.SeparateArguments(root, os.Args[1:]))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exit.Done
	}
	if ctx.Err() != nil && !errors.Is(err, node.ErrDiskFailed) {
		err = exit.AsInterrupted(err)
	}
	return exit.Report(cli.Stderr(), command, err)
}
