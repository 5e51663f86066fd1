package benchmark

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

// DialOptions make the benchmark a peer of its own, and not a caller of a node's API.
type DialOptions struct {
	Libp2p              bool
	Genesis, Key, Grant string
}

func (f DialOptions) check() error {
	switch {
	case !f.Libp2p && f.Genesis+f.Key+f.Grant != "":
		return errors.New("--genesis, --key and --grant are for --libp2p")
	case (f.Key == "") != (f.Grant == ""):
		return errors.New("--key and --grant go together")
	}
	return nil
}

func benchClient(ctx context.Context, c target.Locator, f DialOptions, callers int) (*client.Client, error) {
	t, err := c.FindTarget(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	status, err := t.Status(ctx)
	if err != nil {
		return nil, err
	}
	if !f.Libp2p {
		t.HTTP = keepingConnections(t.HTTP, callers)
		return client.New(t.Remote), nil
	}
	options := client.Options{Peers: status.Addrs}
	if options.Genesis, err = genesisOf(ctx, c, status.Network, f.Genesis); err != nil {
		return nil, err
	}
	if f.Key != "" {
		if options.Author, err = f.author(ctx); err != nil {
			return nil, err
		}
	} else if options.Genesis.Charter().Writers == protocol.ListedWriters {
		return nil, exit.Fail(exit.Usage, errors.New("this network lists its writers, so --libp2p needs --key and --grant"), "`rala bench --help` says where they come from.")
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

func genesisOf(ctx context.Context, c target.Locator, network protocol.Hash, path string) (genesis *protocol.Genesis, err error) {
	if path != "" {
		if genesis, err = files.ReadGenesis(ctx, path); err != nil {
			return nil, err
		}
	} else if dir, err := c.Directory(); err == nil {
		genesis, _ = node.Dir(dir).Genesis() // with --api there may be none
	}
	if genesis == nil || genesis.Network() != network {
		return nil, exit.Fail(exit.Usage, fmt.Errorf("--libp2p needs the genesis of network %s", protocol.Short(network)), "give its file with --genesis.")
	}
	return genesis, nil
}

func (f DialOptions) author(ctx context.Context) (*protocol.Author, error) {
	identity, err := keys.LoadIdentity(f.Key)
	if err != nil {
		return nil, err
	}
	motion, err := files.ReadDocument(ctx, f.Grant, protocol.MaxDocumentBytes, protocol.ParseMotion)
	if err != nil {
		return nil, err
	}
	grant, err := motion.Grant()
	return &protocol.Author{Identity: identity, Grant: grant}, err
}
