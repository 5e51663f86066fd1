package gossip

import (
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"
)

// Why gossip is dropped.
const (
	dropTooLarge   = "too_large"
	dropOutbound   = "outbound_queue"
	dropInbound    = "inbound_queue"
	dropOverBudget = "rate_limit"
	dropInvalid    = "invalid"
)

// dropTracer counts what GossipSub drops, which it reports only to tracers.
type dropTracer struct{ listener Listener }

func (t dropTracer) DropRPC(rpc *pubsub.RPC, _ peer.ID) {
	t.listener.Dropped(dropOutbound, len(rpc.GetPublish()))
}

func (t dropTracer) RejectMessage(_ *pubsub.Message, reason string) {
	switch reason {
	case pubsub.RejectValidationIgnored: // mostly messages that the node had already
	case pubsub.RejectValidationQueueFull, pubsub.RejectValidationThrottled:
		t.listener.Dropped(dropInbound, 1)
	default:
		t.listener.Dropped(dropInvalid, 1)
	}
}

func (dropTracer) OnNewOutboundStream(peer.ID, libp2pprotocol.ID)       {}
func (dropTracer) OnClosedOutboundStream(peer.ID)                       {}
func (dropTracer) Join(string)                                          {}
func (dropTracer) Leave(string)                                         {}
func (dropTracer) Graft(peer.ID, string)                                {}
func (dropTracer) Prune(peer.ID, string)                                {}
func (dropTracer) ValidateMessage(*pubsub.Message)                      {}
func (dropTracer) DeliverMessage(*pubsub.Message)                       {}
func (dropTracer) DuplicateMessage(*pubsub.Message)                     {}
func (dropTracer) ThrottlePeer(peer.ID)                                 {}
func (dropTracer) RecvRPC(*pubsub.RPC)                                  {}
func (dropTracer) SendRPC(*pubsub.RPC, peer.ID)                         {}
func (dropTracer) SendRPCCompleted(*pubsub.RPC, peer.ID, time.Duration) {}
func (dropTracer) UndeliverableMessage(*pubsub.Message)                 {}
