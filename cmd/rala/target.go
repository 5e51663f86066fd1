package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// target is the node that a command talks to.
type target struct {
	api.Client
	devnet *testnet.Devnet // nil unless the node was found through one
}

// online makes a command that talks to a running node.
func (c *cli) online(use, summary string, least, most int, run func(context.Context, target, []string) error) *cobra.Command {
	return c.command(use, summary, least, most, func(ctx context.Context, args []string) error {
		t, err := c.findTarget(ctx)
		if err != nil {
			return err
		}
		return run(ctx, t, args)
	})
}

// findTarget lets a flag win over the environment, and a URL over a directory.
func (c *cli) findTarget(ctx context.Context) (target, error) {
	address := c.api
	if address == "" && c.dir == "" {
		address = os.Getenv("RALA_API")
	}
	if address != "" {
		if !strings.Contains(address, "://") {
			address = "http://" + address
		}
		if u, err := url.Parse(address); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return target{}, usageError{fmt.Errorf("%q is not the URL of a node, such as http://127.0.0.1:8080", address)}
		}
		return target{Client: api.Client(address)}, nil
	}
	dir, err := c.directory()
	if err != nil {
		return target{}, err
	}
	if devnet, err := testnet.Open(dir); err == nil {
		client, err := devnet.Pick(ctx)
		return target{client, devnet}, err
	} else if !errors.Is(err, testnet.ErrNoDevnet) {
		return target{}, err
	}
	if process, _ := node.Dir(dir).Process(); process.API != "" {
		return target{Client: api.Client(process.API)}, nil
	}
	if _, err := os.Stat(node.Dir(dir).GenesisPath()); err != nil {
		return target{}, failure{exitUsage, fmt.Errorf("there is no node or devnet in %s", dir), "start one with `rala devnet up`, or name one with --dir or --api."}
	}
	return target{}, failure{exitUnavailable, fmt.Errorf("the node in %s is not running", dir), "start it with `rala run`."}
}

// label gives a replica's short ID, and its name too on a devnet.
func (t target) label(replica protocol.ReplicaID) string {
	short := protocol.Short(replica)
	if t.devnet != nil && t.devnet.Name(replica) != short {
		return fmt.Sprintf("%s (%s)", short, t.devnet.Name(replica))
	}
	return short
}
