package sim

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// process drives one peer, as a node does.
type process struct {
	world    *world
	name     string
	identity keys.Identity
	key      *replicaKey // nil for a client
	disk     *disk
	side     int // of a partition

	peer     *protocol.Peer // nil while it is down
	options  protocol.Options
	flushing bool // a flush is scheduled
	tickets  map[protocol.Ticket]*operation

	fuse    int    // the boundaries left until the power fails; 0 if it will not
	blownAt string // the boundary at which it did
	retired bool   // it is never restarted
	unsound bool   // its operator has tampered with its directory, so it may refuse to sign

	// corrupt, if set, makes what rewrites the output of each new peer.
	corrupt func() rewriter
	rewrite rewriter
	thief   *thief // who robs it when it retires, if anyone
	faulty  bool   // its key may sign what an honest replica would not

	signatures int
	signed     trie.Trie
	accusing   map[protocol.ReplicaID]bool
	learnt     []trie.Trie // and has not lost in a crash
}

type rewriter func(protocol.Envelope) []protocol.Packet

func (p *process) address() protocol.PeerKey { return p.identity.Public() }

func (p *process) card() protocol.Card {
	return protocol.Card{ReplicaKey: p.key.Public(), PeerKey: p.address()}
}

func (p *process) id() protocol.ReplicaID { return p.card().ID() }

func (p *process) isUp() bool { return p.peer != nil }

func (p *process) isHonest() bool { return !p.faulty && p.corrupt == nil }

func (p *process) isCorrect() bool { return p.isUp() && p.isHonest() }

// survives is called at each boundary between writing, evolving, signing and sending.
func (p *process) survives(boundary string) bool {
	if p.fuse > 0 {
		if p.fuse--; p.fuse == 0 {
			p.blownAt = boundary
		}
	}
	return p.blownAt == ""
}

func (w *world) startAll() {
	for _, p := range w.processes {
		p.start()
	}
}

func (p *process) start() {
	w := p.world
	if p.isUp() || p.retired {
		return
	}
	w.log(func() string { return p.name + " starts" })
	p.fuse, p.blownAt, p.disk.full, p.disk.owner = 0, "", false, p
	p.options = protocol.Options{Genesis: w.genesis, Author: protocol.Author{Identity: p.identity}, Disk: p.disk, Objects: folder{w}, Random: w.source, Span: w.span}
	if p.key != nil {
		p.options.Key = p.key
	}
	peer, err := protocol.NewPeer(p.options)
	if err != nil {
		w.violate(durability, fmt.Sprintf("%s cannot restart: %v", p.name, err))
		return
	}
	p.peer, p.flushing, p.tickets = peer, false, map[protocol.Ticket]*operation{}
	if p.corrupt != nil {
		p.rewrite = p.corrupt()
	}
	w.checkRestart(p)
	for _, other := range w.processes {
		w.connect(p, other)
	}
	var tick func()
	tick = func() {
		if p.peer == peer {
			p.input((*protocol.Peer).Tick)
			w.after(protocol.TickMillis, tick)
		}
	}
	w.after(w.within(protocol.TickMillis), tick)
}

// input feeds the peer. Inputs that come close together share a flush.
func (p *process) input(feed func(*protocol.Peer)) {
	peer := p.peer
	if peer == nil {
		return
	}
	if feed(peer); p.flushing {
		return
	}
	p.flushing = true
	p.world.after(p.world.within(2), func() {
		if p.peer == peer {
			p.flushing = false
			p.flush()
		}
	})
}

func (p *process) flush() {
	outcome, err := p.peer.Flush(p.send)
	switch {
	case p.blownAt != "" || errors.Is(err, errDiskFull):
		p.world.truth.reached["crash "+cmp.Or(p.blownAt, "on a full disk")]++
		p.crash()
		p.world.after(p.world.within(600), p.start)
	case err != nil:
		p.world.violate(liveness, fmt.Sprintf("%s stopped: %v", p.name, err))
	default:
		if p.world.checkOutcome(p, outcome); outcome.Again {
			p.input(func(*protocol.Peer) {})
		}
	}
}

func (p *process) send(e protocol.Envelope) {
	if !p.survives("before sending") {
		return
	}
	if e.Route == protocol.RouteDecisions {
		root, publishers := e.Message.Decisions[0].Certificate[0].Root, p.world.truth.publishers
		publishers[root] = append(publishers[root], p)
	}
	for _, tap := range p.world.network.taps {
		tap(p, e)
	}
	if p.rewrite == nil {
		p.world.transmit(p, e.Packet())
		return
	}
	for _, packet := range p.rewrite(e) {
		if p.blownAt == "" { // the power may fail while a liar signs
			p.world.transmit(p, packet)
		}
	}
}

// crash cuts the power. The other peers may or may not notice.
func (p *process) crash() {
	w := p.world
	if !p.isUp() {
		return
	}
	w.log(func() string { return p.name + " crashes " + p.blownAt })
	p.peer = nil
	p.disk.crash(w.random.IntN(len(p.disk.unsynced)+1) * w.random.IntN(2))
	for _, other := range w.processes {
		if other.isUp() && w.chance(0.5) {
			other.peer.Disconnected(p.address())
		}
	}
}
