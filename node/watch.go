package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const maxWatchers = 1024

// A watcher reads the journal from the disk at its own pace, so the node queues nothing for it.

// Watch implements [api.Service].
func (n *Node) Watch(ctx context.Context, w api.Watch, visit func(api.Event) error) error {
	if objects := []string{"kv", "set", "counter", "max", "lattice", "agreement", "none"}; w.Object != "" && !slices.Contains(objects, w.Object) {
		return api.Fail(api.ErrInvalid, fmt.Errorf("%.40q is no object; they are %v", w.Object, objects))
	}
	defer n.watchers.Add(-1)
	if n.watchers.Add(1) > maxWatchers {
		return api.Fail(api.ErrOverloaded, fmt.Errorf("the node has its %d watchers", maxWatchers))
	}
	at, err := n.firstCursor(w.From)
	if err == nil {
		err = n.synced.await(ctx, n.loop, at.Position)
	}
	if err == nil {
		err = visit(api.Event{Cursor: at.String(), Type: api.EventReady})
	}
	for err == nil {
		at, err = n.nextEvents(ctx, at, func(e protocol.Event) error {
			if event := describeEvent(e); matches(w, event.Operation) {
				return visit(event)
			}
			return nil
		})
	}
	return err
}

func (n *Node) firstCursor(from string) (at protocol.Cursor, err error) {
	if from == "" {
		err = n.view(func(disk protocol.Reader) error {
			head, err := protocol.ReadHead(disk)
			at = head.End
			return err
		})
		return at, err
	}
	if at, err = protocol.ParseCursor(from); err != nil {
		return at, api.Fail(api.ErrInvalid, err)
	}
	_, err = n.readJournal(at)
	return at, err
}

func (n *Node) readJournal(at protocol.Cursor) (events []protocol.Event, err error) {
	err = n.view(func(disk protocol.Reader) (err error) {
		events, err = protocol.ReadJournal(disk, at)
		return err
	})
	if errors.Is(err, protocol.ErrLostCursor) {
		err = api.Fail(api.ErrExpired, fmt.Errorf("%w; watch through the node that gave it, or read again and watch from there", err))
	}
	return events, err
}

func (n *Node) nextEvents(ctx context.Context, at protocol.Cursor, visit func(protocol.Event) error) (protocol.Cursor, error) {
	events, err := n.readJournal(at)
	if err != nil {
		return at, err
	}
	position := at.Position + 1
	if len(events) > 0 {
		position = events[0].After.Position
	}
	// A crash could reorder what is not synced, and so void a cursor that was handed out.
	err = n.synced.await(ctx, n.loop, position)
	for i := 0; i < len(events) && err == nil; i++ {
		at, err = events[i].After, visit(events[i])
	}
	return at, err
}

var eventTypes = map[protocol.Happening]string{
	protocol.Applied: api.EventWrite, protocol.Forked: api.EventFork, protocol.Joined: api.EventJoin,
	protocol.Reconfigured: api.EventMembers, protocol.Accused: api.EventAccusation,
}

func describeEvent(e protocol.Event) api.Event {
	event := api.Event{Cursor: e.After.String(), Type: eventTypes[e.What]}
	switch e.What {
	case protocol.Applied:
		operation, _ := object.Decode(e.Operation) // it changed an object, so it decodes
		event.Operation = new(api.Describe(operation))
	case protocol.Accused:
		event.Accused = &e.Subject
	default:
		event.Root = &e.Subject
	}
	return event
}

func matches(w api.Watch, o *api.Operation) bool {
	return o == nil || strings.HasPrefix(o.Op, w.Object) && bytes.HasPrefix(slices.Concat(o.Name, o.Key), []byte(w.Prefix))
}

// progress is a number that only grows, and can be waited for.
type progress struct {
	mu      sync.Mutex
	reached uint64
	changed chan struct{} // nil while nobody waits
}

func (p *progress) advance(to uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if to > p.reached {
		if p.reached = to; p.changed != nil {
			close(p.changed)
			p.changed = nil
		}
	}
}

func (p *progress) await(ctx context.Context, l *loop, target uint64) error {
	for {
		p.mu.Lock()
		if p.changed == nil {
			p.changed = make(chan struct{})
		}
		reached, changed := p.reached, p.changed
		p.mu.Unlock()
		if reached >= target {
			return ctx.Err()
		}
		if _, err := wait(ctx, l, changed); errors.Is(err, errStopped) {
			return api.Fail(api.ErrNoQuorum, err)
		} else if err != nil {
			return err
		}
	}
}
