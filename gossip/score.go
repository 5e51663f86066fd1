package gossip

import (
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
)

// scoring configures GossipSub's peer scores. Members get a bonus, which keeps them in the topic's mesh. A stranger is ignored
// for some minutes after its fourth rejected message. No peer is penalised for sending too little, since a network may be idle,
// or for sharing an IP address.
func scoring(topics []string, isTrusted func(peer.ID) bool) pubsub.Option {
	params := &pubsub.PeerScoreParams{
		SkipAtomicValidation: true,
		Topics:               map[string]*pubsub.TopicScoreParams{},
		AppSpecificWeight:    1,
		AppSpecificScore: func(id peer.ID) float64 {
			if isTrusted(id) {
				return 50
			}
			return 0
		},
		BehaviourPenaltyWeight: -1, BehaviourPenaltyThreshold: 6, BehaviourPenaltyDecay: pubsub.ScoreParameterDecay(10 * time.Minute),
		DecayInterval: time.Second, DecayToZero: 0.01, RetainScore: 10 * time.Minute, SeenMsgTTL: time.Minute,
	}
	for _, topic := range topics {
		params.Topics[topic] = &pubsub.TopicScoreParams{
			SkipAtomicValidation: true, TopicWeight: 1, TimeInMeshQuantum: time.Second,
			InvalidMessageDeliveriesWeight: -10, InvalidMessageDeliveriesDecay: pubsub.ScoreParameterDecay(10 * time.Minute),
		}
	}
	return pubsub.WithPeerScore(params, &pubsub.PeerScoreThresholds{GossipThreshold: -20, PublishThreshold: -50, GraylistThreshold: -100})
}
