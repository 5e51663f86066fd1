package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/testnet"
)

func (c *cli) runCommand() *cobra.Command {
	var attached bool
	command := longCommand("run", "Run the node in --dir until it is interrupted", 0, 0, func(ctx context.Context, _ []string) error {
		dir, err := c.directory()
		if err != nil {
			return err
		}
		if _, err := testnet.Open(dir); err == nil {
			return failure{exitUsage, fmt.Errorf("%s holds a whole devnet", dir), "use `rala devnet up`, or give the directory of one of its nodes."}
		}
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		if attached {
			go func() {
				_, _ = io.Copy(io.Discard, os.Stdin)
				stop()
			}()
		}
		if err := setUpLogs(); err != nil {
			return err
		}
		err = node.Run(ctx, node.Dir(dir), testnet.NewFaults())
		if errors.Is(err, node.ErrDiskFailed) {
			return failure{exitUnavailable, err, "nothing unsaved was signed. Repair the disk or free some space, then start the node again."}
		}
		return err
	})
	command.Flags().BoolVar(&attached, testnet.AttachedFlag, false, "exit when standard input closes")
	command.Flags().Lookup(testnet.AttachedFlag).Hidden = true
	return command
}

func setUpLogs() error {
	gologshim.SetDefaultHandler(logging.SlogHandler())
	// quic-go would print its advice on socket buffers outside the log.
	if err := os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true"); err != nil {
		return err
	}
	if os.Getenv("GOLOG_LOG_LEVEL") != "" {
		return nil
	}
	return logging.SetLogLevelRegex("^rala/", "info")
}
