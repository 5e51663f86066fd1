package sim

import "github.com/rala-project/rala/protocol"

// thief takes over a removed replica, with its key as it was the instant before
// it was destroyed and with all the replies that it ever sent.
type thief struct {
	victim  *process
	key     *replicaKey // nil until the theft
	replies []protocol.Packet
}

// maxReplayed is how many of its latest replies to a client a thief sends again with each answer.
const maxReplayed = 16

func (w *world) robOnRemoval(p *process, onTheft func(*thief)) {
	t := &thief{victim: p}
	p.thief = t
	w.network.taps = append(w.network.taps, func(from *process, e protocol.Envelope) {
		if from == p && t.key == nil && e.Answers != nil {
			t.replies = append(t.replies, e.Packet())
		}
	})
	p.key.onDestroy = func() {
		t.key, p.convictable, p.rewrite = p.key.copyFor(p), true, t.rewrite
		w.reached["stolen key"] = true
		onTheft(t)
	}
}

// rewrite agrees with any client under the stolen key, and replays what that client was once told.
func (t *thief) rewrite(e protocol.Envelope) []protocol.Packet {
	var replayed []protocol.Packet
	for _, old := range t.replies {
		if e.Answers != nil && old.To == e.To {
			replayed = append(replayed, old)
		}
	}
	return append(twoFaced(t.victim, t.key)(e), replayed[max(len(replayed)-maxReplayed, 0):]...)
}

// selfConviction uses p's key to make up a proof against p, and its eviction against the genesis.
func selfConviction(p *process, key *replicaKey) *protocol.Message {
	w := p.world
	proof := &protocol.Proof{Network: w.genesis.Network(), Offence: protocol.Equivocation, Accused: p.id(), Card: p.card()}
	for _, root := range []protocol.Hash{{1}, {2}} {
		statement := protocol.Statement{Root: root, Size: 1}.Signed(w.genesis.Network(), p.id(), key)
		proof.Statements = append(proof.Statements, protocol.Testimony{Statement: statement, Chain: key.Chain()})
	}
	return &protocol.Message{Proofs: []*protocol.Proof{proof}, Entries: []protocol.Entry{w.genesis.NewRepair(nil, protocol.Evicted, p.id())}}
}

// addThief also has the administrators remove the replica.
func addThief(w *world, p *process) {
	w.robOnRemoval(p, func(t *thief) {
		p.markLiar() // it can still help to fork a round that is in flight
		if w.chance(0.5) {
			w.after(w.upTo(100), func() { w.tell(p, pick(w, w.processes), selfConviction(p, t.key)) })
		}
	})
	w.onSomePeer(warmUp+w.upTo(250), func(client *process) {
		if len(client.peer.Status().Members) > 1 {
			w.configure(client, nil, []*process{p})
		}
	})
}
