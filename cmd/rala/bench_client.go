package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

// dialFlags make the benchmark a peer of its own, and not a caller of a node's API.
type dialFlags struct {
	libp2p              bool
	genesis, key, grant string
}

func (f *dialFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.libp2p, "libp2p", false, "speak to the replicas as a client that checks every signature, and not to one node over HTTP")
	flags.StringVar(&f.genesis, "genesis", "", "the network's genesis `file`, for --libp2p (default: the one in --dir)")
	flags.StringVar(&f.key, "key", "", "for --libp2p where writers are listed, a key `file` from 'rala admin keygen'")
	flags.StringVar(&f.grant, "grant", "", "that key's `file` from 'rala admin grant PUBLIC-KEY --output FILE'")
}

func (f dialFlags) check() error {
	switch {
	case !f.libp2p && f.genesis+f.key+f.grant != "":
		return errors.New("--genesis, --key and --grant are for --libp2p")
	case (f.key == "") != (f.grant == ""):
		return errors.New("--key and --grant go together")
	}
	return nil
}

func (c *cli) benchClient(ctx context.Context, f dialFlags, callers int) (*client.Client, error) {
	t, err := c.findTarget(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	status, err := t.Status(ctx)
	if err != nil {
		return nil, err
	}
	if !f.libp2p {
		t.HTTP = keepingConnections(t.HTTP, callers)
		return client.New(t.Remote), nil
	}
	options := client.Options{Peers: status.Addrs}
	if options.Genesis, err = c.genesisOf(ctx, status.Network, f.genesis); err != nil {
		return nil, err
	}
	if f.key != "" {
		if options.Author, err = f.author(ctx); err != nil {
			return nil, err
		}
	} else if options.Genesis.Charter().Writers == protocol.ListedWriters {
		return nil, failure{exitUsage, errors.New("this network lists its writers, so --libp2p needs --key and --grant"), "`rala bench --help` says where they come from."}
	}
	return client.Dial(ctx, options)
}

// keepingConnections has one for each caller, or the run would time how they are opened.
func keepingConnections(base *http.Client, callers int) *http.Client {
	transport := new(http.Transport)
	if base != nil {
		if own, ok := base.Transport.(*http.Transport); ok {
			transport = own.Clone()
		}
	}
	transport.MaxIdleConnsPerHost = callers
	return &http.Client{Transport: transport}
}

func (c *cli) genesisOf(ctx context.Context, network protocol.Hash, path string) (genesis *protocol.Genesis, err error) {
	if path != "" {
		if genesis, err = readGenesis(ctx, path); err != nil {
			return nil, err
		}
	} else if dir, err := c.directory(); err == nil {
		genesis, _ = node.Dir(dir).Genesis() // with --api there may be none
	}
	if genesis == nil || genesis.Network() != network {
		return nil, failure{exitUsage, fmt.Errorf("--libp2p needs the genesis of network %s", protocol.Short(network)), "give its file with --genesis."}
	}
	return genesis, nil
}

func (f dialFlags) author(ctx context.Context) (*protocol.Author, error) {
	identity, err := keys.LoadIdentity(f.key)
	if err != nil {
		return nil, err
	}
	motion, err := readDocument(ctx, f.grant, protocol.MaxDocumentBytes, protocol.ParseMotion)
	if err != nil {
		return nil, err
	}
	grant, err := motion.Grant()
	return &protocol.Author{Identity: identity, Grant: grant}, err
}
