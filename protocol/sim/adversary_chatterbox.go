package sim

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// chatter makes p write a new entry before each answer to a client, so that no
// reply of its own ever agrees with a proposal. It signs nothing false.
func (w *world) chatter(p *process, replies int, to func(protocol.PeerKey) bool, author func() keys.Identity) {
	p.corrupt = func() rewriter {
		return func(e protocol.Envelope) []protocol.Packet {
			if e.Answers != nil && to(e.To) && replies > 0 {
				replies--
				entry := w.genesis.NewEntry(protocol.Author{Identity: author()}, 0, w.newSalt(), nil)
				checked := must(w.verifier.Check((&protocol.Message{Entries: []protocol.Entry{entry}}).Encode()))
				w.after(0, func() { p.input(func(peer *protocol.Peer) { peer.Receive(p.address(), checked) }) })
			}
			if e.Answers == nil && e.Route == protocol.RouteRounds {
				return nil // its own rounds would show the entries to the other replicas
			}
			return []protocol.Packet{e.Packet()}
		}
	}
}

func enlistChatterbox(w *world, p *process) {
	w.chatter(p, 40, func(protocol.PeerKey) bool { return true }, func() keys.Identity { return p.identity })
}
