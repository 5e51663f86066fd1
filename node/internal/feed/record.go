package feed

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/attribution"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// eventOverheadBytes is what an event takes in memory beside its name and value.
const eventOverheadBytes = 176

// record is the events of one record of the journal. Watchers share it, so it never changes.
type record struct {
	events []event
	bytes  int // the memory that it holds
}

type event struct {
	after     protocol.Cursor
	what      protocol.Happening
	subject   protocol.Hash
	operation object.Operation // if one was applied
	by        *api.Attribution // of that operation, and shared with the others of its entry

	accusedName string
}

// decodeRecord copies what it keeps. The events point into a whole entry, of which they may be a small part.
func decodeRecord(events []protocol.Event, findWriter attribution.Finder) (r record, err error) {
	r.events = make([]event, len(events))
	var by api.Attribution
	if len(events) > 0 && events[0].What == protocol.Applied { // a record's operations are those of one entry
		by, err = findWriter(events[0].Entry)
		if err != nil {
			return record{}, err
		}
	}
	for i, e := range events {
		r.events[i] = event{after: e.After, what: e.What, subject: e.Subject}
		if e.What == protocol.Applied {
			operation, err := object.Decode(e.Operation) // it changed an object, so it decoded once
			if err != nil {
				return record{}, fmt.Errorf("the database is damaged: the operation of journal record %d: %w", e.After.Position, err)
			}
			operation.Value = bytes.Clone(operation.Value)
			r.events[i].operation, r.events[i].by = operation, &by
		}
		r.bytes += eventOverheadBytes + len(e.Operation)
	}
	return r, nil
}

// nameAccused completes a record before it is shared.
func (r record) nameAccused(nameOf func(protocol.ReplicaID) string) {
	for i, e := range r.events {
		if e.what == protocol.Accused {
			r.events[i].accusedName = nameOf(e.subject)
		}
	}
}

func (r record) end() protocol.Cursor { return r.events[len(r.events)-1].after }

var filterObjects = []string{"kv", "set", "counter", "max", "lattice", "agreement", "none"}

// objects names what each kind of operation writes to, as a watch's filter does.
var objects = map[object.Kind]string{
	object.Put: "kv", object.Delete: "kv", object.SetAdd: "set", object.SetRemove: "set",
	object.CounterAdd: "counter", object.MaxPut: "max", object.Propose: "lattice", object.Offer: "agreement",
}

// passes reports whether a watch shows the event. Its filters apply to writes only.
func (e *event) passes(w api.Watch) bool {
	if e.what != protocol.Applied {
		return true
	}
	return (w.Object == "" || w.Object == objects[e.operation.Kind]) && strings.HasPrefix(e.operation.Name, w.Prefix)
}

var eventTypes = map[protocol.Happening]string{
	protocol.Applied: api.EventWrite, protocol.Forked: api.EventFork, protocol.Joined: api.EventJoin,
	protocol.Reconfigured: api.EventMembers, protocol.Accused: api.EventAccusation,
}

// describe returns the event as users see it. That is a copy, which does not keep the record in memory.
func (e *event) describe() api.Event {
	described := api.Event{Cursor: e.after.String(), Type: eventTypes[e.what]}
	switch e.what {
	case protocol.Applied:
		described.Operation = new(api.Describe(e.operation))
		described.Writer = e.by.Writer
		if e.by.Time != nil {
			described.Time = new(*e.by.Time)
		}
	case protocol.Accused:
		described.Accused, described.AccusedName = new(e.subject), e.accusedName
	default:
		described.Root = new(e.subject)
	}
	return described
}
