// Package inprocess runs a network inside the calling program, for its tests.
// The nodes are real: libp2p hosts on loopback, with databases in a temporary directory.
// A [Network] owns them all, and leaves nothing behind once it is closed.
package inprocess

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

// Network is running replicas. Anyone may write to it, unless its [Options] list the writers.
type Network struct {
	Genesis       *protocol.Genesis
	Administrator keys.Identity
	Clients       []*client.Client // one for each replica; closing it stops that replica
	Peers         []string         // for [client.Dial]
	URLs          []string         // of each replica's HTTP API

	dir string
}

// Options are the rules of a network. The zero value is version 1, which anyone may read and write.
type Options struct {
	// Version is that of the network's formats: 1 or 2. On version 2 the replicas are named r1, r2 and so on.
	Version int
	// Writers are open if this is empty, unless the readers are listed. Where they are listed on version 2,
	// each replica has a grant of its name, for the prefix of that name and a slash.
	Writers protocol.WriterPolicy
	// Readers are open if this is empty. Only version 2 can list them.
	Readers protocol.ReaderPolicy
}

// Test starts a network that ends with the test.
func Test(t testing.TB, replicas int) *Network {
	t.Helper()
	return Options{}.Test(t, replicas)
}

// Start returns a network that serves.
func Start(replicas int) (*Network, error) { return Options{}.Start(replicas) }

// Test is [Test] with these options.
func (o Options) Test(t testing.TB, replicas int) *Network {
	t.Helper()
	n, err := o.Start(replicas)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	})
	return n
}

// Start is [Start] with these options.
func (o Options) Start(replicas int) (*Network, error) {
	dir, err := os.MkdirTemp("", "rala-")
	if err != nil {
		return nil, err
	}
	n := &Network{dir: dir}
	if err := n.start(o, replicas); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Network) nodeDir(i int) node.Dir { return node.Dir(filepath.Join(n.dir, fmt.Sprint(i))) }

func (n *Network) start(o Options, replicas int) (err error) {
	n.Administrator, err = keys.NewIdentity(rand.Reader)
	if err != nil {
		return err
	}
	charter := protocol.Charter{
		Name: "in-process", Quorum: protocol.Majority, Version: o.Version, Writers: founders.Writers(o.Writers, o.Readers), Readers: o.Readers,
		Threshold: 1, Administrators: []keys.PublicKey{n.Administrator.Public()},
	}
	for i := range replicas {
		card, err := n.nodeDir(i).CreateKeys()
		if err != nil {
			return err
		}
		charter.Replicas = append(charter.Replicas, card)
		name := fmt.Sprint("r", i+1)
		founders.Name(&charter, card, name)
		if founders.HasGrants(charter) {
			charter.Grants = append(charter.Grants, founders.OwnGrant(card, name))
		}
	}
	n.Genesis, err = protocol.NewGenesis(charter)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	for i := 0; i < replicas && err == nil; i++ {
		err = n.startNode(ctx, n.nodeDir(i))
	}
	for i := 0; i < replicas && err == nil; i++ {
		_, err = n.Clients[i].Snapshot(ctx)
	}
	return err
}

// startNode has the node dial those before it, so that no port need be chosen ahead.
func (n *Network) startNode(ctx context.Context, dir node.Dir) error {
	settings := node.Settings{Listen: []string{"/ip4/127.0.0.1/tcp/0"}, API: "127.0.0.1:0", Peers: n.Peers}
	if err := errors.Join(dir.SetGenesis(n.Genesis), dir.SetSettings(settings)); err != nil {
		return err
	}
	c, err := client.Embed(string(dir))
	if err != nil {
		return err
	}
	process, _ := dir.Process()
	status, err := c.Service().Status(ctx)
	n.Clients, n.Peers, n.URLs = append(n.Clients, c), append(n.Peers, status.Addrs...), append(n.URLs, process.API)
	return err
}

// Close stops the replicas and deletes their data.
func (n *Network) Close() (err error) {
	for _, c := range n.Clients {
		err = errors.Join(err, c.Close())
	}
	return errors.Join(err, os.RemoveAll(n.dir))
}
