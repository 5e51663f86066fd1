package sim

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/peer"
	"github.com/rala-project/rala/protocol/trie"
)

// process drives one peer, as a node does.
type process struct {
	world    *world
	name     string
	identity keys.Identity
	key      *replicaKey // nil for a client
	disk     *disk
	limits   limits.Limits
	side     int // of a partition

	// Where writers are listed.
	grant             protocol.Grant // from a motion file
	generation        uint32         // of its latest grant
	mayBeDenied       bool           // its grant may come late or never, or be revoked
	isStranger        bool           // it never has one
	hasShownDigests   bool           // it has replayed a survey, and may be told what that shows it to know
	lentItsConnection bool           // to an adversary, so a message that seems to be its own may be bad

	// What a crash takes away.
	peer           *protocol.Peer // nil while it is down
	flushing       bool           // a flush is scheduled
	open           map[protocol.Ticket]*operation
	flushedValue   trie.Trie // what it had learnt before it made the messages of the next flush; kept where readers are listed
	cancelledBytes int       // of the writes that were cancelled since the last flush

	stepsToPowerCut int    // 0 if no power cut is due; see takeStep
	powerCutAt      string // the step at which the power failed, until the restart
	stopped         bool   // it is not restarted
	isRelease1      bool   // it joins everything at once, and announces nothing
	wasRefused      bool   // a member has told it that a share of the intake is full
	tampered        bool   // its operator has tampered with its directory, so it may refuse to sign

	// What makes it dishonest.
	rewrite     rewriter // nil if it sends what its peer says
	lies        bool     // its statements may mislead, with or without a proof
	convictable bool     // its key may sign an offence
	thief       *thief   // who takes it over when it is removed, if anyone

	// What the world has seen it do.
	signatures int
	lastSigned trie.Trie
	accusing   replicaSet
	rounds     []*round
	learnt     []trie.Trie // the certified values, less those lost in a crash
}

// rewriter returns what a dishonest process sends in place of an envelope of its peer's.
type rewriter func(protocol.Envelope) []protocol.Packet

func sendNothing(protocol.Envelope) []protocol.Packet { return nil }

func (p *process) address() protocol.PeerKey { return p.identity.Public() }

func (p *process) card() protocol.Card {
	return protocol.Card{ReplicaKey: p.key.Public(), PeerKey: p.address()}
}

func (p *process) id() protocol.ReplicaID { return p.card().ID() }

func (p *process) isUp() bool { return p.peer != nil }

func (p *process) isHonest() bool { return !p.convictable && p.rewrite == nil }

func (p *process) isCorrect() bool { return p.isUp() && p.isHonest() && !p.mayBeCutOff() }

// mayBeCutOff reports whether the others may rightly refuse to serve p. It is then owed nothing, and is still judged.
func (p *process) mayBeCutOff() bool { return p.mayBeDenied && p.world.hasListedReaders() }

// markLiar lets p be convicted, and the run fork.
func (p *process) markLiar() { p.lies, p.convictable = true, true }

// takeStep counts towards a power cut, which can fall between any two steps of
// writing, syncing, evolving, signing and sending.
func (p *process) takeStep(name string) {
	if p.stepsToPowerCut == 1 {
		p.powerCutAt = name
	}
	p.stepsToPowerCut = max(p.stepsToPowerCut-1, 0)
}

func (p *process) hasPower() bool { return p.powerCutAt == "" }

func (w *world) startAll() {
	for _, p := range w.processes {
		p.start()
	}
}

func (p *process) start() {
	w := p.world
	if p.isUp() || p.stopped {
		return
	}
	w.log(func() string { return p.name + " starts" })
	p.stepsToPowerCut, p.powerCutAt, p.disk.full, p.disk.owner = 0, "", false, p
	author := protocol.Author{Identity: p.identity, Grant: p.grant}
	options := protocol.Options{Genesis: w.genesis, Author: author, Disk: p.disk, Objects: folder{w}, Random: w.source}
	if p.key != nil {
		options.Key = p.key
	}
	started, err := peer.New(options, p.limits)
	if err != nil {
		w.violate(durability, fmt.Sprintf("%s cannot restart: %v", p.name, err))
		return
	}
	p.peer, p.flushing, p.open = started, false, map[protocol.Ticket]*operation{}
	w.checkRestart(p)
	for _, other := range w.processes {
		w.connect(p, other)
	}
	var tick func()
	tick = func() {
		if p.peer == started {
			p.input((*protocol.Peer).Tick)
			w.after(protocol.TickMillis, tick)
		}
	}
	w.after(w.upTo(protocol.TickMillis), tick)
}

// input feeds the peer, if it is up.
func (p *process) input(feed func(*protocol.Peer)) {
	if p.isUp() {
		feed(p.peer)
		p.flushSoon()
	}
}

// flushSoon lets inputs that come close together share a flush.
func (p *process) flushSoon() {
	if p.flushing {
		return
	}
	p.flushing = true
	scheduled := p.peer
	p.world.after(p.world.upTo(2), func() {
		if p.peer == scheduled {
			p.flushing = false
			p.flush()
		}
	})
}

func (p *process) flush() {
	w := p.world
	outcome, err := p.peer.Flush(p.send)
	p.cancelledBytes = 0
	switch {
	case !p.hasPower() || errors.Is(err, errDiskFull):
		w.reached["crash "+cmp.Or(p.powerCutAt, "on a full disk")] = true
		p.crash()
		w.after(w.upTo(600), p.start)
	case err != nil:
		w.violate(liveness, fmt.Sprintf("%s stopped: %v", p.name, err))
	default:
		w.checkOutcome(p, outcome)
		if w.hasListedReaders() && len(outcome.Learnt) > 0 {
			p.flushedValue = w.truth.copyOf(p.peer.Status().Learnt)
		}
		if outcome.Again {
			p.flushSoon()
		}
	}
}

func (p *process) send(e protocol.Envelope) {
	w := p.world
	p.takeStep("before sending")
	if !p.hasPower() {
		return
	}
	if p.isRelease1 {
		e = asRelease1(e)
	}
	if w.isRelease1(e.To) && e.Message != nil {
		e = p.toRelease1(e)
	}
	if e.Message == nil {
		return
	}
	w.noteSent(p, e)
	for _, tap := range w.network.taps {
		tap(p, e)
	}
	if p.rewrite == nil {
		w.checkMessageSize(p, e)
		w.checkReader(p, e)
		w.checkDescriptions(p, e)
		w.verifier.Sent(e)
		w.transmit(p, e.Packet())
		return
	}
	for _, packet := range p.rewrite(e) {
		if p.hasPower() { // it may fail while a liar signs
			w.transmit(p, packet)
		}
	}
}

// crash cuts the power. The other peers may or may not notice.
func (p *process) crash() {
	w := p.world
	if !p.isUp() {
		return
	}
	w.log(func() string { return p.name + " crashes " + p.powerCutAt })
	p.peer, p.flushedValue = nil, trie.Trie{}
	keptCommits := 0
	if w.chance(0.5) {
		keptCommits = w.random.IntN(len(p.disk.unsynced) + 1)
	}
	p.disk.crash(keptCommits)
	for _, other := range w.processes {
		if other.isUp() && w.chance(0.5) {
			other.peer.Disconnected(p.address())
		}
	}
}

// stop is a crash without a restart.
func (p *process) stop() {
	p.crash()
	p.stopped = true
}

// resume undoes stop.
func (p *process) resume() {
	p.stopped = false
	p.start()
}
