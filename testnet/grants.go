package testnet

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// hasScopes reports whether each node starts with a prefix of its own to write under.
func (d *Devnet) hasScopes() bool { return founders.HasGrants(d.genesis.Charter()) }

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
