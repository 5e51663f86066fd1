package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

const (
	devnetDir = "devnet"
	// All callers share one client, which a node's default rate limit would cap at about 58,000 puts a second.
	strangerMiBPerSecond = 100
)

var threeReplicas = testnet.Shape{Replicas: 3, Quorum: protocol.Majority}

// devnet is a Rala network whose nodes this program starts itself, so that they are its children and run the binary
// given by -rala.
type devnet struct {
	*testnet.Devnet
	trialEnv *trialEnv
	nodes    []*ralaNode // those that were started
}

type ralaNode struct {
	*process
	api api.Remote
}

func (env *trialEnv) createDevnet(shape testnet.Shape) (*devnet, error) {
	created, err := testnet.Create(filepath.Join(env.dir, devnetDir), shape)
	if err != nil {
		return nil, err
	}
	for _, name := range created.Names() {
		dir := node.Dir(filepath.Join(created.Dir(), name))
		settings, err := dir.Settings()
		if err != nil {
			return nil, err
		}
		settings.StrangerRate = strangerMiBPerSecond
		if err := dir.SetSettings(settings); err != nil {
			return nil, err
		}
	}
	return &devnet{Devnet: created, trialEnv: env}, nil
}

// startDevnet starts the replicas and the spares, but not the observers, and waits until they serve.
func (env *trialEnv) startDevnet(ctx context.Context, shape testnet.Shape) (*devnet, error) {
	d, err := env.createDevnet(shape)
	if err != nil {
		return nil, err
	}
	for _, name := range d.Names()[:shape.Replicas+shape.Spares] {
		if _, err := d.launch(ctx, name, d.command(name)); err != nil {
			return nil, err
		}
	}
	return d, d.awaitService(ctx, stepTimeout, d.nodes...)
}

func (env *trialEnv) startDevnetWithClient(ctx context.Context, shape testnet.Shape) (*devnet, *client.Client, error) {
	d, err := env.startDevnet(ctx, shape)
	if err != nil {
		return nil, nil, err
	}
	libp2pClient, err := d.dial(ctx)
	return d, libp2pClient, err
}

func (d *devnet) command(name string) *exec.Cmd {
	command := exec.Command(d.trialEnv.rala, "run", "--dir", filepath.Join(d.Dir(), name))
	if d.trialEnv.profiles != "" {
		command.Args = append(command.Args, "--pprof", "127.0.0.1:0")
	}
	return command
}

// launch starts a node, and waits until it has published the address of its API.
func (d *devnet) launch(ctx context.Context, name string, command *exec.Cmd) (*ralaNode, error) {
	p, err := d.trialEnv.startServer(name, command)
	if err != nil {
		return nil, err
	}
	n := &ralaNode{process: p}
	d.nodes = append(slices.DeleteFunc(slices.Clone(d.nodes), func(old *ralaNode) bool { return old.name == name }), n)
	return n, d.trialEnv.await(ctx, longStepTimeout, func(context.Context) (err error) {
		n.api, err = d.Client(name)
		return err
	})
}

func (d *devnet) startAndAwait(ctx context.Context, name string) error {
	n, err := d.launch(ctx, name, d.command(name))
	if err != nil {
		return err
	}
	return d.awaitService(ctx, longStepTimeout, n)
}

// awaitService waits until each node reaches every member, signs if it is one, and has made a quorum read.
func (d *devnet) awaitService(ctx context.Context, limit time.Duration, nodes ...*ralaNode) error {
	return d.trialEnv.await(ctx, limit, func(ctx context.Context) error {
		for _, n := range nodes {
			status, err := n.api.Status(ctx)
			if err != nil {
				return err
			}
			if status.Reachable < len(status.Members) || status.Role == protocol.RoleReplica && !status.Signing {
				return fmt.Errorf("%s reaches %d members, and its signing is %t", n.name, status.Reachable, status.Signing)
			}
			if _, err := n.api.Snapshot(ctx, api.Query{}); err != nil {
				return err
			}
		}
		return nil
	})
}

func (d *devnet) genesis() (*protocol.Genesis, error) { return node.Dir(d.Dir()).Genesis() }

func (d *devnet) dial(ctx context.Context) (*client.Client, error) { return d.dialAs(ctx, nil) }

func (d *devnet) dialAs(ctx context.Context, author *protocol.Author) (*client.Client, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	genesis, err := d.genesis()
	if err != nil {
		return nil, err
	}
	settings, err := node.Dir(filepath.Join(d.Dir(), d.Names()[0])).Settings()
	if err != nil {
		return nil, err
	}
	libp2pClient, err := client.Dial(ctx, client.Options{Genesis: genesis, Peers: settings.Peers[:d.Shape().Replicas], Author: author})
	if err == nil {
		d.trialEnv.onClose(libp2pClient.Close)
	}
	return libp2pClient, err
}
