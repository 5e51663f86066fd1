package node

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/oneshot"
)

// instanceSuffix ends an instance's full name, NAME@HASH. The hash is the start of its ID, and so identifies its committee.
var instanceSuffix = regexp.MustCompile(`@[0-9a-f]{16}$`)

var errNeedsDisk = errors.New("a client with no disk could give an instance two inputs under a key that it keeps; embed a node")

// Open implements [api.Service].
func (n *Node) Open(ctx context.Context, name string) (api.Instance, error) {
	in, err := n.findInstance(ctx, name)
	return n.describeInstance(in), err
}

func (n *Node) describeInstance(in protocol.Instance) api.Instance {
	described := api.Instance{Instance: fmt.Sprintf("%s@%.16s", in.Name, in.ID(n.genesis.Network()))}
	for _, card := range in.Committee {
		described.Committee = append(described.Committee, card.ID())
	}
	return described
}

// findInstance resolves NAME@HASH among the committees that the network has had, or a bare name to the present members.
// It tries local state first where that is enough: a known hash cannot be stale, but the present members can.
func (n *Node) findInstance(ctx context.Context, text string) (protocol.Instance, error) {
	suffix := instanceSuffix.FindString(text)
	levels := []api.Consistency{api.Local, api.Quorum}
	if suffix == "" {
		levels = levels[1:]
	}
	for _, level := range levels {
		if err := n.readBarrier(ctx, level); err != nil {
			return protocol.Instance{}, err
		}
		committees, err := loop.Call(ctx, n.loop, (*protocol.Peer).Committees)
		if err != nil {
			return protocol.Instance{}, n.apiError(ctx, err)
		}
		for _, committee := range committees {
			in := protocol.Instance{Name: strings.TrimSuffix(text, suffix), Committee: committee}
			if suffix != "" && n.describeInstance(in).Instance != text {
				continue
			}
			if err := in.Check(); err != nil {
				return in, api.Fail(api.ErrInvalid, err)
			}
			return in, nil
		}
	}
	return protocol.Instance{}, api.Fail(api.ErrInvalid, fmt.Errorf("%.200q is no instance of this network", text))
}

// Propose implements [api.Service].
func (n *Node) Propose(ctx context.Context, input api.Input) (api.Learnt, error) {
	if input.Value == nil {
		return api.Learnt{}, api.Fail(api.ErrInvalid, errors.New("the input has no value"))
	}
	in, err := n.findInstance(ctx, input.Instance)
	if err != nil {
		return api.Learnt{}, err
	}
	result, err := n.awaitResult(ctx, in, input.Value)
	if errors.Is(err, protocol.ErrNoGrant) && core.HasGrants(n.genesis) && n.recheck.Await(ctx) == nil {
		result, err = n.awaitResult(ctx, in, input.Value) // the node may only now have learnt its grant
	}
	if err != nil {
		return api.Learnt{}, err
	}
	learnt := api.Learnt{Instance: n.describeInstance(in).Instance}
	for _, v := range result.Inputs {
		learnt.Inputs = append(learnt.Inputs, api.LearntInput{Client: v.Client, Value: append(api.Bytes{}, v.Value...)})
	}
	if result.Proof != nil {
		learnt.Accusation, learnt.Proof = new(api.Summarise(result.Proof)), result.Proof.JSON()
	}
	return learnt, nil
}

// awaitResult proposes this node's input, and waits until the instance decides or ends in a proof.
func (n *Node) awaitResult(ctx context.Context, in protocol.Instance, value []byte) (result oneshot.Result, err error) {
	if n.keyOutlivesState {
		return result, api.Fail(api.ErrDenied, errNeedsDisk)
	}
	id, done := in.ID(n.genesis.Network()), make(chan oneshot.Result, 1)
	defer func() {
		_ = n.loop.Post(context.WithoutCancel(ctx), func() { delete(n.oneShotWaiters, done) })
	}()
	refusal, err := loop.Call(ctx, n.loop, func(*protocol.Peer) error {
		n.oneShotWaiters[done] = id
		return n.oneShot.Propose(in, value)
	})
	switch {
	case errors.Is(refusal, protocol.ErrNoGrant):
		return result, api.Fail(api.ErrDenied, refusal)
	case errors.Is(refusal, oneshot.ErrDropped):
		return result, api.Fail(api.ErrExpired, refusal)
	case refusal != nil:
		return result, api.Fail(api.ErrInvalid, refusal)
	case err == nil:
		result, err = loop.Wait(ctx, n.loop, done)
	}
	if err == nil && result.Inputs == nil && result.Proof == nil {
		return result, api.Fail(api.ErrNoQuorum, errors.New("this node lost its grant before the instance decided; others may yet learn its input"))
	}
	if err != nil {
		const why = "no quorum of the instance's committee acknowledged in time; the input stands, and proposing it again gets the result"
		err = api.Fail(api.ErrNoQuorum, timeoutError{why, err})
	}
	return result, err
}

// flushOneShot flushes the one-shot machine, and gives the peer any proofs that it found.
// It runs just before the peer's flush, so those are stored before their callers are answered.
func (n *Node) flushOneShot() error {
	outcome, err := n.oneShot.Flush(func(to protocol.PeerKey, data []byte) { n.oneShotLinks.Send(PeerID(to), data) })
	for _, proof := range outcome.Proofs {
		if slices.Contains(n.lastStatus.Accused, proof.Accused) {
			continue
		}
		if verified, err := n.verifier.CheckProof(proof); err == nil {
			_, _ = n.loop.Peer().Publish(verified) // the peer may be full of proofs; the caller still gets this one in its result
		}
	}
	for _, result := range outcome.Results {
		for done, id := range n.oneShotWaiters {
			if id == result.Instance {
				n.loop.AfterFlush(func() { done <- result })
				delete(n.oneShotWaiters, done)
			}
		}
	}
	return err
}

// receiveOneShot takes a message of one-shot agreement.
func (in inbox) receiveOneShot(ctx context.Context, from peer.ID, data []byte) {
	check := func(data []byte) (oneshot.Checked, error) { return oneshot.Check(in.verifier, data) }
	verifyAndPost(ctx, in, from, data, check, in.oneShot.Receive)
}
