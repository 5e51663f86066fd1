package main

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	rpc "github.com/cometbft/cometbft/rpc/client/http"
	"github.com/cometbft/cometbft/types"

	"github.com/rala-project/rala/internal/load"
)

// cometStore sends with broadcast_tx_sync, and learns of commits through one subscription to blocks.
// With broadcast_tx_commit, a validator would match each transaction against a query for every caller.
type cometStore struct {
	validators  []*rpc.HTTP
	turn        atomic.Uint64
	waiting     sync.Map     // from a key to the channel that its commit closes
	lastWritten atomic.Int64 // the height of the last block that was not empty
}

func (s *cometStore) takeNextValidator() *rpc.HTTP {
	return s.validators[s.turn.Add(1)%uint64(len(s.validators))]
}

func (s *cometStore) subscribe(ctx context.Context, env *trialEnv) error {
	source := s.validators[0]
	if err := source.Start(); err != nil {
		return err
	}
	env.onClose(source.Stop)
	events, err := source.Subscribe(ctx, "", types.EventQueryNewBlock.String(), 1000)
	if err != nil {
		return err
	}
	// A subscription is not acknowledged, so wait for one block to be sure that no later one is missed.
	first, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	select {
	case <-events:
	case <-first.Done():
		return fmt.Errorf("no block was announced: %w", first.Err())
	}
	go func() {
		for {
			select {
			case <-source.Quit():
				return
			case event := <-events:
				if announced, ok := event.Data.(types.EventDataNewBlock); ok {
					s.onCommit(announced.Block)
				}
			}
		}
	}()
	return nil
}

func (s *cometStore) onCommit(block *types.Block) {
	for _, tx := range block.Txs {
		s.lastWritten.Store(block.Height)
		waiter, _ := s.waiting.LoadAndDelete(string(tx[:load.KeyBytes]))
		if done, ok := waiter.(chan struct{}); ok {
			close(done)
		}
	}
}

func (s *cometStore) Write(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		done := make(chan struct{})
		s.waiting.Store(p.Key, done)
		answer, err := s.takeNextValidator().BroadcastTxSync(ctx, append(types.Tx(p.Key), p.Value...))
		if err != nil {
			return err
		}
		if answer.Code != 0 {
			return fmt.Errorf("a validator refuses %s: %s", p.Key, answer.Log)
		}
		select {
		case <-done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Check reads one validator's state, so it is not linearizable.
func (s *cometStore) Check(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		answer, err := s.takeNextValidator().ABCIQuery(ctx, "", []byte(p.Key))
		if err == nil {
			err = p.Compare(answer.Response.Value, len(answer.Response.Value) > 0)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
