package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	rpc "github.com/cometbft/cometbft/rpc/client/http"
	"github.com/cometbft/cometbft/types"
)

const cometValidators = 4

var (
	cometAll = contender{cometBFT, "all validators", func(ctx context.Context, l *lab) (cluster, error) { return l.startComet(ctx, cometValidators) }}
	cometOne = contender{cometBFT, "one validator", func(ctx context.Context, l *lab) (cluster, error) { return l.startComet(ctx, 1) }}
)

// startComet returns a cluster whose writes go to so many of the validators in turn.
func (l *lab) startComet(ctx context.Context, entrances int) (c cluster, err error) {
	validators, err := l.foundComet()
	if err != nil {
		return c, err
	}
	for _, v := range validators {
		if _, err := l.serve(filepath.Base(v.Dir), itself(cometRole, v)); err != nil {
			return c, err
		}
		if err := l.awaitListener(ctx, v.P2P); err != nil {
			return c, err
		}
	}
	var clients []*rpc.HTTP
	for _, v := range validators {
		client, err := rpc.NewWithClient("http://"+v.RPC, "/websocket", l.keepAliveClient())
		if err == nil {
			err = l.await(ctx, patience, func(ctx context.Context) error { return reachesHeight(ctx, client, 3) })
		}
		if err != nil {
			return c, err
		}
		clients, c.copies = append(clients, client), append(c.copies, &cometStore{validators: []*rpc.HTTP{client}})
	}
	store := &cometStore{validators: clients[:entrances]}
	c.store, c.settled = store, func(ctx context.Context) (err error) {
		for _, client := range clients {
			err = errors.Join(err, reachesHeight(ctx, client, store.lastWritten.Load()))
		}
		return err
	}
	return c, store.follow(ctx, l)
}

func reachesHeight(ctx context.Context, validator *rpc.HTTP, height int64) error {
	info, err := validator.ABCIInfo(ctx)
	if err == nil && info.Response.LastBlockHeight < height {
		err = fmt.Errorf("a validator has applied block %d, and not %d", info.Response.LastBlockHeight, height)
	}
	return err
}

// foundComet writes each validator's keys and genesis.
func (l *lab) foundComet() (validators []cometSettings, err error) {
	addresses, err := freeAddresses(2 * cometValidators)
	if err != nil {
		return nil, err
	}
	genesis := types.GenesisDoc{ChainID: "bench", GenesisTime: time.Now(), ConsensusParams: types.DefaultConsensusParams()}
	var peers []string
	for i := range cometValidators {
		v := cometSettings{Dir: filepath.Join(l.dir, fmt.Sprint("comet", i)), P2P: addresses[2*i], RPC: addresses[2*i+1]}
		c := v.config()
		if err := errors.Join(os.MkdirAll(filepath.Dir(c.GenesisFile()), 0o700), os.MkdirAll(c.DBDir(), 0o700)); err != nil {
			return nil, err
		}
		key, err := p2p.LoadOrGenNodeKey(c.NodeKeyFile())
		if err != nil {
			return nil, err
		}
		signer := privval.LoadOrGenFilePV(c.PrivValidatorKeyFile(), c.PrivValidatorStateFile())
		genesis.Validators = append(genesis.Validators, types.GenesisValidator{Address: signer.Key.Address, PubKey: signer.Key.PubKey, Power: 1})
		// Each dials only those before it, since two that dial each other at once drop both connections.
		v.Peers, peers = slices.Clone(peers), append(peers, p2p.IDAddressString(key.ID(), v.P2P))
		validators = append(validators, v)
	}
	for _, v := range validators {
		err = errors.Join(err, genesis.SaveAs(v.config().GenesisFile()))
	}
	return validators, err
}
