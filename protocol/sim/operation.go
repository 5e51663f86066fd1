package sim

import (
	"fmt"
	"math"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/trie"
)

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

// operation is one call on a peer.
type operation struct {
	kind    operationKind
	number  number
	batch   [][]byte // of a write: the operation, and a label that no other write has
	client  *process
	ticket  protocol.Ticket
	revokes *protocol.Revocation // of a change that is a revocation
	isGrant bool
	then    func() // what its caller does once it is done; may be nil

	called, returned int64            // as steps of the truth
	before           frontier         // what was done when it was called
	withdrawn        bool             // it must never take effect
	place            *protocol.Origin // where a write stands, once any process has stored it
	origin           *protocol.Origin // the same, once any peer has folded it
	failure          error            // why its peer gave up on it
	learnt           trie.Trie
	saw              objects
}

func (o *operation) isDone() bool { return o.returned != never }

func (o *operation) isWrite() bool { return o.batch != nil }

func (o *operation) String() string {
	if !o.isDone() {
		return fmt.Sprintf("%s's %s %d [%d, …)", o.client.name, o.kind, o.number, o.called)
	}
	return fmt.Sprintf("%s's %s %d [%d, %d] saw %s", o.client.name, o.kind, o.number, o.called, o.returned, o.saw)
}

// call starts an operation on a peer.
func (w *world) call(p *process, o *operation, start func(*protocol.Peer) (protocol.Ticket, error)) *operation {
	w.truth.step++
	o.client, o.called, o.returned, o.before = p, w.truth.step, never, w.truth.finished
	p.input(func(peer *protocol.Peer) {
		w.log(func() string { return fmt.Sprintf("%s calls %s %d", p.name, o.kind, o.number) })
		ticket, err := start(peer)
		w.checkOverload(o, err)
		if err != nil {
			o.withdrawn, o.failure = true, err
			return
		}
		o.ticket, p.open[ticket] = ticket, o
		w.truth.operations = append(w.truth.operations, o)
	})
	return o
}

// cancel gives up on an operation. One that is done already is cancelled too, as a caller that is late would.
func (w *world) cancel(o *operation) {
	p := o.client
	if open := p.open[o.ticket]; open != nil && open != o {
		return // the peer has restarted, and the ticket is another operation's
	}
	p.input(func(peer *protocol.Peer) {
		if p.open[o.ticket] == o {
			w.log(func() string { return fmt.Sprintf("%s is cancelled", o) })
			p.cancelledBytes += signed.BodyBytes(o.batch)
			w.reached["cancelled "+string(o.kind)] = true
		}
		peer.Cancel(o.ticket)
		delete(p.open, o.ticket)
	})
}

const maxPadding = 10_000

// newWrite pads some labels, since large entries travel and are stored in other ways than small ones.
func (w *world) newWrite(p *process, kind operationKind, as object.Kind, n number) *operation {
	label := fmt.Appendf(nil, "no operation, so the objects ignore it: %d", len(w.truth.byLabel))
	if w.chance(0.05) && p.limits.QueuedBytes > 2*maxPadding {
		label = append(label, make([]byte, w.random.IntN(maxPadding))...)
	}
	o := &operation{kind: kind, number: n, batch: [][]byte{encode(as, n), label}}
	w.truth.byLabel[string(label)] = o
	return o
}

// add writes an element that no one has added before.
func (w *world) add(p *process) *operation {
	o := w.newWrite(p, add, object.SetAdd, w.truth.added)
	w.truth.added++
	return w.call(p, o, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Write(o.batch) })
}

func (w *world) remove(p *process, element number) *operation {
	o := w.newWrite(p, remove, object.SetRemove, element)
	return w.call(p, o, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Write(o.batch) })
}

// put writes a value that no one has put before.
func (w *world) put(p *process) *operation {
	w.truth.lastPut++
	o := w.newWrite(p, put, object.Put, w.truth.lastPut)
	return w.call(p, o, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Overwrite(o.batch) })
}

func (w *world) read(p *process) *operation {
	return w.call(p, &operation{kind: read}, (*protocol.Peer).Read)
}

func (w *world) audit(p *process) *operation {
	return w.call(p, &operation{kind: audit}, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Write(nil) })
}

func changeOf(added, removed []*process) (c change, marks []protocol.Mark) {
	for _, p := range added {
		c, marks = append(c, mark{protocol.Added, p.id()}), append(marks, protocol.Add(p.card()))
	}
	for _, p := range removed {
		c, marks = append(c, mark{protocol.Removed, p.id()}), append(marks, protocol.Remove(p.id()))
	}
	return c, marks
}

// configure has the administrators add and remove replicas, against what p knows.
func (w *world) configure(p *process, added, removed []*process) *operation {
	c, marks := changeOf(added, removed)
	return w.call(p, &operation{kind: configure}, func(peer *protocol.Peer) (protocol.Ticket, error) {
		entry := must(w.genesis.NewChange(peer.Status().Parent, marks, w.administrators[0]))
		if w.genesis.Version() > 1 {
			entry = w.approve(p, changeMotion(added, removed))
		}
		key, _ := entry.Key()
		w.truth.changes[key], w.truth.administered = c, append(w.truth.administered, c)
		return peer.Submit(entry)
	})
}
