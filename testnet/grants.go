package testnet

import (
	"context"
	"fmt"
	"time"

	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// hasScopes reports whether each node starts with a prefix of its own to write under.
func (d *Devnet) hasScopes() bool { return founders.HasGrants(d.genesis.Charter()) }

// writerTimeout is longer than stragglerTimeout, since no other node could make the writes of one that is only slow.
const writerTimeout = 4 * time.Second

// firstWriter lets the same command reach the same node each time, where each node has its own scope.
func (d *Devnet) firstWriter(ctx context.Context) (Node, bool) {
	if !d.hasScopes() {
		return Node{}, false
	}
	for _, p := range d.peers {
		asking, cancel := context.WithTimeout(ctx, writerTimeout)
		n := d.queryNode(asking, p)
		cancel()
		if n.isFitToWrite() {
			return n, true
		}
	}
	return Node{}, false
}

// grantNewcomer gives a running node the grant that the genesis gives the founders, and waits until it knows of it.
func (d *Devnet) grantNewcomer(ctx context.Context, newcomer peer) error {
	administrator, err := keys.LoadIdentity(d.AdministratorPath())
	if err != nil {
		return err
	}
	motion := protocol.Motion{Charter: d.genesis.Charter(), Grants: []protocol.GrantTerms{founders.OwnGrant(newcomer.Card, newcomer.Name)}}
	if err := motion.Sign(administrator); err != nil {
		return err
	}
	remote, err := d.Pick(ctx)
	if err != nil {
		return err
	}
	if _, err := remote.Enact(ctx, api.Motion{File: motion.JSON()}); err != nil {
		return err
	}
	return Await(ctx, func() error {
		if !d.queryNode(ctx, newcomer).status.MayWrite {
			return fmt.Errorf("%s has not learnt of it", newcomer.Name)
		}
		return nil
	})
}
