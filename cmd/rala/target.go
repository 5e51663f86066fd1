package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// target is the node that a command talks to.
type target struct {
	api.Remote
	devnet  *testnet.Devnet // nil unless the node was found through one
	timeout time.Duration   // for each read or write
}

func (t target) Apply(ctx context.Context, batch api.Batch) (api.Written, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	return t.Remote.Apply(ctx, batch)
}

func (t target) Snapshot(ctx context.Context, query api.Query) (api.Snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	return t.Remote.Snapshot(ctx, query)
}

// online makes a command that talks to a running node.
func (c *cli) online(use, summary string, least, most int, run func(context.Context, target, []string) error) *cobra.Command {
	return c.command(use, summary, least, most, c.withTarget(run))
}

// streaming is online for a command of any length, in which --timeout holds for each step.
func (c *cli) streaming(use, summary string, least, most int, run func(context.Context, target, []string) error) *cobra.Command {
	return longCommand(use, summary, least, most, c.withTarget(run))
}

func (c *cli) withTarget(run func(context.Context, target, []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		t, err := c.findTarget(ctx)
		if err != nil {
			return err
		}
		return run(ctx, t, args)
	}
}

// findTarget lets a flag win over the environment, and a URL over a directory.
func (c *cli) findTarget(ctx context.Context) (t target, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	t.timeout = c.timeout
	if address := cmp.Or(c.api, os.Getenv("RALA_API")); c.api != "" || address != "" && c.dir == "" {
		t.Remote, err = c.remoteAt(address)
		return t, err
	}
	dir, err := c.directory()
	if err != nil {
		return t, err
	}
	if t.devnet, err = testnet.Open(dir); err == nil {
		t.Remote, err = t.devnet.Pick(ctx)
		return t, err
	} else if !errors.Is(err, testnet.ErrNoDevnet) {
		return t, err
	}
	var running bool
	if t.Remote, running = node.Dir(dir).Remote(); running {
		return t, nil
	}
	if _, err := os.Stat(node.Dir(dir).GenesisPath()); err != nil && node.Dir(dir).HasKeys() {
		return t, failure{exitUsage, fmt.Errorf("the node in %s has joined no network", dir), "give `rala join` a genesis or an invitation."}
	} else if err != nil {
		return t, failure{exitUsage, fmt.Errorf("there is no node or devnet in %s", dir), "start one with `rala devnet up`, or name one with --dir or --api."}
	}
	return t, failure{exitUnavailable, fmt.Errorf("the node in %s is not running", dir), "start it with `rala run`."}
}

func (c *cli) remoteAt(address string) (api.Remote, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	remote := api.Remote{URL: address, Token: cmp.Or(c.token, os.Getenv("RALA_TOKEN"))}
	if u, err := url.Parse(address); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return remote, usageError{fmt.Errorf("%q is not the URL of a node, such as http://127.0.0.1:8080", address)}
	}
	if path := cmp.Or(c.ca, os.Getenv("RALA_CA")); path != "" {
		roots := x509.NewCertPool()
		if file, err := os.ReadFile(path); err != nil {
			return remote, err
		} else if !roots.AppendCertsFromPEM(file) {
			return remote, fmt.Errorf("%s holds no PEM certificate", path)
		}
		remote.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	}
	return remote, nil
}

// label gives a replica's short ID, and its name too on a devnet.
func (t target) label(replica protocol.ReplicaID) string {
	short := protocol.Short(replica)
	if t.devnet != nil && t.devnet.Name(replica) != short {
		return fmt.Sprintf("%s (%s)", short, t.devnet.Name(replica))
	}
	return short
}
