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

// DialOptions make the benchmark talk to the replicas over libp2p, instead of to one node's HTTP API.
type DialOptions struct {
	Libp2p              bool
	Genesis, Key, Grant string
}

func (o DialOptions) checkDialFlags() error {
	switch {
	case !o.Libp2p && o.Genesis+o.Key+o.Grant != "":
		return errors.New("--genesis, --key and --grant are for --libp2p")
	case o.Key == "" && o.Grant != "":
		return errors.New("--grant needs --key")
	}
	return nil
}

func connect(ctx context.Context, locator target.Locator, o DialOptions, callers int) (*client.Client, error) {
	t, err := locator.FindTarget(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, locator.Timeout)
	defer cancel()
	status, err := t.Status(ctx)
	if err != nil {
		return nil, err
	}
	if !o.Libp2p {
		t.HTTP = withConnectionPool(t.HTTP, callers)
		return client.New(t.Remote), nil
	}
	options := client.Options{Peers: status.Addrs}
	options.Genesis, err = findGenesis(ctx, locator, status.Network, o.Genesis)
	if err != nil {
		return nil, err
	}
	if o.Key != "" {
		options.Author, err = o.author(ctx, options.Genesis)
		if err != nil {
			return nil, err
		}
	} else if options.Genesis.Charter().Writers == protocol.ListedWriters {
		return nil, exit.Fail(exit.Usage, errors.New("this network lists its writers, so --libp2p needs --key and --grant"),
			"`rala bench --help` says where they come from.")
	}
	return client.Dial(ctx, options)
}

// withConnectionPool keeps a connection open for each caller. Otherwise the run would measure connection set-up.
func withConnectionPool(base *http.Client, callers int) *http.Client {
	transport := new(http.Transport)
	if base != nil {
		if own, ok := base.Transport.(*http.Transport); ok {
			transport = own.Clone()
		}
	}
	transport.MaxIdleConnsPerHost = callers
	return &http.Client{Transport: transport}
}

// findGenesis reads the network's genesis from path or, if that is empty, from the data directory.
func findGenesis(ctx context.Context, locator target.Locator, network protocol.Hash, path string) (genesis *protocol.Genesis, err error) {
	if path != "" {
		genesis, err = files.ReadGenesis(ctx, path)
		if err != nil {
			return nil, err
		}
	} else if dir, err := locator.Directory(); err == nil {
		genesis, _ = node.Dir(dir).Genesis() // with --api there may be none
	}
	if genesis == nil || genesis.Network() != network {
		return nil, exit.Fail(exit.Usage, fmt.Errorf("--libp2p needs the genesis of network %s", protocol.Short(network)), "give its file with --genesis.")
	}
	return genesis, nil
}

func (o DialOptions) author(ctx context.Context, genesis *protocol.Genesis) (*protocol.Author, error) {
	if o.Grant == "" && genesis.Version() == 1 {
		return nil, exit.BadUsage(errors.New("--key and --grant go together on a network of version 1"))
	}
	identity, err := keys.LoadIdentity(o.Key)
	if err != nil || o.Grant == "" { // the client finds its grants in the value
		return &protocol.Author{Identity: identity}, err
	}
	motion, err := files.ReadDocument(ctx, o.Grant, protocol.MaxDocumentBytes, protocol.ParseMotion)
	if err != nil {
		return nil, err
	}
	grant, err := motion.Grant()
	return &protocol.Author{Identity: identity, Grant: grant}, err
}
