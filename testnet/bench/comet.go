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
	cometAll = setup{cometBFT, "all validators", func(ctx context.Context, env *trialEnv) (cluster, error) {
		return env.startComet(ctx, cometValidators)
	}}
	cometOne = setup{cometBFT, "one validator", func(ctx context.Context, env *trialEnv) (cluster, error) {
		return env.startComet(ctx, 1)
	}}
)

// startComet starts the validators. Writes go to the first writeTargets of them, in turn.
func (env *trialEnv) startComet(ctx context.Context, writeTargets int) (c cluster, err error) {
	validators, err := env.createComet()
	if err != nil {
		return c, err
	}
	for _, v := range validators {
		if _, err := env.startServer(filepath.Base(v.Dir), selfCommand(cometRole, v)); err != nil {
			return c, err
		}
		if err := env.awaitListener(ctx, v.P2P); err != nil {
			return c, err
		}
	}
	var clients []*rpc.HTTP
	for _, v := range validators {
		client, err := rpc.NewWithClient("http://"+v.RPC, "/websocket", env.keepAliveClient())
		if err == nil {
			err = env.await(ctx, stepTimeout, func(ctx context.Context) error { return reachesHeight(ctx, client, 3) })
		}
		if err != nil {
			return c, err
		}
		clients, c.localStores = append(clients, client), append(c.localStores, &cometStore{validators: []*rpc.HTTP{client}})
	}
	store := &cometStore{validators: clients[:writeTargets]}
	c.store = store
	c.checkApplied = func(ctx context.Context) (err error) {
		for _, client := range clients {
			err = errors.Join(err, reachesHeight(ctx, client, store.lastWritten.Load()))
		}
		return err
	}
	return c, store.subscribe(ctx, env)
}

func reachesHeight(ctx context.Context, validator *rpc.HTTP, height int64) error {
	info, err := validator.ABCIInfo(ctx)
	if err == nil && info.Response.LastBlockHeight < height {
		err = fmt.Errorf("a validator has applied block %d, and not %d", info.Response.LastBlockHeight, height)
	}
	return err
}

// createComet writes each validator's keys and genesis.
func (env *trialEnv) createComet() (validators []cometSettings, err error) {
	addresses, err := freeAddresses(2 * cometValidators)
	if err != nil {
		return nil, err
	}
	genesis := types.GenesisDoc{ChainID: "bench", GenesisTime: time.Now(), ConsensusParams: types.DefaultConsensusParams()}
	var peers []string
	for i := range cometValidators {
		v := cometSettings{Dir: filepath.Join(env.dir, fmt.Sprint("comet", i)), P2P: addresses[2*i], RPC: addresses[2*i+1]}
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
		v.Peers = slices.Clone(peers)
		peers = append(peers, p2p.IDAddressString(key.ID(), v.P2P))
		validators = append(validators, v)
	}
	for _, v := range validators {
		err = errors.Join(err, genesis.SaveAs(v.config().GenesisFile()))
	}
	return validators, err
}
