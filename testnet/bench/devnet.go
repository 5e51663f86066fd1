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
	// All callers share one client, which the default would hold to about 58,000 puts a second.
	strangerMiBPerSecond = 100
)

var threeReplicas = testnet.Shape{Replicas: 3, Quorum: protocol.Majority}

// devnet starts the nodes itself, so that they are its children, and run the binary that was asked for.
type devnet struct {
	*testnet.Devnet
	lab   *lab
	nodes []*ralaNode // those that were started
}

type ralaNode struct {
	*process
	api api.Remote
}

func (l *lab) createDevnet(shape testnet.Shape) (*devnet, error) {
	created, err := testnet.Create(filepath.Join(l.dir, devnetDir), shape)
	if err != nil {
		return nil, err
	}
	for _, name := range created.Names() {
		dir := node.Dir(filepath.Join(created.Dir(), name))
		settings, err := dir.Settings()
		if settings.StrangerRate = strangerMiBPerSecond; err == nil {
			err = dir.SetSettings(settings)
		}
		if err != nil {
			return nil, err
		}
	}
	return &devnet{Devnet: created, lab: l}, nil
}

// startDevnet leaves the observers for later.
func (l *lab) startDevnet(ctx context.Context, shape testnet.Shape) (*devnet, error) {
	d, err := l.createDevnet(shape)
	if err != nil {
		return nil, err
	}
	for _, name := range d.Names()[:shape.Replicas+shape.Spares] {
		if _, err := d.launch(ctx, name, d.command(name)); err != nil {
			return nil, err
		}
	}
	return d, d.awaitService(ctx, patience, d.nodes...)
}

func (l *lab) dialledDevnet(ctx context.Context, shape testnet.Shape) (*devnet, *client.Client, error) {
	d, err := l.startDevnet(ctx, shape)
	if err != nil {
		return nil, nil, err
	}
	dialled, err := d.dial(ctx)
	return d, dialled, err
}

func (d *devnet) command(name string) *exec.Cmd {
	command := exec.Command(d.lab.rala, "run", "--dir", filepath.Join(d.Dir(), name))
	if d.lab.profiles != "" {
		command.Args = append(command.Args, "--pprof", "127.0.0.1:0")
	}
	return command
}

// launch returns once the node has said where its API is.
func (d *devnet) launch(ctx context.Context, name string, command *exec.Cmd) (*ralaNode, error) {
	p, err := d.lab.serve(name, command)
	if err != nil {
		return nil, err
	}
	n := &ralaNode{process: p}
	d.nodes = append(slices.DeleteFunc(slices.Clone(d.nodes), func(old *ralaNode) bool { return old.name == name }), n)
	return n, d.lab.await(ctx, longPatience, func(context.Context) (err error) {
		n.api, err = d.Client(name)
		return err
	})
}

func (d *devnet) startAndAwait(ctx context.Context, name string) error {
	n, err := d.launch(ctx, name, d.command(name))
	if err != nil {
		return err
	}
	return d.awaitService(ctx, longPatience, n)
}

// awaitService waits until each node reaches every member, signs if it is one, and has made a quorum read.
func (d *devnet) awaitService(ctx context.Context, limit time.Duration, nodes ...*ralaNode) error {
	return d.lab.await(ctx, limit, func(ctx context.Context) error {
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

func (d *devnet) dial(ctx context.Context) (*client.Client, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	genesis, err := node.Dir(d.Dir()).Genesis()
	if err != nil {
		return nil, err
	}
	settings, err := node.Dir(filepath.Join(d.Dir(), d.Names()[0])).Settings()
	if err != nil {
		return nil, err
	}
	dialled, err := client.Dial(ctx, client.Options{Genesis: genesis, Peers: settings.Peers[:d.Shape().Replicas]})
	if err == nil {
		d.lab.onClose(dialled.Close)
	}
	return dialled, err
}
