package gossip

import (
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/time/rate"
)

// GossipSub remembers the ID of each message for two minutes, even if the validator ignores it. So only a limit
// on the messages that reach GossipSub bounds that memory. A publisher sends about 50 batches a second.
const (
	messagesPerPeer     = 2000 // a second, for members too
	messagesOfStrangers = 4000 // a second, for all of them together
	maxRateLimitedPeers = 4096
)

// rateLimiter removes the messages over those limits from what peers send. Only GossipSub's own goroutine uses it.
type rateLimiter struct {
	isTrusted func(peer.ID) bool
	listener  Listener
	peers     *simplelru.LRU[peer.ID, *rate.Limiter]
	strangers *rate.Limiter
}

func newRateLimiter(isTrusted func(peer.ID) bool, listener Listener) *rateLimiter {
	peers, _ := simplelru.NewLRU[peer.ID, *rate.Limiter](maxRateLimitedPeers, nil) // it fails only for a size below 1
	return &rateLimiter{isTrusted, listener, peers, rate.NewLimiter(messagesOfStrangers, messagesOfStrangers)}
}

// trim never fails, since GossipSub would then drop the RPC's subscriptions and control messages too.
func (l *rateLimiter) trim(from peer.ID, rpc *pubsub.RPC) error {
	for i := range rpc.Publish {
		if admitted := l.admit(from, time.Now()); !admitted {
			l.listener.Dropped(dropOverBudget, len(rpc.Publish)-i)
			rpc.Publish = rpc.Publish[:i]
			break
		}
	}
	return nil
}

// admit charges one message to its sender, and reports whether that is within the limits.
func (l *rateLimiter) admit(from peer.ID, now time.Time) bool {
	own, ok := l.peers.Get(from)
	if !ok {
		own = rate.NewLimiter(messagesPerPeer, messagesPerPeer)
		l.peers.Add(from, own)
	}
	if allowed := own.AllowN(now, 1); !allowed {
		return false
	}
	return l.isTrusted(from) || l.strangers.AllowN(now, 1)
}
