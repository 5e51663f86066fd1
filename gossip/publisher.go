package gossip

import (
	"context"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
)

// A GossipSub message costs the network more than the round that it reports, so decisions are batched.
// The first after a quiet spell leaves at once, and those of the next delay go together. The delay doubles while more keep coming.
// No operation waits for them, since the next round's proposal carries them too.
const (
	minBatchDelay    = 20 * time.Millisecond
	maxBatchDelay    = 80 * time.Millisecond
	maxBatchMessages = 64
)

// publisher queues one topic's outgoing messages, so that the node's loop never waits for GossipSub.
type publisher struct {
	topic     *pubsub.Topic
	batches   bool
	queue     chan []byte
	skipDelay chan struct{}
}

func newPublisher(topic *pubsub.Topic, shares bool) *publisher {
	return &publisher{topic, shares, make(chan []byte, queueLength), make(chan struct{}, 1)}
}

func (p *publisher) enqueue(data []byte) (queued bool) {
	select {
	case p.queue <- data:
		return true
	default:
		return false
	}
}

func (p *publisher) hurry() {
	select {
	case p.skipDelay <- struct{}{}:
	default:
	}
}

func (p *publisher) run(ctx context.Context) {
	for delay := minBatchDelay; ; {
		if len(p.queue) > 0 {
			delay = min(2*delay, maxBatchDelay)
		} else {
			delay = minBatchDelay
		}
		select {
		case <-ctx.Done():
			return
		case data := <-p.queue:
			if !p.batches {
				p.publish(ctx, data)
				continue
			}
			p.publishBatches(ctx, data)
		}
		select {
		case <-ctx.Done():
		case <-p.skipDelay:
		case <-time.After(delay):
		}
	}
}

// publishBatches publishes batch and all that is queued, in as few messages as the limits allow.
// It relies on protobuf, in which two messages end to end decode as one with the fields of both.
func (p *publisher) publishBatches(ctx context.Context, batch []byte) {
	count := 1
	for range len(p.queue) {
		next := <-p.queue
		if len(batch)+len(next) > maxPublishBytes || count == maxBatchMessages {
			p.publish(ctx, batch)
			batch, count = nil, 0
		}
		batch, count = append(batch, next...), count+1
	}
	p.publish(ctx, batch)
}

func (p *publisher) publish(ctx context.Context, data []byte) {
	if err := p.topic.Publish(ctx, data); err != nil {
		log.Debugw("cannot publish", "topic", p.topic.String(), "why", err)
	}
}
