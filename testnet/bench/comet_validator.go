package main

import (
	"context"
	"crypto/sha256"
	"os"
	"strings"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/cometbft/cometbft/proxy"

	"github.com/rala-project/rala/internal/load"
)

const cometRole = "cometbft-validator"

type cometSettings struct {
	Dir, P2P, RPC string
	Peers         []string
}

// config is tuned for speed on one machine. Its log and its block store still sync.
func (s cometSettings) config() *config.Config {
	c := config.DefaultConfig().SetRoot(s.Dir)
	c.RPC.ListenAddress, c.P2P.ListenAddress = "tcp://"+s.RPC, "tcp://"+s.P2P
	c.P2P.PersistentPeers = strings.Join(s.Peers, ",")
	c.P2P.AllowDuplicateIP, c.P2P.AddrBookStrict, c.P2P.PexReactor = true, false, false

	c.Consensus.TimeoutCommit, c.Consensus.SkipTimeoutCommit = 0, true
	c.Consensus.PeerGossipSleepDuration = 2 * time.Millisecond
	c.P2P.FlushThrottleTimeout = time.Millisecond
	c.P2P.SendRate, c.P2P.RecvRate = 100e6, 100e6
	c.P2P.MaxPacketMsgPayloadSize = 64 << 10
	c.TxIndex.Indexer = "null"
	c.Mempool.Recheck, c.Mempool.Size = false, 20_000
	return c
}

func runCometValidator(s cometSettings) error {
	c := s.config()
	key, err := p2p.LoadNodeKey(c.NodeKeyFile())
	if err != nil {
		return err
	}
	validator, err := node.NewNode(c, privval.LoadFilePV(c.PrivValidatorKeyFile(), c.PrivValidatorStateFile()), key,
		proxy.NewLocalClientCreator(&memoryApp{pairs: map[string][]byte{}}), node.DefaultGenesisDocProviderFunc(c),
		config.DefaultDBProvider, node.DefaultMetricsProvider(c.Instrumentation), log.NewFilter(log.NewTMLogger(os.Stderr), log.AllowError()))
	if err != nil {
		return err
	}
	if err := validator.Start(); err != nil {
		return err
	}
	validator.Wait()
	return nil
}

// memoryApp is the ABCI application. A transaction is a key followed by its value. It checks no signature and keeps
// nothing on disk, which favours CometBFT. It needs no lock, since the local ABCI client holds one.
type memoryApp struct {
	abci.BaseApplication
	pairs  map[string][]byte
	height int64
	hash   []byte
}

func (a *memoryApp) Info(context.Context, *abci.RequestInfo) (*abci.ResponseInfo, error) {
	return &abci.ResponseInfo{LastBlockHeight: a.height, LastBlockAppHash: a.hash}, nil
}

func (a *memoryApp) CheckTx(_ context.Context, r *abci.RequestCheckTx) (*abci.ResponseCheckTx, error) {
	if len(r.Tx) < load.KeyBytes {
		return &abci.ResponseCheckTx{Code: 1, Log: "it has no key"}, nil
	}
	return &abci.ResponseCheckTx{}, nil
}

func (a *memoryApp) FinalizeBlock(_ context.Context, r *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	results, hash := make([]*abci.ExecTxResult, len(r.Txs)), sha256.New()
	hash.Write(a.hash)
	for i, tx := range r.Txs {
		a.pairs[string(tx[:load.KeyBytes])], results[i] = tx[load.KeyBytes:], &abci.ExecTxResult{}
		hash.Write(tx)
	}
	a.height, a.hash = r.Height, hash.Sum(nil)
	return &abci.ResponseFinalizeBlock{TxResults: results, AppHash: a.hash}, nil
}

func (a *memoryApp) Query(_ context.Context, r *abci.RequestQuery) (*abci.ResponseQuery, error) {
	return &abci.ResponseQuery{Value: a.pairs[string(r.Data)], Height: a.height}, nil
}
