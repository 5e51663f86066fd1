package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const maxWatchers = 1024

// Watch implements [api.Service]. Each watcher reads the journal from the disk at its own pace, so the node queues nothing for it.
func (n *Node) Watch(ctx context.Context, w api.Watch, visit func(api.Event) error) error {
	objects := []string{"kv", "set", "counter", "max", "lattice", "agreement", "none"}
	if w.Object != "" && !slices.Contains(objects, w.Object) {
		return api.Fail(api.ErrInvalid, fmt.Errorf("%.40q is no object; they are %v", w.Object, objects))
	}
	watchers := n.watchers.Add(1)
	defer n.watchers.Add(-1)
	if watchers > maxWatchers {
		return api.Fail(api.ErrOverloaded, fmt.Errorf("the node has its %d watchers", maxWatchers))
	}
	at, err := n.firstCursor(w.From)
	if err == nil {
		err = n.syncedJournal.await(ctx, n.loop, at.Position)
	}
	if err == nil {
		err = visit(api.Event{Cursor: at.String(), Type: api.EventReady})
	}
	for err == nil {
		at, err = n.visitNextEvents(ctx, at, func(e protocol.Event) error {
			event, err := describeEvent(e)
			if err == nil && matches(w, event.Operation) {
				return visit(event)
			}
			return err
		})
	}
	return err
}

// firstCursor returns where a watch starts: at the given cursor if it is this journal's, or else at the end if none is given.
func (n *Node) firstCursor(from string) (at protocol.Cursor, err error) {
	if from == "" {
		err = n.readSnapshot(func(disk protocol.Reader) error {
			head, err := query.ReadHead(disk)
			at = head.End
			return err
		})
		return at, err
	}
	at, err = protocol.ParseCursor(from)
	if err != nil {
		return at, api.Fail(api.ErrInvalid, err)
	}
	_, err = n.readJournal(at)
	return at, err
}

func (n *Node) readJournal(at protocol.Cursor) (events []protocol.Event, err error) {
	err = n.readSnapshot(func(disk protocol.Reader) (err error) {
		events, err = protocol.ReadJournal(disk, at)
		return err
	})
	if errors.Is(err, protocol.ErrLostCursor) {
		err = api.Fail(api.ErrExpired, fmt.Errorf("%w; watch through the node that gave it, or read again and watch from there", err))
	}
	return events, err
}

// visitNextEvents visits the events after a cursor, and returns the cursor after them. If there are none, it waits until there may be.
func (n *Node) visitNextEvents(ctx context.Context, at protocol.Cursor, visit func(protocol.Event) error) (protocol.Cursor, error) {
	events, err := n.readJournal(at)
	if err != nil {
		return at, err
	}
	position := at.Position + 1
	if len(events) > 0 {
		position = events[0].After.Position
	}
	// Hand out only synced events. After a crash the others may be replayed in another order, which would invalidate their cursors.
	err = n.syncedJournal.await(ctx, n.loop, position)
	for i := 0; i < len(events) && err == nil; i++ {
		at, err = events[i].After, visit(events[i])
	}
	return at, err
}

var eventTypes = map[protocol.Happening]string{
	protocol.Applied: api.EventWrite, protocol.Forked: api.EventFork, protocol.Joined: api.EventJoin,
	protocol.Reconfigured: api.EventMembers, protocol.Accused: api.EventAccusation,
}

func describeEvent(e protocol.Event) (api.Event, error) {
	event := api.Event{Cursor: e.After.String(), Type: eventTypes[e.What]}
	switch e.What {
	case protocol.Applied:
		operation, err := object.Decode(e.Operation) // it changed an object, so it decoded once
		if err != nil {
			return event, fmt.Errorf("the database is damaged: the operation of journal record %d: %w", e.After.Position, err)
		}
		event.Operation = new(api.Describe(operation))
	case protocol.Accused:
		event.Accused = &e.Subject
	default:
		event.Root = &e.Subject
	}
	return event, nil
}

// matches reports whether a watch shows an event. Its filters apply to writes only, and other events have a nil operation.
func matches(w api.Watch, o *api.Operation) bool {
	return o == nil || strings.HasPrefix(o.Op, w.Object) && bytes.HasPrefix(slices.Concat(o.Name, o.Key), []byte(w.Prefix))
}
