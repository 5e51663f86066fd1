package sim

import (
	"fmt"
	"math"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// All clients work on one set, whose elements are the numbers below 64, and on one key of the map.
const theName = "sim"

func encode(kind object.Kind, value byte) []byte {
	return object.Operation{Kind: kind, Name: theName, Value: []byte{value}}.Encode()
}

// elements has a bit for each.
type elements uint64

type operationKind string

const (
	add       operationKind = "add"
	remove    operationKind = "remove"
	put       operationKind = "put"
	read      operationKind = "read"
	audit     operationKind = "audited read"
	configure operationKind = "change"
)

const never = math.MaxInt64

type operation struct {
	kind    operationKind
	element byte
	client  *process
	encoded []byte

	called, returned int64 // in the order of all calls and returns
	saw              elements
	got              byte // the key's value; 0 if it has none
}

func (o *operation) isDone() bool { return o.returned != never }

func (o *operation) String() string {
	if !o.isDone() {
		return fmt.Sprintf("%s's %s %d [%d, …)", o.client.name, o.kind, o.element, o.called)
	}
	return fmt.Sprintf("%s's %s %d [%d, %d] saw %b and %d", o.client.name, o.kind, o.element, o.called, o.returned, o.saw, o.got)
}

func (w *world) begin(p *process, o *operation, start func(*protocol.Peer) (protocol.Ticket, error)) *operation {
	w.truth.steps++
	o.client, o.called, o.returned = p, w.truth.steps, never
	p.input(func(peer *protocol.Peer) {
		ticket, err := start(peer)
		if err != nil {
			w.violate(liveness, fmt.Sprintf("%s is refused: %v", o, err))
		}
		w.log(func() string { return fmt.Sprintf("%s calls %s %d", p.name, o.kind, o.element) })
		p.tickets[ticket], w.truth.operations = o, append(w.truth.operations, o)
	})
	return o
}

func (w *world) write(p *process, o *operation) *operation {
	return w.begin(p, o, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Write([][]byte{o.encoded}) })
}

// add writes an element that no one has added before.
func (w *world) add(p *process) *operation {
	element := w.truth.added
	w.truth.added++
	return w.write(p, &operation{kind: add, element: element, encoded: encode(object.SetAdd, element)})
}

func (w *world) remove(p *process, element byte) *operation {
	return w.write(p, &operation{kind: remove, element: element, encoded: encode(object.SetRemove, element)})
}

// put writes a value that no one has put before.
func (w *world) put(p *process) *operation {
	w.truth.lastPut++
	o := &operation{kind: put, element: w.truth.lastPut, encoded: encode(object.Put, w.truth.lastPut)}
	return w.begin(p, o, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Overwrite([][]byte{o.encoded}) })
}

func (w *world) read(p *process) *operation {
	return w.begin(p, &operation{kind: read}, (*protocol.Peer).Read)
}

func (w *world) audit(p *process) *operation {
	return w.begin(p, &operation{kind: audit}, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Write(nil) })
}

// configure has the administrators add and remove replicas, against what p knows.
func (w *world) configure(p *process, added, removed []*process) *operation {
	var marks []protocol.Mark
	var e effect
	for _, q := range added {
		marks, e.in = append(marks, protocol.Add(q.card())), append(e.in, q.id())
	}
	for _, q := range removed {
		marks, e.out = append(marks, protocol.Remove(q.id())), append(e.out, q.id())
	}
	return w.begin(p, &operation{kind: configure}, func(peer *protocol.Peer) (protocol.Ticket, error) {
		entry := must(w.genesis.NewChange(peer.Status().Parent, marks, w.administrators...))
		key, _ := entry.Key()
		w.truth.changes[key] = e
		return peer.Submit(entry)
	})
}

// list is what a local read through p shows.
func (p *process) list() (listed elements) {
	must(object.View{Disk: p.disk}.List(object.Operation{Kind: object.SetAdd, Name: theName}, nil, func(w object.Winner) bool {
		if w.Kind == object.SetAdd {
			listed |= 1 << w.Value[0]
		}
		return true
	}))
	return listed
}

func (p *process) get() byte {
	w, held, err := object.View{Disk: p.disk}.Holder(object.Operation{Kind: object.Put, Name: theName})
	if must(held, err) {
		return w.Value[0]
	}
	return 0
}

// folder is the real one, and notes which entry carried each operation.
type folder struct{ world *world }

func (f folder) Fold(state protocol.State, origin protocol.Origin, encoded []byte) bool {
	f.world.truth.carriers[string(encoded)] = append(f.world.truth.carriers[string(encoded)], origin.Entry)
	return object.Folder{}.Fold(state, origin, encoded)
}
