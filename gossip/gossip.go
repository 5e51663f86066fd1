// Package gossip spreads decisions and accusations to every peer. It is the paper's weak broadcast.
//
// It owns two GossipSub topics and a catch-up stream to each peer, and does not look inside a message. A message is
// passed on only after the [Listener] has accepted it. Sending never blocks, and may drop: GossipSub can lose a message
// for good, and the catch-up that package protocol runs over the streams repairs that.
//
// Deprecated: This package is exported only for package node. Use that, or package client.
package gossip

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"

	logging "github.com/ipfs/go-log/v2"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/protocol"
)

var log = logging.Logger("rala/gossip")

const (
	// GossipSub's queues hold 32 messages by default, and silently drop the rest.
	queueLength     = 256
	maxMessageBytes = 128 << 10
	// GossipSub silently drops a message that is too large with its framing, so we count those first. Catch-up carries their content.
	maxPublishBytes = maxMessageBytes - 1024
)

// Listener is the peer that gossip serves. Its methods are called concurrently.
type Listener interface {
	// Hear judges a message from a topic.
	Hear(ctx context.Context, from peer.ID, data []byte) protocol.Verdict
	// Receive takes a message from a catch-up stream, and must not keep data.
	Receive(ctx context.Context, from peer.ID, data []byte)
	// Dropped hears of gossip that is lost or refused.
	Dropped(reason string, messages int)
}

// Gossip spreads one network's decisions and accusations.
type Gossip struct {
	listener Listener
	catchUp  *link.Links
	topics   map[protocol.Route]*publisher
}

// Start joins the network's topics until ctx ends.
func Start(ctx context.Context, h host.Host, network protocol.Hash, budget *link.Budget, listener Listener) (*Gossip, error) {
	topics := []string{topicName(network, protocol.RouteDecisions), topicName(network, protocol.RouteAccusations)}
	router, err := pubsub.NewGossipSub(ctx, h,
		// The messages authenticate themselves, so neither an author nor a signature is added.
		pubsub.WithNoAuthor(),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithMessageIdFn(contentID),
		pubsub.WithFloodPublish(true),
		pubsub.WithValidateQueueSize(queueLength),
		pubsub.WithPeerOutboundQueueSize(queueLength),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(topics...)),
		pubsub.WithMaxMessageSize(maxMessageBytes),
		pubsub.WithValidateThrottle(queueLength),
		pubsub.WithAppSpecificRpcInspector(newRateLimiter(budget.IsTrusted, listener).trim),
		pubsub.WithRawTracer(dropTracer{listener}),
		scoring(topics, budget.IsTrusted),
		pubsub.WithLogger(slog.New(logging.SlogHandler()).With("logger", "pubsub")),
	)
	if err != nil {
		return nil, fmt.Errorf("cannot start GossipSub: %w", err)
	}
	for _, reason := range []string{dropTooLarge, dropOutbound, dropInbound, dropOverBudget, dropInvalid} {
		listener.Dropped(reason, 0) // so that each counter is there before its first drop
	}
	g := &Gossip{
		listener: listener,
		catchUp:  link.New(ctx, h, libp2pprotocol.ID(fmt.Sprintf("/rala/%s/catch-up/1", network)), budget, listener.Receive),
		topics:   map[protocol.Route]*publisher{},
	}
	for _, route := range []protocol.Route{protocol.RouteDecisions, protocol.RouteAccusations} {
		topic, leave, err := join(router, topicName(network, route), validator(h.ID(), budget, listener))
		if err != nil {
			return nil, fmt.Errorf("cannot join %s: %w", topicName(network, route), err)
		}
		g.topics[route] = newPublisher(topic, route == protocol.RouteDecisions)
		go g.topics[route].run(ctx)
		if l, mayRest := listener.(resting); mayRest && route == protocol.RouteDecisions {
			go followNeed(ctx, topic, leave, l.NeedsDecisions())
		}
	}
	return g, nil
}

func topicName(network protocol.Hash, route protocol.Route) string {
	if route == protocol.RouteAccusations {
		return fmt.Sprintf("/rala/%s/accusations/1", network)
	}
	return fmt.Sprintf("/rala/%s/decisions/1", network)
}

// contentID identifies a message by its hash. That covers the topic, or a copy sent on the wrong topic would suppress the real one.
func contentID(m *pb.Message) string {
	h := sha256.New()
	h.Write([]byte(m.GetTopic()))
	h.Write(m.GetData())
	return string(h.Sum(nil))
}

func join(router *pubsub.PubSub, name string, validate pubsub.ValidatorEx) (*pubsub.Topic, pubsub.RelayCancelFunc, error) {
	if err := router.RegisterTopicValidator(name, validate); err != nil {
		return nil, nil, err
	}
	topic, err := router.Join(name)
	if err != nil {
		return nil, nil, err
	}
	// Relay without subscribing, since the validator already hands each message to the listener.
	leave, err := topic.Relay()
	return topic, leave, err
}

// validator charges each message to its sender's rate limit, and has the listener judge it.
func validator(self peer.ID, budget *link.Budget, listener Listener) pubsub.ValidatorEx {
	return func(ctx context.Context, from peer.ID, m *pubsub.Message) pubsub.ValidationResult {
		if from == self {
			return pubsub.ValidationAccept
		}
		if allowed := budget.Allow(from, len(m.Data)); !allowed {
			listener.Dropped(dropOverBudget, 1)
			return pubsub.ValidationIgnore
		}
		switch listener.Hear(ctx, from, m.Data) {
		case protocol.Accept:
			return pubsub.ValidationAccept
		case protocol.Reject:
			return pubsub.ValidationReject
		default:
			return pubsub.ValidationIgnore
		}
	}
}

// Publish sends a message to every peer, or drops it. It never blocks.
func (g *Gossip) Publish(route protocol.Route, data []byte) {
	if len(data) > maxPublishBytes {
		g.listener.Dropped(dropTooLarge, 1)
	} else if queued := g.topics[route].enqueue(data); !queued {
		g.listener.Dropped(dropOutbound, 1)
	}
}

// Hurry sends the queued decisions now, without waiting for more to batch with them.
func (g *Gossip) Hurry() { g.topics[protocol.RouteDecisions].hurry() }

// CatchUp sends a catch-up message to one peer, or drops it. It never blocks.
func (g *Gossip) CatchUp(to peer.ID, parts ...[]byte) { g.catchUp.Send(to, parts...) }
