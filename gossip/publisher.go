package gossip

import (
	"context"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
)

// A message of GossipSub costs a network more than the round that it reports. So
// a decision leaves at once after a quiet spell, and those that follow close behind
// it share one. No operation waits for that: the next round carries them too.
const (
	sharingPause = 20 * time.Millisecond
	maxSharers   = 64
)

// publisher feeds one topic.
type publisher struct {
	topic   *pubsub.Topic
	shares  bool
	queue   chan []byte
	hurried chan struct{}
}

func newPublisher(topic *pubsub.Topic, shares bool) *publisher {
	return &publisher{topic, shares, make(chan []byte, queueLength), make(chan struct{}, 1)}
}

func (p *publisher) offer(data []byte) (queued bool) {
	select {
	case p.queue <- data:
		return true
	default:
		return false
	}
}

func (p *publisher) hurry() {
	select {
	case p.hurried <- struct{}{}:
	default:
	}
}

func (p *publisher) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case data := <-p.queue:
			if !p.shares {
				p.publish(ctx, data)
				continue
			}
			p.publishWaiting(ctx, data)
		}
		select {
		case <-ctx.Done():
		case <-p.hurried:
		case <-time.After(sharingPause):
		}
	}
}

// publishWaiting relies on protobuf: two messages end to end are one with the parts of both.
func (p *publisher) publishWaiting(ctx context.Context, shared []byte) {
	sharers := 1
	for range len(p.queue) {
		next := <-p.queue
		if len(shared)+len(next) > maxPublishBytes || sharers == maxSharers {
			p.publish(ctx, shared)
			shared, sharers = nil, 0
		}
		shared, sharers = append(shared, next...), sharers+1
	}
	p.publish(ctx, shared)
}

func (p *publisher) publish(ctx context.Context, data []byte) {
	if err := p.topic.Publish(ctx, data); err != nil {
		log.Debugw("cannot publish", "topic", p.topic.String(), "why", err)
	}
}
