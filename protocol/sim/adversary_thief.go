package sim

import (
	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/protocol"
)

// thief takes over a retired replica, with its key as it was the instant before
// it was destroyed and with all the replies that it ever sent.
type thief struct {
	victim  *process
	key     *replicaKey // nil until the theft
	replies []protocol.Packet
}

func (w *world) robOnRetirement(p *process, onTheft func(*thief)) {
	t := &thief{victim: p}
	p.thief = t
	w.network.taps = append(w.network.taps, func(from *process, e protocol.Envelope) {
		if from == p && t.key == nil && e.Answers != nil {
			t.replies = append(t.replies, e.Packet())
		}
	})
	p.key.onDestroy = func() {
		t.key, p.faulty = p.key.copyFor(p), true
		p.corrupt = t.rewriter
		p.rewrite = p.corrupt()
		w.truth.reached["stolen key"] = 1
		onTheft(t)
	}
}

// rewriter agrees with any client under the stolen key, and replays what that client was once told.
func (t *thief) rewriter() rewriter {
	twoFaced := newLiar(t.victim, t.key, liar.TwoFaced)
	return func(e protocol.Envelope) []protocol.Packet {
		packets := twoFaced.Rewrite(e)
		for _, old := range t.replies {
			if e.Answers != nil && old.To == e.To {
				packets = append(packets, old)
			}
		}
		return packets
	}
}

// selfConviction makes up a proof against the victim, and its eviction against the genesis.
func (t *thief) selfConviction() *protocol.Message {
	w, p := t.victim.world, t.victim
	proof := &protocol.Proof{Network: w.genesis.Network(), Offence: protocol.Equivocation, Accused: p.id(), Card: p.card()}
	for _, root := range []protocol.Hash{{1}, {2}} {
		statement := protocol.Statement{Root: root, Size: 1}.Signed(w.genesis.Network(), p.id(), t.key)
		proof.Statements = append(proof.Statements, protocol.Testimony{Statement: statement, Chain: t.key.Chain()})
	}
	return &protocol.Message{Proofs: []*protocol.Proof{proof}, Entries: []protocol.Entry{w.genesis.NewRepair(nil, protocol.Evicted, p.id())}}
}

// enlistThief has the replica retired, too.
func enlistThief(w *world, p *process) {
	w.robOnRetirement(p, func(t *thief) {
		w.blame(p) // it can still help to fork a round that is in flight
		if w.chance(0.5) {
			w.after(w.within(100), func() {
				w.transmit(p, protocol.Envelope{Route: protocol.RouteRounds, To: pick(w, w.processes).address(), Message: t.selfConviction()}.Packet())
			})
		}
	})
	w.someone(warmUp+w.within(250), func(client *process) {
		if len(client.peer.Status().Members) > 1 {
			w.configure(client, nil, []*process{p})
		}
	})
}
